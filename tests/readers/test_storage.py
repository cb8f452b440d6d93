import resource

import numpy as np
import pandas as pd
import pytest

from aifa import InputError
from aifa.data import storage
from aifa.data.checkpoints import Checkpoint
from aifa.harness.formatting import to_latex


def test_a_write_that_runs_out_of_room_keeps_the_old_file(tmp_path, rng):
    (path := tmp_path / "fit.npz").write_text("old")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10**7, before[1]))
    try:
        with pytest.raises(OSError, match="too large"), storage.replacing(path) as temporary:
            storage.write_arrays(temporary, {"values": rng.random(2 * 10**6)})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


def test_a_corrupt_or_foreign_checkpoint_is_ignored(tmp_path, rng):
    path = tmp_path / "saved.npz"
    Checkpoint(path, "mine", 0).save_if_due(lambda: {"values": rng.random(1000)})
    assert Checkpoint(path, "mine").load()["values"].shape == (1000,)
    assert Checkpoint(path, "other settings").load() is None
    whole = path.read_bytes()
    for damaged in (b"", whole[:-30], whole[:4000] + bytes(8) + whole[4008:]):
        path.write_bytes(damaged)
        assert Checkpoint(path, "mine").load() is None


def test_a_newer_format_is_refused(tmp_path):
    np.savez(tmp_path / "fit.npz", format_version=storage.FORMAT_VERSION + 1)
    with pytest.raises(InputError, match="newer release"):
        storage.read_arrays(tmp_path / "fit.npz")


def test_users_text_stays_text(tmp_path):
    table = pd.DataFrame({"image": ["=1+1", "NA", "007", "'@a", r"\input{x}_%"], "value": -1.5})
    storage.write_table(tmp_path / "table.csv", table)
    assert "'=1+1,-1.5" in (tmp_path / "table.csv").read_text()
    pd.testing.assert_frame_equal(storage.read_table(tmp_path / "table.csv"), table)
    assert r"\textbackslash{}input\{x\}\_\% & -1.5 \\" in to_latex(table)
