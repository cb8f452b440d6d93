import shutil

import numpy as np
import pytest
from forgery import edit_table, forge
from helpers import ROOT

from aifa.audit.compare import compare as compare_by
from aifa.data.storage import read_table, write_table
from aifa.experiments.guide import TABLES

PUBLISHED = ROOT / "results/reference"
PSNR = "tables/denoising_psnr.csv"


@pytest.fixture
def other(tmp_path):
    return shutil.copytree(PUBLISHED, tmp_path / "other", ignore=shutil.ignore_patterns("figures"))


def compare(first, second):
    return compare_by(first, second, TABLES)


def differing(other, table):
    return next(one for one in compare(PUBLISHED, other)["tables"] if one["table"] == table)


def test_a_run_agrees_with_itself_and_other_packages_are_only_named(aifa, other):
    forge(other, lambda manifest: manifest["packages"].update(numpy="0.1"))
    found = aifa("compare", PUBLISHED, other, "--json").json()
    assert found["agree"] and found["packages"]["numpy"][1] == "0.1" and not found["settings"]
    assert len(found["tables"]) > 10 and all(table["shared_cells"] for table in found["tables"])


@pytest.mark.slow
def test_one_shifted_cell_is_named(aifa, other):
    edit_table(
        other / PSNR,
        "psnr",
        lambda t: 0.3 * t.eval("image == 'house' and atoms == 60 and approximation == 'aifa'"),
    )
    outcome = aifa("compare", PUBLISHED, other)
    assert outcome.status == 1 and f"disagree on {PSNR}." in outcome.out
    assert (
        "1 of " in outcome.out
        and "image house, approximation aifa, atoms 60: psnr 33.9" in outcome.out
    )


@pytest.mark.slow
def test_other_trials_of_the_same_thing_agree(other, rng):
    for _ in range(3):
        table = read_table(PUBLISHED / PSNR)
        cells = table.groupby(["image", "approximation", "atoms"])["psnr"]
        table["psnr"] = rng.normal(cells.transform("mean"), cells.transform("std"))
        write_table(other / PSNR, table)
        assert not differing(other, PSNR)["differing"]


@pytest.mark.slow
@pytest.mark.parametrize(("errors", "differs"), [(2, False), (8, True)])
def test_a_monte_carlo_figure_is_judged_by_its_standard_error(other, errors, differs):
    name = "tables/error_distance.csv"
    edit_table(other / name, "total_variation", lambda table: errors * table["standard_error"])
    assert bool(differing(other, name)["differing"]) == differs


@pytest.mark.slow
def test_other_scales_are_compared_on_the_cells_that_they_share(other):
    table = read_table(other / PSNR).query("atoms == 10 and trial < 4")
    write_table(other / PSNR, table)
    edit_table(other / "tables/topics_scores.csv", "score", 1)
    forge(other, lambda manifest: manifest["config"]["topics"].update(corpus="mine"))
    assert not compare(PUBLISHED, other)["agree"]
    forge(other, lambda manifest: manifest["config"]["denoising"].update(atoms=[10], trials=3))
    assert differing(other, PSNR)["shared_cells"] == len(table) / 3
    assert differing(other, "tables/topics_scores.csv")["other_settings"] == ["topics.corpus"]
    assert compare(PUBLISHED, other)["agree"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("verdict", "scale", "agree"),
    [
        ("contradicted", "less", False),
        ("inconclusive", "less", True),
        ("inconclusive", None, False),
    ],
)
def test_a_changed_verdict(other, verdict, scale, agree):
    claims = read_table(other / "claims.csv")
    row = claims["id"] == "D2"
    claims.loc[row, "verdict"] = verdict
    claims["scale"] = np.where(row & bool(scale), "less", claims["scale"])
    write_table(other / "claims.csv", claims)
    found = compare(PUBLISHED, other)
    assert [claim["id"] for claim in found["verdicts"]] == ["D2"] and found["agree"] == agree


@pytest.mark.slow
def test_rows_that_only_one_run_has_are_named(aifa, other):
    name, case = "tables/estimation_estimates.csv", "sweep == 'discount' and truth == 0.5"
    write_table(
        other / name, read_table(other / name).query(f"not ({case} and approximation == 'aifa')")
    )
    outcome = aifa("compare", PUBLISHED, other)
    assert outcome.status == 1 and f"disagree on {name}." in outcome.out
    assert (
        "first run has 50 rows, such as sweep discount, truth 0.5, approximation aifa"
        in outcome.out
    )
