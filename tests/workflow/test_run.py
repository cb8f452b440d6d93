import json
import re
import shutil
import subprocess

import pandas as pd
import pytest
from helpers import ROOT
from installation import Installation, jobs_in, tables_in

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("workflow")]


def test_the_wheel_runs_in_an_empty_folder_and_writes_only_there(shared, smoke):
    assert (shared / "output.txt").read_text().endswith("\nReport: results/smoke/report.html\n")
    assert not (shared / "strays.txt").read_text()
    said = (shared / "output.txt").read_text()
    assert said.count("Finished the") == 7 and "inconclusive: " in said and said.count("\n") < 20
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


def test_a_second_run_does_nothing(installed, copy):
    output = installed.run(copy).stdout
    assert "Nothing to be done" in output and output.endswith("report.html\n")


def test_jobs_stay_within_what_they_ask_for(smoke):
    costs = json.loads((smoke / "results/smoke/manifest.json").read_text())["timings"]["steps"]
    assert len(costs) > 50
    assert {name: cost for name, cost in costs.items() if cost["peak_mb"] > cost["mem_mb"]} == {}


@pytest.mark.usefixtures("remembered_replays")
def test_a_longer_grid_or_one_more_trial_runs_only_the_new_fits(aifa, installed, copy):
    summing = {f"denoising_{rule}": 1 for rule in ("tabulate", "plot", "claims")}
    summing["claims_margins"] = 1
    (copy / "more.yaml").write_text("denoising: {atoms: [8, 9]}")
    assert installed.planned(copy, "--configfile", "more.yaml") == {"denoising_fit": 4, **summing}
    (copy / "more.yaml").write_text("denoising: {trials: 3}")
    old = {path: path.stat().st_mtime_ns for path in copy.glob("results/smoke/fits/**/*.npz")}
    installed.run(copy, "denoising", "--configfile", "more.yaml")
    new = set(copy.glob("results/smoke/fits/**/*.npz")) - set(old)
    assert {path.name for path in new} == {"trials-3-3.npz"} and len(new) == 24
    assert old == {path: path.stat().st_mtime_ns for path in old}
    # The other experiments stay in the report, and the whole still verifies.
    assert "Topic modelling" in (copy / "results/smoke/report.html").read_text()
    assert aifa("verify", copy / "results/smoke", "--json").json()["verified"]


def test_edits_rerun_what_they_touch(installed, copy, tmp_path):
    package = shutil.copytree(installed.packages / "aifa", tmp_path / "edited/aifa")
    environment = installed.environment | {"PYTHONPATH": str(package.parent)}

    def planned_after(file, addition):
        (package / file).write_text((package / file).read_text() + addition)
        return set(installed.planned(copy, env=environment))

    assert planned_after("inference/topics/kernel.py", "# A comment.\n") == set()
    assert planned_after("experiments/denoising/plot.py", "WIDTH = 1\n") == {"denoising_plot"}
    rules = {f"denoising_{rule}" for rule in ("fit", "trace", "crop", "tabulate", "plot", "claims")}
    assert planned_after("inference/dictionary/kernel.py", "SPARE = 1\n") == {
        *rules,
        "claims_margins",
    }


def test_an_approximation_from_outside_enters_the_comparisons(installed, copy):
    page = (ROOT / "docs/extending.md").read_text()
    (copy / "mine.py").write_text(re.search(r"```python\n(.*?)```", page, re.S)[1])
    (copy / "mine.yaml").write_text(re.search(r"```yaml\n(.*?)```", page, re.S)[1])
    installed.run(copy, "denoising", "error", "fidelity", "--configfile", "mine.yaml")
    for table in (
        "fidelity_summary",
        "denoising_psnr",
        "denoising_between",
        "denoising_traces",
        "error_distance",
    ):
        assert "mine:Paisley" in (copy / f"results/smoke/tables/{table}.csv").read_text()
    (copy / "mine.py").write_text((copy / "mine.py").read_text() + "SPARE = 1\n")
    assert installed.planned(copy, "denoising", "--configfile", "mine.yaml")["denoising_fit"] == 1


def test_plain_snakemake(installed, copy):
    assert "Nothing to be done" in installed.snakemake(copy).stdout
    installed.snakemake(copy, "--report", "standard.html")
    assert "Image denoising" in (copy / "standard.html").read_text()
    refusal = installed.snakemake(copy, "--config", "sed=1", status=2).stdout
    assert "did you mean seed" in refusal and "Traceback" not in refusal


def test_the_paper_scale_is_planned_in_full(installed, tmp_path):
    said = installed.run(tmp_path, "all", "speed", "--scale", "paper", "--dry-run").stdout
    jobs, ending = jobs_in(said), said.splitlines()[-1]
    assert all(unit in ending for unit in ("jobs", "core-hours", "GB of memory", "GB of disk"))
    assert (jobs["denoising_fit"], jobs["topics_download"], jobs["dispersion_fit"]) == (
        102,
        41,
        280,
    )
    assert jobs["speed_measure"] == 6


def test_speed_times_the_parts_asked_for_and_the_one_that_decides_a_claim(installed, tmp_path):
    (tmp_path / "one.yaml").write_text("speed: {parts: [factors]}\ntopics: {corpus: absent.txt}")
    jobs = installed.planned(tmp_path, "speed", "--configfile", "one.yaml")
    assert jobs["speed_measure"] == 2 and "topics_prepare" not in jobs


def test_installing_from_a_git_url(smoke, tmp_path):
    source = tmp_path / "source"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "results", "__pycache__", "raw")
    )
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for step in (["init", "-q"], ["add", "."], ["commit", "-qm", "All", "--no-gpg-sign"]):
        subprocess.run([*git, *step], check=True)
    (work := tmp_path / "work").mkdir()
    from_git = Installation(tmp_path / "git").install(f"git+{source.as_uri()}")
    from_git.run(work, "factors")
    ours, theirs = tables_in(work), tables_in(smoke)
    assert ours["factors_summary.csv"] == theirs["factors_summary.csv"]
    commit = subprocess.run(
        [*git, "rev-parse", "HEAD"], capture_output=True, text=True
    ).stdout.strip()
    assert (
        json.loads((work / "results/smoke/manifest.json").read_text())["code"]["commit"] == commit
    )
