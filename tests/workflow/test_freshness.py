"""What runs again, on the toy. A fit's name and a table's record decide, and nothing else does."""

import json
import os
import shutil
import tarfile
import time

import pytest
from helpers import ROOT
from installation import snapshot, tables_in

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("toy")]
TABLE = "results/toy/tables/estimation_scores.csv"
SUMMING = {"estimation_tabulate": 1, "estimation_claims": 1}
MINE = "from aifa.approximations import AIFA\n\nclass Mine(AIFA):\n    pass\n"


@pytest.fixture
def synced(toy):
    """As after a copy from a cluster: no .snakemake, and dates in any order, days ahead."""
    shutil.rmtree(toy / ".snakemake")
    for age, path in enumerate(sorted([toy / "points.txt", *toy.glob("results/**/*.*")])):
        os.utime(path, (time.time() + 3 * 86400 - 60 * age,) * 2)
    return toy


def manifest_in(folder, name="toy"):
    return json.loads((folder / f"results/{name}/manifest.json").read_text())


def contents(folder):
    return {path: path.read_bytes() for path in folder.glob("results/toy/fits/**/*.npz")}


def test_the_report_holds_every_target_that_was_named(toys, toy):
    assert list(manifest_in(toy)["experiments"]) == ["estimation", "factors"]
    assert "Nothing to be done" in toys.run(toy)


def test_a_copy_never_passes_for_another_seed_and_going_back_refits_nothing(toys, synced):
    tables, fits = tables_in(synced, "toy"), contents(synced)
    refusal = toys.snakemake(synced, TABLE, "--config", "seed=7", status=2)
    assert "other settings" in refusal and "`estimation`" in refusal
    assert "the report leaves out factors" in toys.snakemake(
        synced, "estimation", "--config", "seed=7"
    )
    other, manifest = tables_in(synced, "toy"), manifest_in(synced)
    assert len(other) == 2 and not other.items() & tables.items()
    assert manifest["seed"] == 7 and "factors" not in str([manifest["files"], manifest["steps"]])
    assert (synced / "results/toy/set-aside/tables/factors_scores.csv").exists()

    shutil.rmtree(synced / ".snakemake")
    both = contents(synced)
    assert fits.items() < both.items()
    assert "_fit" not in toys.run(synced, "--verbose")
    assert tables_in(synced, "toy") == tables and contents(synced) == both


def test_one_more_trial_runs_only_that_trial_even_from_inputs_dated_ahead(toys, synced):
    old = {path: path.stat().st_ino for path in contents(synced)}
    toys.run(synced, "estimation", "--config", "estimation={trials: 3}")
    (new,) = contents(synced).keys() - old
    assert new.name.startswith("trials-3-3.") and all(p.stat().st_ino == old[p] for p in old)
    assert len((synced / TABLE).read_text().splitlines()) == 4
    assert list(manifest_in(synced)["experiments"]) == ["estimation", "factors"]


def test_forcing_one_target_spares_the_others(toys, toy):
    assert toys.planned(toy, "estimation", "--forceall") == SUMMING | {
        "estimation_prepare": 1,
        "estimation_fit": 1,
    }


def test_an_edited_table_is_made_again_and_an_edited_fit_is_refused(toys, toy):
    tables, (table, fit) = tables_in(toy, "toy"), (toy / TABLE, min(contents(toy)))
    dates = table.stat().st_atime_ns, table.stat().st_mtime_ns
    table.write_text(table.read_text().replace("aifa", "best"))
    os.utime(table, ns=dates)
    assert "`estimation`" in toys.run(toy, "results/toy/claims/estimation.csv", status=2)
    toys.run(toy)
    assert tables_in(toy, "toy") == tables
    shutil.copy(max(contents(toy)), fit)
    assert f"{fit.name}: is not the file that its job wrote" in toys.run(toy, status=1)


def test_editing_an_input_or_a_users_class_reruns_its_fits(toys, toy):
    (toy / "mine.py").write_text(MINE)
    mine = "--config", "estimation={approximations: [aifa, 'mine:Mine']}"
    toys.run(toy, "estimation", *mine)
    (toy / "mine.py").write_text(MINE + "SPARE = 1\n")
    assert toys.planned(toy, *mine) == SUMMING | {"estimation_fit": 1}
    (toy / "points.txt").write_text("1 2 4")
    assert toys.planned(toy, "factors") == {
        f"factors_{rule}": 1 for rule in ("prepare", "fit", "tabulate")
    }


def test_a_rule_that_changes_a_fits_settings_cannot_write_under_its_key(toys, toy):
    snakefile, fits = toy / "Snakefile", contents(toy)
    snakefile.write_text(snakefile.read_text().replace("settings_of(toy.fit)", '"--set atoms=1"'))
    said = toys.run(toy, "estimation", "--forcerun", "estimation_fit", status=1)
    assert "is not that of this code, these settings" in said and contents(toy) == fits


def test_a_sites_profile_is_used_and_a_name_keeps_its_spelling(toys, toy):
    (site := toy / "site").mkdir()
    (site / "config.yaml").write_text("cores: 1\nconfig: [seed=5]\n")
    environment, before = (
        toys.environment | {"SNAKEMAKE_PROFILE": str(site)},
        snapshot(toy / "results"),
    )
    said = toys.run(toy, "factors", "-np", "--config", "name=1.10", env=environment)
    assert f"Using profile {site}" in said and "results/1.10/" in said and '"seed":5' in said
    refusal = toys.snakemake(toy, "--config", "name=1.10", status=2)
    assert "put it in quotes" in refusal and "Traceback" not in refusal
    assert snapshot(toy / "results") == before


def test_publishing_and_taking(toys, toy):
    toys.run(toy, "publish", "--config", "publish_as=shown")
    published = toy / "results/shown"
    assert tables_in(toy, "shown") == tables_in(toy, "toy")
    assert {path.name for path in published.iterdir()} == {
        *("tables", "figures", "claims", "claims.csv", "report.html", "manifest.json", ".published")
    }
    before = snapshot(published)
    take = "--config", "name=next", "take={from: results/shown, experiments: factors}"
    assert "has other settings (seed)" in toys.run(toy, *take, "seed=2", status=2)
    toys.run(toy, *take, "estimation={trials: 3}")
    assert [path.name for path in toy.glob("results/next/fits/*")] == ["estimation"]
    origins = manifest_in(toy, "next")["experiments"]
    assert origins["factors"] == manifest_in(toy)["experiments"]["factors"] | {
        "taken_from": "results/shown"
    }
    assert "taken_from" not in origins["estimation"]
    assert (toy / "results/next/report.html").read_text().count("Not fitted in this run") == 1
    assert snapshot(published) == before


def test_a_folder_of_an_earlier_release_is_kept_whole(toys, toy):
    shutil.rmtree(toy / "results")
    with tarfile.open(ROOT / "tests/workflow/stored/8669e82.tar.xz") as archive:
        archive.extractall(old := toy / "results/toy", filter="data")
    (old / "provenance").mkdir()
    before = {path.relative_to(old): date for path, date in snapshot(old).items()}
    assert "are now in results/toy-before-0.3" in toys.run(toy, "factors")
    kept = toy / "results/toy-before-0.3"
    assert {path.relative_to(kept): date for path, date in snapshot(kept).items()} == before
    assert list(manifest_in(toy)["experiments"]) == ["factors"]
