"""An auditor with a published folder, and none of its fits."""

import shutil

import pytest
from forgery import by_other_code, edit_table, forge, move_to_another_platform

from aifa.audit import replay
from aifa.data.storage import read_table

pytestmark = [
    pytest.mark.slow,
    pytest.mark.xdist_group("audit"),
    pytest.mark.usefixtures("remembered_replays"),
]


@pytest.fixture
def published(smoke, tmp_path):
    hidden = shutil.ignore_patterns("fits", "data", "provenance", "logs", "checkpoints")
    return shutil.copytree(smoke / "results/smoke", tmp_path / "published", ignore=hidden)


@pytest.mark.parametrize("claim", "D1 D4 D5 D7 T1 T3 F2 H1 H4 H6 C1 E3 E6".split())  # noqa: SIM905
def test_a_claims_rows_are_made_again_from_the_raw_data(aifa, published, claim):
    if claim == "D7":
        return aifa("verify", published, "--claim", claim).refuses("D7 was not run")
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


def test_a_folder_without_fits_is_verified_only_if_that_is_accepted(aifa, published):
    found = aifa("verify", published, "--json").json()
    assert not found["verified"] and "--without-fits" in found["not_checked"][0]
    assert aifa("verify", published, "--without-fits", "--json").json()["verified"]


@pytest.mark.parametrize(
    ("table", "column"),
    [
        ("denoising_summary", "psnr"),
        ("topics_summary", "score_sd"),
        ("factors_summary", "best"),
        ("estimation_summary", "median"),
        ("dispersion_coverage", "covered"),
        ("fidelity_needs", "not_mixed"),
    ],
)
def test_a_summary_must_follow_from_the_table_of_single_fits(aifa, published, table, column):
    edit_table(published / f"tables/{table}.csv", column, 1)
    forge(published)
    outcome = aifa("verify", published, "--without-fits")
    assert outcome.status == 1 and f"{table}.csv: does not follow from" in outcome.out
    assert f"{table}.tex: does not show" in outcome.out


@pytest.mark.parametrize(
    ("factor", "elsewhere", "caught"),
    [(1e-4, False, True), (1e-3, True, False), (3e-3, True, True)],
)
def test_an_edited_table_with_fitting_hashes_is_caught(aifa, published, factor, elsewhere, caught):
    path = published / "tables/estimation_estimates.csv"
    edit_table(path, "estimate", lambda table: factor * table["estimate"])
    move_to_another_platform(published) if elsewhere else forge(published)
    outcome = aifa("verify", published, "--claim", "H2")
    assert ("in its refit" in outcome.out) == caught


@pytest.mark.parametrize("seed", range(4))
def test_the_deciding_case_is_refitted_first(aifa, published, seed):
    where = read_table(published / "claims.csv").set_index("id").loc["H1", "where"]
    truth = float(where.split("true discount ")[1].split()[0])
    notes = aifa("verify", published, "--claim", "H1", "--rerun", 2, "--seed", seed, "--json")
    fits = [note.split()[1] for note in notes.json()["notes"] if note.startswith("refitted")]
    cases = {
        (float(fit.split("/")[2].removeprefix("discount_")), fit.split("/")[3]) for fit in fits
    }
    assert cases == {(truth, "aifa"), (truth, "exact")}


def test_a_difference_under_other_code_is_not_called_tampering(aifa, published):
    edit_table(published / "tables/estimation_estimates.csv", "estimate", 0.05)
    forge(published, by_other_code)
    outcome = aifa("verify", published, "--claim", "H1")
    assert outcome.status == 0 and "check out commit 0123abc" in outcome.out
    assert (
        "in its refit, by other code than made it" in outcome.out and "Verified" not in outcome.out
    )


def test_missing_outside_data_is_named_with_its_place(aifa, published, monkeypatch):
    monkeypatch.setattr(replay, "_BUNDLED", {})
    aifa("verify", published, "--claim", "D1").refuses(
        "camera.png", "data/raw/camera.png", "sha256"
    )
    aifa("verify", published, "--claim", "Z9").refuses("'Z9' is none of D1")


@pytest.mark.parametrize("arguments", [("--claim", "F2"), ("--rerun", 1)])
def test_a_gpus_fit_is_replayed_on_the_cpu(aifa, smoke, tmp_path, arguments):
    hidden = shutil.ignore_patterns(
        "denoising", "topics", "estimation", "dispersion", "error", "fidelity"
    )
    folder = shutil.copytree(smoke / "results/smoke", tmp_path / "from a gpu", ignore=hidden)

    def on_a_gpu(manifest):
        manifest["config"]["device"] = "cuda"
        for step in manifest["steps"]:
            step["settings"] |= {"device": "cuda"} if "device" in step["settings"] else {}

    forge(folder, on_a_gpu)
    found = aifa("verify", folder, *arguments, "--without-fits", "--json").json()
    assert found["verified"] and any("refitted fits/factors" in note for note in found["notes"])
