"""A file's own provenance decides whether it is current, and nothing else does."""

import json
import os
import shutil

import pytest
from installation import tables_in

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("workflow")]


@pytest.fixture
def synced(copy):
    """As after an rsync from a cluster: no .snakemake, and time stamps in any order."""
    shutil.rmtree(copy / ".snakemake")
    for age, path in enumerate(sorted(copy.glob("results/smoke/**/*.*"))):
        os.utime(path, (2e9 - 60 * age,) * 2)
    return copy


def manifest_in(folder):
    return json.loads((folder / "results/smoke/manifest.json").read_text())


def test_a_copied_folder_is_current_under_its_own_settings(installed, synced):
    assert "Nothing to be done" in installed.run(synced).stdout


def test_another_seed_reruns_a_copied_folder_under_plain_snakemake(installed, synced, smoke):
    installed.environment["AIFA_WARM_JOBS"] = "1"
    said = installed.snakemake(synced, "estimation", "--config", "seed=7").stdout
    assert "was made with other settings" in said and "the report leaves out denoising" in said
    name = "estimation_estimates.csv"
    assert tables_in(synced)[name] != tables_in(smoke)[name]
    manifest = manifest_in(synced)
    assert manifest["seed"] == 7 and not any("denoising" in name for name in manifest["files"])
    assert installed.call(synced, "aifa", "verify", "results/smoke").stdout.endswith("Verified.\n")


def test_an_experiment_under_other_settings_leaves_the_report(installed, copy):
    said = installed.run(copy, "denoising", "--config", "estimation={observations: 1000}").stdout
    assert "the report leaves out estimation" in said and "observations" in said
    assert "H1" in next(line for line in said.splitlines() if "not run" in line)
    made = manifest_in(copy)["files"]
    assert "tables/topics_scores.csv" in made and "tables/estimation_estimates.csv" not in made
    # Its files were kept, so under their own settings they return without a fit.
    assert set(installed.planned(copy)) == {"claims_margins"}


def test_a_forced_table_is_not_made_from_fits_of_another_seed(installed, synced, smoke):
    table = "results/smoke/tables/factors_summary.csv"
    only = "--allowed-rules", "factors_tabulate"
    said = installed.run(synced, table, "--force", "--config", "seed=7", *only, status=1).stdout
    assert "made with other settings or code" in said and not (synced / table).exists()


def test_a_changed_or_unrecorded_fit_is_made_again(installed, copy):
    fits = copy / "results/smoke/fits/factors/1.0/ideal"
    shutil.copy(fits / "genpar/K4/trials-1-2.npz", fits / "aifa/K4/trials-1-2.npz")
    record = "results/smoke/provenance/fits/denoising/camera/uniform/K8/cold/trials-1-2.npz.json"
    next(copy.glob(record.replace("uniform", "aifa"))).unlink()
    planned = installed.planned(copy)
    assert (planned["factors_fit"], planned["denoising_trace"]) == (1, 1)


def test_deleting_all_output_takes_the_provenance_and_spares_the_users_data(installed, copy):
    (mine := copy / "data/raw/4.1.05.tiff").parent.mkdir(parents=True)
    mine.write_text("the user's own")
    house = "--config", "denoising={images: [camera, house]}"
    assert "denoising_download" not in installed.planned(copy, "denoising", "-F", *house)
    installed.run(copy, "--delete-all-output", *house)
    assert mine.exists() and not list(copy.glob("results/smoke/provenance/**/*.json"))
