"""The audit of a folder that has its fits."""

import json
import random
import shutil
from contextlib import suppress

import pandas as pd
import pytest
from forgery import (
    by_other_code,
    change_a_pixel,
    cover_up,
    forge,
    move_to_another_platform,
    rewrite,
    step_of,
    unlist,
)

from aifa.data.storage import read_arrays, read_table, write_arrays
from aifa.harness.manifest import hashes_in, read_manifest

pytestmark = [
    pytest.mark.slow,
    pytest.mark.xdist_group("audit"),
    pytest.mark.usefixtures("remembered_replays"),
]
FIT = "fits/denoising/camera/aifa/K8/trials-1-2.npz"
VERDICTS = ("claims/error.csv", "claims.csv", "figures/claims_margins.png")


@pytest.fixture
def moved(smoke, tmp_path):
    return shutil.copytree(smoke / "results/smoke", tmp_path / "moved elsewhere")


def audit(aifa, folder, *flags, status):
    outcome = aifa("verify", folder, *flags, "--json")
    assert outcome.status == status, outcome
    found = json.loads(outcome.out)
    assert found["verified"] == (status == 0)
    return found


def refused(aifa, folder, *flags):
    return "\n".join(audit(aifa, folder, *flags, status=1)["problems"])


def keyed(folder, name):
    (path,) = folder.glob(name.replace(".npz", ".*.npz"))
    return path


def test_a_moved_folder_verifies_and_every_fit_repeats(aifa, moved):
    found, fits = (
        audit(aifa, moved, "--rerun", 1000, status=0),
        len(list(moved.glob("fits/**/*.npz"))),
    )
    assert found["fits"] == found["fits_repeated"] == fits
    assert f"compared {fits} of them exactly" in found["notes"][-1] and "trust" not in str(found)


def test_it_says_how_many_fits_it_repeated_and_a_forgers_tools_alone_change_nothing(aifa, moved):
    cover_up(moved, *VERDICTS)
    fits, said = len(list(moved.glob("fits/**/*.npz"))), aifa("verify", moved)
    assert said.status == 0 and "Verified" not in said.out
    assert said.out.endswith(f"Its fits are taken on trust: 0 of its {fits} fits were repeated.\n")
    said = aifa("verify", moved, "--rerun", 2)
    assert f"2 of its {fits} fits were repeated" in said.out and "2 are fits, will take" in said.err


def test_the_manifest(moved, smoke):
    manifest = json.loads(text := (moved / "manifest.json").read_text())
    kinds = ("data", "fits", "tables", "figures")
    made = {
        p.relative_to(moved).as_posix()
        for k in kinds
        for p in moved.glob(f"{k}/**/*.*")
        if p.is_file()
    }
    assert made <= hashes_in(manifest).keys() and "camera.png" in manifest["inputs"]
    assert {"numpy", "torch", "snakemake"} <= manifest["packages"].keys()
    assert str(smoke.parents[1]) not in text


def test_changed_missing_and_extra_files_are_named(aifa, moved):
    (moved / "figures/topics_words.png").write_text("")
    (moved / "tables/mine.csv").write_text("x")
    (fit := keyed(moved, FIT)).unlink()
    problems = refused(aifa, moved)
    assert (
        "figures/topics_words.png: its sha256" in problems and f"{fit.name}: is missing" in problems
    )
    assert "tables/mine.csv: is no part of this run" in problems


@pytest.mark.parametrize(
    "cover",
    [
        lambda manifest: manifest["steps"].remove(step_of(manifest, VERDICTS[0])),
        lambda manifest: [manifest["files"].pop(name) for name in VERDICTS[:2]],
        by_other_code,
    ],
)
def test_a_flipped_verdict_is_caught_whatever_the_manifest_says(aifa, moved, cover):
    path = moved / VERDICTS[0]
    path.write_text(path.read_text().replace(",reproduced,", ",contradicted,", 1))
    forge(moved, cover)
    cover_up(moved, *VERDICTS[1:])
    assert f"{VERDICTS[0]}: differs from its recomputation" in refused(aifa, moved)


def test_a_config_that_did_not_make_the_fits_or_the_verdicts_is_caught(aifa, moved):
    def change(manifest):
        manifest["seed"] = manifest["config"]["seed"] = 7
        manifest["config"]["margins"]["H1"] = 9.0

    forge(moved, change)
    cover_up(moved)
    problems = refused(aifa, moved)
    assert f"{FIT}: its step's settings are not the config's (seeds)" in problems
    assert "claims/estimation.csv: differs" in problems


def test_a_trial_cannot_be_left_out(aifa, moved):
    (fit := keyed(moved, FIT)).unlink()
    unlist(moved, fit.relative_to(moved).as_posix())
    forge(moved, lambda manifest: manifest["steps"].remove(step_of(manifest, FIT)))
    cover_up(moved)
    assert f"{FIT}: the config calls for it" in refused(aifa, moved)


