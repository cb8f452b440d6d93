"""These submit jobs, so they run only against the SLURM that `.ci/slurm` starts."""

import json
import os
import re
import subprocess
import time

import numpy as np
import pytest
from installation import tables_in

from aifa.data.storage import read_arrays
from aifa.harness.grid import slug

pytestmark = [
    pytest.mark.slow,
    pytest.mark.xdist_group("slurm"),
    pytest.mark.skipif(not os.environ.get("AIFA_TEST_SLURM"), reason="no test SLURM is running"),
]
FLAGS = ["--slurm-status-command", "squeue", "--slurm-no-account", "--latency-wait", 2]
FLAGS += ["--slurm-init-seconds-before-status-checks", 1, "--seconds-between-status-checks", 1]
# The AIFA, but the first attempt stops once it has a checkpoint, and names its job.
STALLING = """
import os, time
from pathlib import Path
from aifa.approximations import AIFA

class Late(AIFA):
    def gibbs_update(self, *arguments):
        name = Path(type(self).__name__)
        saved = Path().glob(f"results/*/checkpoints/**/*{name}*/**/trial-1.npz")
        if not name.exists() and list(saved):
            name.with_suffix(".new").write_text(os.environ["SLURM_JOB_ID"])
            name.with_suffix(".new").rename(name)
            time.sleep(600)
        return super().gibbs_update(*arguments)

class Moved(Late):
    pass
"""


def submitted_from(folder):
    listing = subprocess.run(
        ["scontrol", "--oneliner", "show", "jobs"], capture_output=True, text=True
    )
    return [job for job in listing.stdout.splitlines() if f"WorkDir={folder} " in job]


def planned_fits(installed, folder, places, *arguments):
    """Their paths, with the keys that a dry run gives them."""
    said = installed.run(folder, *arguments, "--dry-run")
    return [re.search(rf"results/smoke/fits/{place}\.\w+\.(npz|csv)", said)[0] for place in places]


def test_slurm_gives_the_tables_of_a_local_run(installed, smoke, tmp_path):
    # One experiment: each job starts Snakemake twice on its node.
    partition = "--default-resources", "slurm_partition=other"
    installed.run(tmp_path, "topics", "--profile", "slurm", *FLAGS, *partition)
    found = tables_in(tmp_path)
    assert len(found) > 2 and found.items() <= tables_in(smoke).items()
    jobs = submitted_from(tmp_path)
    assert all("Partition=other" in job and "gpu" not in job for job in jobs)
    # The corpus, the grid's fits, the cold starts and the warm ones: each is one submission.
    assert len(jobs) == 4 < len(list(tmp_path.glob("results/smoke/fits/**/*.npz"))) / 2
    assert {re.search(r" NodeList=(\w+)", job)[1] for job in jobs} == {"first", "second"}
    assert all(" CPUs/Task=1 " in job for job in jobs)


def test_fits_that_time_out_or_are_requeued_resume(installed, smoke, tmp_path):
    (tmp_path / "stalling.py").write_text(STALLING)
    names = {"Late": "TIMEOUT", "Moved": "Restarts=1"}
    approximations = ", ".join(f"'stalling:{name}'" for name in names)
    (tmp_path / "s.yaml").write_text(
        "checkpoint_seconds: 0\ngroup_minutes: 0\n"
        f"denoising: {{approximations: [{approximations}]}}"
    )
    places = (f"denoising/camera/{slug(f'stalling:{name}')}/K8/trials-1-2" for name in names)
    targets = planned_fits(installed, tmp_path, places, "denoising", "--configfile", "s.yaml")
    options = "--scale", "smoke", "--configfile", "s.yaml", "--profile", "slurm", *FLAGS
    with installed.start(tmp_path, "aifa", "run", *targets, *options) as run:
        while run.poll() is None and not all((tmp_path / name).exists() for name in names):
            time.sleep(0.2)
        late, moved = ((tmp_path / name).read_text() for name in names)
        subprocess.run(["scontrol", "update", f"job={late}", "EndTime=now+1"], check=True)
        subprocess.run(["scontrol", "requeue", moved], check=True)
        # SLURM holds a requeued job back for two minutes.
        while run.poll() is None:
            subprocess.run(
                ["scontrol", "update", f"job={moved}", "StartTime=now"], capture_output=True
            )
            time.sleep(2)
        assert run.returncode == 0, run.stdout.read()
    expected = read_arrays(*smoke.glob("results/smoke/fits/denoising/camera/aifa/K8/trials-*.npz"))
    for target, mark in zip(targets, names.values(), strict=True):
        assert any(mark in job for job in submitted_from(tmp_path))
        assert (
            "resuming from"
            in (tmp_path / target.replace("/fits/", "/logs/")).with_suffix(".log").read_text()
        )
        found = read_arrays(tmp_path / target)
        assert all(
            np.array_equal(found[key], expected[key]) for key in expected.keys() - {"approximation"}
        )


def test_a_timing_uses_the_cores_that_it_was_given(installed, smoke, tmp_path):
    (timing,) = planned_fits(installed, tmp_path, ["speed/library"], "speed")
    installed.run(tmp_path, timing, "--profile", "slurm", *FLAGS, "--cores", 16)
    (job,) = submitted_from(tmp_path)
    record = json.loads(next(tmp_path.glob("results/smoke/provenance/fits/speed/*")).read_text())
    assert "NumCPUs=2 " in job and record["cost"]["threads"] == 2


def test_a_gpu_is_asked_for_and_a_retry_asks_for_more(installed, smoke, tmp_path):
    gpu = "--profile", "slurm-gpu", "--config", "gpu_partition=other"
    (fit,) = planned_fits(
        installed, tmp_path, ["denoising/camera/aifa/K8/trials-1-2"], "denoising", *gpu
    )
    hidden = installed.environment | {"CUDA_VISIBLE_DEVICES": ""}
    output = installed.run(tmp_path, fit, *gpu, *FLAGS, "--retries", 1, status=1, env=hidden)
    # The declared GPU is not real, so both attempts fail.
    jobs = submitted_from(tmp_path)
    assert (
        "sees 0 GPUs" in output
        and len(jobs) == 2
        and all("gres:gpu:1" in job.replace("/", ":") for job in jobs)
    )
    assert all("Partition=other" in job for job in jobs)
    first, second = sorted(int(re.search(r"MinMemoryNode=(\d+)M", job)[1]) for job in jobs)
    assert second == 2 * first


@pytest.mark.parametrize(
    ("minutes", "text"), [(0, "invalid partition specified"), (10, "group_minutes=0")]
)
def test_a_refusal_by_sbatch_is_shown(installed, tmp_path, minutes, text):
    flags = "--default-resources", "slurm_partition=absent", "--retries", 0
    flags += "--config", f"group_minutes={minutes}"
    assert text in installed.run(
        tmp_path, "factors", "--profile", "slurm", *FLAGS, *flags, status=1
    )
