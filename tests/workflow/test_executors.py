"""The toy on other machines: as on PBS or LSF, and without a shared file system."""

import shutil

import pytest
from helpers import ROOT
from installation import tables_in

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("toy")]
GENERIC = "--executor", "cluster-generic", "--cluster-generic-submit-cmd", "bash", "--jobs", 2
GENERIC += "--seconds-between-status-checks", 1


@pytest.mark.skipif(not shutil.which("rsync"), reason="the storage plugin needs rsync")
def test_a_generic_cluster_with_a_storage_plugin(toys, finished_toy, tmp_path):
    work, store = shutil.copytree(ROOT / "tests/toy", tmp_path / "work"), tmp_path / "store"
    store.mkdir()
    shutil.copy(work / "points.txt", store)
    storage = "--default-storage-provider", "fs", "--default-storage-prefix", store
    shared = "--shared-fs-usage", "persistence", "software-deployment", "sources", "source-cache"
    toys.run(work, "estimation", *GENERIC, *storage, *shared)
    found = tables_in(store, "toy")
    assert len(found) == 2 and found.items() <= tables_in(finished_toy, "toy").items()
    assert "A toy" in (store / "results/toy/report.html").read_text()
