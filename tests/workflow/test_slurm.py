"""These submit jobs, so they run only against the SLURM that `.ci/slurm` starts."""

import os
import re
import subprocess

import pytest
from installation import tables_in

pytestmark = [
    pytest.mark.xdist_group("long"),
    pytest.mark.skipif(not os.environ.get("AIFA_TEST_SLURM"), reason="no test SLURM is running"),
]
FLAGS = ["--slurm-status-command", "squeue", "--slurm-no-account", "--latency-wait", 2]
FLAGS += ["--slurm-init-seconds-before-status-checks", 1, "--seconds-between-status-checks", 1]


def submitted_from(folder):
    listing = subprocess.run(
        ["scontrol", "--oneliner", "show", "jobs"], capture_output=True, text=True
    )
    return [job for job in listing.stdout.splitlines() if f"WorkDir={folder} " in job]


def test_slurm_gives_the_tables_of_a_local_run(installed, smoke, tmp_path):
    installed.run(
        tmp_path, "--profile", "slurm", *FLAGS, "--default-resources", "slurm_partition=other"
    )
    assert tables_in(tmp_path) == tables_in(smoke)
    jobs = submitted_from(tmp_path)
    assert len(jobs) > 25 and all("Partition=other" in job and "gpu" not in job for job in jobs)
    assert not any("rule_denoising_prepare" in job for job in jobs)


def test_a_gpu_is_asked_for_and_a_retry_asks_for_more(installed, smoke, tmp_path):
    fit = "results/smoke/fits/factors/1.0/ideal/aifa/K4/trials-1-2.npz"
    hidden = installed.environment | {"CUDA_VISIBLE_DEVICES": ""}
    output = installed.run(
        tmp_path, fit, "--profile", "slurm-gpu", *FLAGS, "--retries", 1, status=1, env=hidden
    ).stdout
    # The declared GPU is not real, so both attempts fail.
    jobs = submitted_from(tmp_path)
    assert (
        "sees 0 GPUs" in output
        and len(jobs) == 2
        and all("gres:gpu:1" in job.replace("/", ":") for job in jobs)
    )
    first, second = sorted(int(re.search(r"MinMemoryNode=(\d+)M", job)[1]) for job in jobs)
    assert second == 2 * first
