"""An auditor with a published folder, and none of its fits."""

import json
import shutil

import pytest
from forgery import edit_table, forge

from aifa.audit import replay

pytestmark = pytest.mark.xdist_group("workflow")


@pytest.fixture
def published(smoke, tmp_path):
    hidden = shutil.ignore_patterns("fits", "data", "provenance", "logs", "checkpoints")
    return shutil.copytree(smoke / "results/smoke", tmp_path / "published", ignore=hidden)


@pytest.mark.parametrize("claim", "D1 D4 D5 T1 T3 F2 H1 H4 H6 C1 E3 E6".split())  # noqa: SIM905
def test_a_claims_rows_are_made_again_from_the_raw_data(aifa, published, claim):
    if claim == "H6":
        return aifa("verify", published, "--claim", claim).refuses("H6 was not run")
    outcome = aifa("verify", published, "--claim", claim, "--rerun", 2, "--seed", 0, "--json")
    refitted = [note for note in outcome.json()["notes"] if note.startswith("refitted")]
    assert refitted and all(
        "compared exactly" in note and ": 0 rows" not in note for note in refitted
    )
    assert "refitting takes" in outcome.err and not (published / "fits").exists()


def test_every_kind_of_cell_repeats(aifa, published):
    notes = " ".join(aifa("verify", published, "--rerun", 1000, "--json").json()["notes"])
    for table in (
        "fidelity_summary",
        "factors_tuning",
        "dispersion_intervals",
        "error_features",
        "error_convergence",
    ):
        assert f"rows of tables/{table}.csv, compared exactly" in notes


@pytest.mark.parametrize(
    ("shift", "elsewhere", "status"), [(1e-4, False, 1), (1e-4, True, 0), (0.05, True, 1)]
)
def test_an_edited_table_with_fitting_hashes_is_caught(aifa, published, shift, elsewhere, status):
    """Every estimator moves alike, so the verdicts still follow from the table."""
    edit_table(published / "tables/estimation_estimates.csv", "estimate", shift)

    def change(manifest):
        manifest["steps"] = [step for step in manifest["steps"] if "claims" not in step["function"]]
        if elsewhere:
            manifest["platforms"][0]["processor"] = "another"
            manifest["files"] |= {
                name: "0" for name in manifest["files"] if name.startswith("fits/")
            }

    forge(published, change)
    outcome = aifa("verify", published, "--claim", "H1")
    assert outcome.status == status and ("and its refit gives" in outcome.out) == bool(status)


def test_a_difference_under_other_code_is_not_called_tampering(aifa, published):
    edit_table(published / "tables/estimation_estimates.csv", "estimate", 0.05)

    def by_other_code(manifest):
        manifest["code"]["commit"] = "0123abc"
        for step in manifest["steps"]:
            step["code"] = "other"

    forge(published, by_other_code)
    outcome = aifa("verify", published, "--claim", "H1")
    assert outcome.status == 0 and "check out commit 0123abc" in outcome.out
    assert "by other code than made it" in outcome.out and "Verified, except" in outcome.out


def test_missing_outside_data_is_named_with_its_place(aifa, published, monkeypatch):
    monkeypatch.setattr(replay, "_BUNDLED", {})
    aifa("verify", published, "--claim", "D1").refuses(
        "camera.png", "data/raw/camera.png", "sha256"
    )
    aifa("verify", published, "--claim", "Z9").refuses("'Z9' is none of D1")


@pytest.mark.parametrize("arguments", [("--claim", "F2"), ("--rerun", 1)])
def test_a_gpus_fit_is_replayed_on_the_cpu(aifa, smoke, tmp_path, arguments):
    folder = shutil.copytree(smoke / "results/smoke", tmp_path / "from a gpu")
    manifest = json.loads((folder / "manifest.json").read_text())
    manifest["steps"] = [
        step for step in manifest["steps"] if step["function"].startswith("factors")
    ]
    for step in manifest["steps"]:
        step["settings"] |= {"device": "cuda"} if "device" in step["settings"] else {}
    (folder / "manifest.json").write_text(json.dumps(manifest))
    assert (
        "refitted fits/factors" in aifa("verify", folder, *arguments, "--json").json()["notes"][0]
    )
