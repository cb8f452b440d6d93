"""The real workflow: one smoke run, and what dry runs plan from it."""

import json
import re
import shutil
import subprocess

import pandas as pd
import pytest
from helpers import ROOT
from installation import jobs_in, snapshot

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("smoke")]
MODULE = """
module aifa:
    snakefile: {snakefile!r}
    config: {{"name": "mine", "factors": {{"trials": 1}}}}

use rule * from aifa as aifa_*

rule all:
    default_target: True
    input: rules.aifa_factors.input, "copy.csv"

rule own:
    input: "results/reference/tables/topics_scores.csv"
    output: "copy.csv"
    shell: "cp {{input}} {{output}}"
"""


def test_an_install_from_git_runs_in_an_empty_folder_and_writes_only_there(shared, smoke):
    said = (shared / "output.txt").read_text()
    assert said.endswith("\nReport: results/smoke/report.html\n")
    assert not (shared / "strays.txt").read_text()
    assert said.count("Finished the") == 7 and "inconclusive: " in said and said.count("\n") < 20
    head = subprocess.check_output(["git", "-C", shared / "source", "rev-parse", "HEAD"], text=True)
    manifest = json.loads((smoke / "results/smoke/manifest.json").read_text())
    origins = [manifest["code"], *manifest["experiments"].values()]
    assert len(origins) == 8 and {origin["commit"] for origin in origins} == {head.strip()}


def test_the_verdicts_and_the_report(smoke):
    claims = pd.read_csv(smoke / "results/smoke/claims.csv")
    counts = {"D": 7, "T": 4, "F": 3, "H": 6, "C": 3, "E": 7}
    assert list(claims["id"]) == [
        f"{k}{n + 1}" for k, count in counts.items() for n in range(count)
    ]
    decided = claims[claims["verdict"] != "not run"]
    assert len(decided) > 20 and all(
        (smoke / "results/smoke" / name).exists() for name in decided["evidence"]
    )
    # H6 is an exact computation at the paper's own settings, whatever the scale.
    assert set(claims["id"][claims["verdict"] == "contradicted"]) == {"H6"}
    assert set(decided["id"][decided["control"].isna()]) == {"T4", "H5", "H6", "C2", "E6"}
    page = (smoke / "results/smoke/report.html").read_text()
    assert page.count("<img") == len(list(smoke.glob("results/smoke/figures/*.png")))
    assert (
        page.index("how many atoms") < page.index('<h2 id="verdicts') < page.index("control caught")
    )
    assert page.count("Departures from the paper") == 6 and not re.search(
        r'(src|href)="(?!#|data:)', page
    )


def test_a_second_run_does_nothing_and_snakemake_can_report_on_it(installed, copy):
    before, output = snapshot(copy / "results"), installed.run(copy)
    assert "Nothing to be done" in output and output.endswith("report.html\n")
    assert snapshot(copy / "results") == before
    installed.snakemake(copy, "--report", "standard.html")
    assert "denoising_psnr" in (copy / "standard.html").read_text()


def test_jobs_stay_within_what_they_ask_for(smoke):
    costs = json.loads((smoke / "results/smoke/manifest.json").read_text())["timings"]["steps"]
    assert len(costs) > 50
    assert {name: cost for name, cost in costs.items() if cost["peak_mb"] > cost["mem_mb"]} == {}


def test_a_longer_grid_or_one_more_trial_plans_only_the_new_fits(installed, copy):
    (copy / "more.yaml").write_text("denoising: {atoms: [8, 9]}\ntopics: {trials: 3}")
    said = installed.run(copy, "--configfile", "more.yaml", "-np")
    fits = re.findall(r"--out fits results/smoke/fits/(\S+)", said)
    assert sum(fit.startswith("denoising/") and "/K9/" in fit for fit in fits) == 4
    assert (
        sum(fit.startswith("topics/") and "/trials-3-3." in fit for fit in fits)
        == 12
        == len(fits) - 4
    )
    assert "aifa-job aifa.experiments.denoising.fit:fit --in picture results/" in said
    assert " --set approximation=aifa atoms=9 " in said


def test_edits_rerun_what_they_touch(installed, copy, tmp_path):
    package = shutil.copytree(installed.packages / "aifa", tmp_path / "edited/aifa")
    environment = installed.environment | {"PYTHONPATH": str(package.parent)}
    edits = {
        "inference/topics/kernel.py": "# A comment.\n",
        "experiments/dispersion/costs.py": "SPARE = 1\n",
        "experiments/estimation/captions.py": "TITLE = 'Another'\n",
        "experiments/factors/plot.py": "WIDTH = 1\n",
        "inference/dictionary/kernel.py": "SPARE = 1\n",
    }
    for file, addition in edits.items():
        (package / file).write_text((package / file).read_text() + addition)
    rules = ("fit", "trace", "crop", "tabulate", "plot", "plot_fits", "claims")
    expected = {
        "factors_plot",
        "factors_new_features_plot",
        *(f"denoising_{rule}" for rule in rules),
    }
    assert set(installed.planned(copy, env=environment)) == expected


