"""An auditor with a published folder, and none of its fits."""

import json

import pytest
from forgery import (
    by_other_code,
    cover_up,
    edit_table,
    examine,
    forge,
    move_to_another_platform,
    rewrite,
    unlist,
)

from aifa.audit import completeness, refit, remake
from aifa.data.storage import read_table
from aifa.experiments.guide import TABLES
from aifa.harness.publishing import publish

pytestmark = [
    pytest.mark.slow,
    pytest.mark.xdist_group("audit"),
    pytest.mark.usefixtures("remembered_replays"),
]
ESTIMATES = "tables/estimation_estimates.csv"


@pytest.fixture
def published(smoke, tmp_path):
    publish(smoke / "results/smoke/manifest.json", tmp_path / "published", [])
    return tmp_path / "published"


def refitted(folder, claim, count, seed=0):
    """The refits alone, which spares the rest of the audit."""
    exam = examine(folder)
    refit.refit(exam, refit.choose(exam, claim, count, seed), lambda job: None)
    return exam.outcome


@pytest.mark.parametrize("claim", "D1 D4 D5 T1 T3 F2 H1 H4 H6 C1 E3 E6".split())  # noqa: SIM905
def test_a_claims_rows_are_made_again_from_the_raw_data(published, claim):
    outcome = refitted(published, claim, 2)
    notes = [note for note in outcome.notes if note.startswith("refitted")]
    assert notes and all("compared exactly" in note and ": 0 rows" not in note for note in notes)
    assert outcome.status == 0 and outcome.fits_repeated and not (published / "fits").exists()


def test_every_kind_of_cell_repeats(aifa, published):
    notes = " ".join(aifa("verify", published, "--rerun", 1000, "--json").json()["notes"])
    assert all(f"rows of {name}, compared exactly" in notes for name in TABLES if TABLES[name].fits)


def test_a_folder_without_fits_is_verified_only_if_that_is_accepted(aifa, published):
    outcome = aifa("verify", published, "--json")
    assert outcome.status == 3 and "--without-fits" in json.loads(outcome.out)["not_checked"][0]
    assert aifa("verify", published, "--without-fits", "--json").json()["verified"]
    aifa("verify", published, "--claim", "Z9").refuses("'Z9' is none of D1")
    aifa("verify", published, "--claim", "D7").refuses("D7 rests on no fits")


def test_every_table_must_have_each_of_its_rows_once(published):
    assert {f"tables/{path.name}" for path in published.glob("tables/*.csv")} <= TABLES.keys()
    whole = {name: read_table(published / name) for name in TABLES}
    # The fits alone say which counts have a row, so a whole grid point goes there.
    first = {name: table.iloc[:1] for name, table in whole.items()}
    first["tables/fidelity_counts.csv"] = whole["tables/fidelity_counts.csv"].query(
        "approximation == 'tsb'"
    )
    for word, change in [
        ("lacks", lambda name: whole[name].drop(first[name].index)),
        ("repeats", lambda name: whole[name].iloc[[0, *range(len(whole[name]))]]),
    ]:
        for name in TABLES:
            rewrite(published / name, change(name))
            exam = examine(published) if name == next(iter(TABLES)) else exam  # noqa: F821
            exam.tables, exam.outcome.problems = {name: TABLES[name]}, []
            completeness.check_rows(exam)
            assert any(f"{name}: {word}" in problem for problem in exam.outcome.problems), name
            rewrite(published / name, whole[name])


def test_deleting_a_cases_rows_and_remaking_all_that_follows_is_caught(aifa, published):
    table = read_table(published / ESTIMATES).query(
        "not (approximation == 'aifa' and sweep == 'discount')"
    )
    rewrite(published / ESTIMATES, table)
    summary = "tables/estimation_summary.csv"
    rewrite(published / summary, TABLES[summary].summary.rows(table, {}))
    cover_up(published, "figures/estimation_estimates.png")
    outcome = aifa("verify", published, "--without-fits")
    assert outcome.status == 1
    assert (
        f"{ESTIMATES}: lacks 2 rows that the config calls for, such as sweep discount"
        in outcome.out
    )


def test_a_missing_figure_excuses_neither_the_others_nor_the_report(aifa, published):
    gone, first, second = (f"figures/error_{n}.png" for n in ("bounds", "features", "convergence"))
    (published / first).replace(published / gone)
    (published / second).replace(published / first)
    (published / gone).replace(published / second)
    (published / "report.html").write_text("All 30 claims are reproduced")
    unlist(published, gone)
    said = aifa("verify", published, "--without-fits")
    assert said.status == 1 and f"{gone}: the config calls for it" in said.out
    assert all(f"{name}: differs" in said.out for name in (first, second))
    assert "report.html: is not the page" in said.out


def test_a_summary_must_follow_from_the_table_of_single_fits(published):
    columns = {"denoising_summary": "psnr", "topics_summary": "score_sd", "factors_summary": "best"}
    columns |= {"estimation_summary": "median", "dispersion_coverage": "covered"}
    columns |= {"fidelity_atoms": "largest_tried"}
    for table, column in columns.items():
        edit_table(published / f"tables/{table}.csv", column, 1)
    remake.check_against_other_tables(exam := examine(published), set())
    said = "\n".join(exam.outcome.problems)
    assert all(
        f"{t}.csv: does not follow" in said and f"{t}.tex: does not show" in said for t in columns
    )


@pytest.mark.parametrize(
    ("factor", "cover", "caught"),
    [
        (1e-4, forge, True),
        (1e-3, move_to_another_platform, False),
        (3e-3, move_to_another_platform, True),
        (3e-3, lambda folder: forge(folder, by_other_code), True),
    ],
)
def test_an_edited_table_with_fitting_hashes_is_caught(published, factor, cover, caught):
    edit_table(published / ESTIMATES, "estimate", lambda table: factor * table["estimate"])
    cover(published)
    assert (
        any("in its refit" in problem for problem in refitted(published, "H2", 1).problems)
        == caught
    )


def test_another_platform_does_not_excuse_the_other_columns_of_a_claim(published):
    edit_table(published / "tables/denoising_psnr.csv", "input_psnr", -2)
    move_to_another_platform(published)
    assert "input_psnr is" in refitted(published, "D2", 1).problems[0]


def test_a_claims_cells_follow_from_the_config_and_not_from_the_folder(published):
    def chosen():
        samples = (refit.choose(examine(published), "H5", 1, seed) for seed in range(12))
        return [sample.cells[0].fits[0].name.rpartition("/")[0] for sample in samples]

    def split_the_trials(manifest):
        manifest["files"] = {
            n.replace("trials-1-2", "trials-1-1"): h for n, h in manifest["files"].items()
        }

    before = chosen()
    rewrite(
        published / "claims.csv",
        read_table(published / "claims.csv").assign(where="genpar", evidence=""),
    )
    forge(published, split_the_trials)
    assert chosen() == before and len(set(before)) > 2


def test_missing_raw_data_is_named_with_its_place(published):
    forge(published, lambda manifest: manifest["inputs"].update({"camera.png": "0123"}))
    outcome = refitted(published, "D1", 1)
    assert outcome.status == 3 and "sha256 0123 at data/raw/camera.png" in outcome.not_checked[0]


def test_a_gpus_fit_is_replayed_on_the_cpu(published):
    forge(published, lambda manifest: manifest["config"].update(device="cuda", backend="torch"))
    outcome = refitted(published, "F2", 1)
    assert outcome.status == 0 and outcome.notes[-1].startswith("refitted fits/factors/")
