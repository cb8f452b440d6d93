"""A folder that was published without its fits can be carried on, one experiment at a time."""

import json
import shutil

import pytest
from installation import tables_in

from aifa.audit.manifest import REPORT, read_manifest, records_in
from aifa.audit.provenance import lineage

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("audit")]


@pytest.fixture
def published(copy):
    for name in ("fits", "data", "provenance", "logs"):
        shutil.rmtree(copy / "results/smoke" / name)
    for pattern in ("figures/*.pdf", "tables/denoising_traces.tex"):
        for path in copy.glob(f"results/smoke/{pattern}"):
            path.unlink()
    return copy


def test_the_manifest_gives_back_every_record(smoke):
    folder = smoke / "results/smoke"
    assert records_in(read_manifest(folder)) == lineage(folder, [REPORT])


@pytest.mark.usefixtures("remembered_replays")
def test_only_the_experiment_that_changed_is_fitted_again(aifa, installed, published, smoke):
    said = installed.run(published, "--config", "estimation={trials: 3}").stdout
    assert "kept without their fits: fidelity, denoising, topics, factors, dispersion" in said
    folder = published / "results/smoke"
    assert [path.name for path in folder.glob("fits/*")] == ["estimation"]
    before, after = tables_in(smoke), tables_in(published)
    assert before.keys() - after.keys() == {"denoising_traces.tex"}
    changed = {name.split("_")[0] for name in after if before[name] != after[name]}
    assert changed == {"estimation", "claims.csv"}
    assert "Image denoising" in (folder / REPORT).read_text()
    assert aifa("verify", folder, "--without-fits", "--json").json()["verified"]


def test_a_published_table_that_was_edited_or_is_forced_is_not_kept(installed, published):
    table = published / "results/smoke/tables/factors_summary.csv"
    table.write_text(table.read_text().replace("aifa", "best"))
    said = installed.run(published, "estimation", "--forceall", "--dry-run").stdout
    assert "leaves out factors" in said and "factors_summary.csv was changed" in said
    assert "estimation_fit" in said and "kept without their fits: fidelity, denoising" in said


def test_the_manifest_of_an_earlier_release_vouches_for_nothing(installed, published):
    path = published / "results/smoke/manifest.json"
    manifest = json.loads(path.read_text())
    del manifest["code_digest"]
    path.write_text(json.dumps(manifest))
    assert "denoising_fit" in installed.planned(published)