def test_an_approximation_from_outside_enters_the_comparisons(installed, copy):
    page = (ROOT / "docs/extending.md").read_text()
    (copy / "mine.py").write_text(re.search(r"```python\n(.*?)```", page, re.S)[1])
    (copy / "mine.yaml").write_text(re.search(r"```yaml\n(.*?)```", page, re.S)[1])
    rules = [f"{name}_tabulate" for name in ("denoising", "error", "fidelity")]
    shutil.rmtree(copy / "results/smoke/tables")
    installed.run(copy, *rules, "--configfile", "mine.yaml")
    tables = "fidelity_summary denoising_psnr denoising_between denoising_traces error_distance"
    for table in tables.split():
        assert "mine:Paisley" in (copy / f"results/smoke/tables/{table}.csv").read_text()
    (copy / "mine.py").write_text((copy / "mine.py").read_text() + "SPARE = 1\n")
    assert installed.planned(copy, "denoising", "--configfile", "mine.yaml")["denoising_fit"] == 1


def test_the_paper_scale_is_planned_in_full_and_asks_for_little_more_than_it_uses(
    checkout, tmp_path
):
    flags = "--scale", "paper", "--dry-run", "--quiet", "rules"
    said = checkout.call(tmp_path, "aifa", "run", "all", "speed", *flags)
    jobs, ending = jobs_in(said), said.splitlines()[-1]
    rules = (
        "denoising_fit",
        "topics_download",
        "topics_checksums",
        "dispersion_fit",
        "speed_measure",
    )
    assert [jobs[rule] for rule in rules] == [102, 41, 1, 280, 6]
    _, used, _, _, submissions, asked = map(float, re.findall(r"\d[\d.]*", ending.replace(",", "")))
    assert submissions < 300 and used < asked <= 3 * used
    assert not (tmp_path / "results").exists()


def test_the_published_config_plans_its_corpus_and_leaves_the_published_folder_alone(
    checkout, tmp_path
):
    published = shutil.copytree(ROOT / "results/reference", tmp_path / "results/reference")
    before, config = snapshot(published), ("--configfile", ROOT / "config/reference.yaml")
    said = checkout.run(
        tmp_path, "topics", "speed", "-n", *config, "--config", "speed={parts: [factors], keep: []}"
    )
    assert {"topics_download_articles", "topics_download_words", "topics_build_corpus"} <= set(
        jobs_in(said)
    )
    assert jobs_in(said)["speed_measure"] == 2 and "results/reference/" not in said
    assert "published folder" in checkout.run(tmp_path, "--config", "name=reference", status=2)
    assert snapshot(tmp_path / "results") == before


def test_as_a_module_it_plans_one_target_and_a_published_table_is_a_plain_file(checkout, tmp_path):
    shutil.copytree(ROOT / "results/reference", tmp_path / "results/reference")
    (tmp_path / "Snakefile").write_text(MODULE.format(snakefile=str(ROOT / "workflow/Snakefile")))
    said = checkout.call(tmp_path, "python", "-m", "snakemake", "--cores", 1, "-n")
    rules = set(re.findall(r"^(\w+) +\d+$", said, re.M))
    assert {"aifa_factors_fit", "aifa_manifest", "own"} <= rules and "topics" not in str(rules)
    assert "results/mine/fits/factors" in said and "trials-1-1." in said


def test_a_gpu_profile_and_the_command_line_both_count(checkout, tmp_path):
    given = "device=cuda:1", "gpu_partition=cards", "gpu_gres=gpu:a100:1"
    said = checkout.run(
        tmp_path, "topics", "factors", "--profile", "slurm-gpu", "-np", "--config", *given
    )
    jobs = dict(re.findall(r"rule (\w+_fit):(.*?2>&1)", said, re.S))
    wanted = "device=cuda:1", "slurm_partition=cards", "gres=gpu:a100:1"
    assert all(part in jobs["topics_fit"] for part in wanted) and " gpu=" not in said
    assert "device=null" in jobs["factors_fit"] and "=cards" not in jobs["factors_fit"]
    said = checkout.run(tmp_path, "topics", "--profile", "slurm-gpu", "-np", "--config", "seed=2")
    assert "device=cuda " in said and " gpu=1" in said


def test_a_users_own_copy_of_a_download_is_no_output_and_is_checked(checkout, tmp_path):
    (mine := tmp_path / "data/raw/4.1.05.tiff").parent.mkdir(parents=True)
    mine.write_text("the user's own")
    flags = "-F", "--until", "denoising_prepare", "--config", "denoising={images: house}"
    said = checkout.run(tmp_path, "denoising", *flags, status=1)
    assert "4.1.05.tiff: its sha256 is" in said and mine.read_text() == "the user's own"


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("dispersion={chains: 1000, atoms: [1,2,3,4,5,6,7,8,9], shapes: [1,2,3,4]}", "15,000 jobs"),
        ("topics={corpus: absent.txt}", "absent.txt: no such"),
    ],
)
def test_a_config_that_cannot_run_is_refused_before_any_job(checkout, tmp_path, entry, message):
    said = checkout.run(tmp_path, "--config", entry, status=2)
    assert message in said and "Traceback" not in said and not (tmp_path / "results").exists()


def test_under_conda_a_job_sees_this_package_and_no_other_of_the_hosts(installed, tmp_path):
    (python := tmp_path / "conda/bin/python").parent.mkdir(parents=True)
    python.write_text('#!/bin/sh\necho "$@"; ls "$PYTHONPATH"')
    python.chmod(0o755)
    activated = {"CONDA_PREFIX": str(tmp_path / "conda"), "PATH": f"{python.parent}:/bin:/usr/bin"}
    said = installed.call(tmp_path, "aifa-job", "a:b", env=installed.environment | activated)
    command, *packages = said.splitlines()
    assert command == "-m aifa.harness.job a:b"
    assert [name.split("-")[0] for name in packages] == ["aifa", "aifa"]
