"""The published run belongs to its commits, and today's code is held to its numbers."""

import json
import tarfile

import pytest
from forgery import examine
from helpers import ROOT

from aifa.audit import refit
from aifa.experiments.guide import TABLES
from aifa.harness.config import load_config
from aifa.harness.locations import SCALES

pytestmark = pytest.mark.slow
PUBLISHED = ROOT / "results/reference"
# Denoising and topics need downloads.
CHEAP = {
    "fidelity_summary": lambda one: one.fit("mixture_iris_1.0", "exchangeable", 10, 1, 4),
    "factors_predictive": lambda one: one.fit("1.0", "ideal", "aifa", 5, 1, 3),
    "estimation_estimates": lambda one: one.fit("discount_0.5", "aifa", 1, 5),
    "dispersion_intervals": lambda one: one.coverage("1.5", 1, 1),
    "error_distance": lambda one: one.other_pairs,
}


def test_the_published_run_verifies(aifa):
    assert aifa("verify", PUBLISHED, "--without-fits", "--json").json()["verified"]
    manifest = json.loads((PUBLISHED / "manifest.json").read_text())
    config = load_config([SCALES["paper"], ROOT / "config/reference.yaml"])
    assert len(manifest["experiments"]) == 8
    for name, origin in manifest["experiments"].items():
        assert len(origin["commit"]) == 40 and not origin["modified"]
        assert load_config([], origin["config"])[name] == config[name]


@pytest.mark.parametrize("table", CHEAP)
def test_a_cheap_published_cell_repeats(table):
    exam, file = examine(PUBLISHED), f"tables/{table}.csv"
    job = CHEAP[table](exam.study.experiments[table.partition("_")[0]])
    cell = refit.Cell(file, TABLES[file].fits, [job])
    refit.refit(exam, refit.Sample(exam.study.behind([job]), [cell]), lambda job: None)
    assert exam.outcome.status == 0, exam.outcome
    assert f"rows of {file}" in exam.outcome.notes[-1] and ": 0 rows" not in exam.outcome.notes[-1]


@pytest.mark.parametrize(("release", "shared"), [("8b980d1", 6), ("a90c667", 6), ("8669e82", 0)])
def test_a_folder_of_an_earlier_release_opens_and_is_not_called_tampered_with(
    aifa, tmp_path, release, shared
):
    """The first two are published runs without figures. The last is a smoke run with its fits."""
    with tarfile.open(ROOT / f"tests/workflow/stored/{release}.tar.xz") as archive:
        archive.extractall(folder := tmp_path / "old", filter="data")
    outcome = aifa("verify", folder, *(["--without-fits"] if shared else ["--rerun", 1]))
    assert outcome.status == 3 and "No tampering found" in outcome.out, outcome
    assert "checked 0" not in outcome.out and " tables, " in outcome.out
    found = json.loads(aifa("compare", folder, PUBLISHED if shared else folder, "--json").out)
    assert sum(bool(table["shared_cells"]) for table in found["tables"]) >= max(shared, 2)