def test_what_other_code_drew_is_not_verified_and_not_called_tampering(aifa, moved):
    change_a_pixel(moved / "figures/topics_words.png")
    forge(moved, by_other_code)
    found = audit(aifa, moved, status=3)
    assert found["by_other_code"] == ["figures/topics_words.png", "report.html"]
    assert "check out commit 0123abc" in found["notes"][-1]


def test_what_cannot_be_checked_is_not_verified(aifa, moved):
    forge(moved, lambda manifest: manifest["inputs"].update({"camera.png": "0"}))
    cover_up(moved)
    assert "needs camera.png" in audit(aifa, moved, status=3)["not_checked"][0]
    forge(moved, lambda manifest: manifest["config"]["denoising"].update(approximations=["absent"]))
    assert "cannot be planned" in audit(aifa, moved, status=3)["not_checked"][0]


def edit_a_cell(chance, folder, names):
    path = folder / chance.choice([name for name in names if name.endswith(".csv")])
    table = read_table(path).astype(object)
    row, column = chance.randrange(len(table)), chance.randrange(table.shape[1])
    old = table.iloc[row, column]
    table.iloc[row, column] = (
        f"{old}x" if isinstance(old, str) else 1.0 if pd.isna(old) else 1.001 * old + 1e-3
    )
    rewrite(path, table.infer_objects())


def edit_a_row(chance, folder, names):
    path = folder / chance.choice([name for name in names if name.endswith(".csv")])
    table = read_table(path)
    row = table.iloc[[chance.randrange(len(table))]]
    rewrite(path, chance.choice([table.drop(row.index), pd.concat([table, row])]))


def edit_a_file(chance, folder, names):
    """A fit is only deleted or swapped here. The next test changes its numbers."""
    kind = chance.choice(["png", "pdf", "tex", "csv", "npz"])
    first, second = chance.sample([name for name in names if name.endswith(kind)], 2)
    action = chance.choice(["delete", "swap", "add"])
    if action == "delete":
        (folder / first).unlink()
        unlist(folder, first)
    elif action == "swap":
        contents = [(folder / name).read_bytes() for name in (first, second)]
        (folder / first).write_bytes(contents[1]), (folder / second).write_bytes(contents[0])
    else:
        shutil.copy(folder / first, folder / (added := first.replace(f".{kind}", f"2.{kind}")))
        forge(folder, lambda manifest: manifest["files"].update({added: ""}))


def edit_a_key(chance, folder, names):
    def change(holder):
        key = chance.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        if isinstance(holder[key], dict | list) and holder[key] and chance.random() < 0.9:
            change(holder[key])
        elif type(holder[key]) in (int, float, str) and chance.random() < 0.7:
            holder[key] += type(holder[key])(1)
        else:
            del holder[key]

    forge(folder, change)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("edit", [edit_a_cell, edit_a_row, edit_a_file, edit_a_key])
def test_no_single_edit_verifies(aifa, moved, edit, seed):
    edit(random.Random(seed), moved, sorted(hashes_in(read_manifest(moved))))
    if edit is not edit_a_key:
        # The report names the manifest's digest, and would alone give most of these away.
        with suppress(Exception):
            cover_up(moved)
        forge(moved)
    assert aifa("verify", moved).status in (1, 2, 3)


@pytest.mark.parametrize(
    ("fit", "factor", "elsewhere", "caught"),
    [
        ("denoising/camera/aifa/K8/trials-1-2.npz", 1.001, False, True),
        ("denoising/camera/aifa/K8/trials-1-2.npz", 1.015, True, False),
        ("denoising/camera/aifa/K8/trials-1-2.npz", 1.025, True, True),
        ("topics/fsd/K6/trials-1-2.npz", 1.004, True, False),
        ("topics/fsd/K6/trials-1-2.npz", 1.006, True, True),
        ("estimation/mass_3.0/aifa/trials-1-2.npz", 1.0015, True, False),
        ("estimation/mass_3.0/aifa/trials-1-2.npz", 1.0025, True, True),
    ],
)
def test_a_consistent_change_to_a_fit_is_caught_by_its_refit_within_the_manuals_tolerance(
    aifa, moved, fit, factor, elsewhere, caught
):
    experiment, path = fit.partition("/")[0], keyed(moved, f"fits/{fit}")
    arrays = read_arrays(path)
    write_arrays(path, arrays | {"headline": arrays["headline"] * factor})
    if elsewhere:
        move_to_another_platform(moved)
    figure = min(moved.glob(f"figures/{experiment}_[pse][sc]*.png")).relative_to(moved).as_posix()
    cover_up(
        moved, f"tables/{experiment}_summary.csv", figure, f"claims/{experiment}.csv", *VERDICTS[1:]
    )
    claim = {"denoising": "D2", "topics": "T1", "estimation": "H2"}[experiment]
    problems = audit(aifa, moved, "--claim", claim, "--rerun", 9, status=int(caught))["problems"]
    assert all("refit" in problem for problem in problems)
