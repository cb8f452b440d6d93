"""What a user of Snakemake expects of any workflow."""

import re
import subprocess

import pytest

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("long")]
FIT = "results/smoke/fits/factors/1.0/ideal/aifa/K4/trials-1-2.npz"
MODULE = """
module aifa:
    snakefile: {snakefile!r}
    config: {{"name": "mine", "factors": {{"trials": 1}}}}

use rule * from aifa as aifa_*

rule all:
    default_target: True
    input: rules.aifa_factors.input
"""


def device_in(output):
    return set(re.findall(r'"device": ("?[\w:]+)', output))


def test_a_sites_profile_is_used(installed, tmp_path):
    (site := tmp_path / "site").mkdir()
    (site / "config.yaml").write_text("cores: 1\nconfig: [name=sited]\n")
    environment = installed.environment | {"SNAKEMAKE_PROFILE": str(site)}
    said = installed.run(tmp_path, "error", "-n", "--config", "seed=2", env=environment).stdout
    assert f"Using profile {site}" in said and "results/sited/" in said


@pytest.mark.parametrize(("given", "device"), [("device=cuda:1", "cuda:1"), ("seed=2", "cuda")])
def test_a_gpu_profile_and_the_command_line_both_count(installed, tmp_path, given, device):
    flags = FIT, "-np", "--config", given
    profile = installed.bundle / "workflow/profiles/gpu"
    assert device_in(installed.snakemake(tmp_path, "--profile", profile, *flags).stdout) == {
        f'"{device}'
    }
    said = installed.run(tmp_path, "--profile", "slurm-gpu", *flags).stdout
    assert device_in(said) == {f'"{device}'}


def test_as_a_module_it_takes_its_config_and_plans_one_target(installed, tmp_path):
    text = MODULE.format(snakefile=str(installed.bundle / "workflow/Snakefile"))
    (tmp_path / "Snakefile").write_text(text)
    installed.environment["XDG_CACHE_HOME"] = str(tmp_path / "cache")
    said = installed.call(tmp_path, "python", "-m", "snakemake", "--cores", 1, "-n").stdout
    rules = set(re.findall(r"^(aifa_\w+) +\d+$", said, re.M))
    assert "aifa_factors_fit" in rules and not any("topics" in rule for rule in rules)
    assert "results/mine/fits/factors" in said and "trials-1-1.npz" in said


def test_under_conda_a_job_sees_this_package_and_no_other_of_the_hosts(installed, tmp_path):
    show = "from aifa.harness.running.interpreter import *; print(python_command(True))"
    command = installed.call(tmp_path, "python", "-c", show).stdout.strip()
    listing = subprocess.run(
        command.removesuffix(" python") + '; ls "$PYTHONPATH"', shell=True, capture_output=True
    )
    assert [name.split(b"-")[0] for name in listing.stdout.split()] == [b"aifa", b"aifa"]
    assert (installed.packages / "borrowed.pth").exists()
