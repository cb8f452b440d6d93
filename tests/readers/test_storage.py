import hashlib
import resource
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pandas as pd
import pytest

from aifa import InputError
from aifa.audit.steps import to_latex
from aifa.data import storage
from aifa.data.checkpoints import Checkpoint
from aifa.data.download import download

CONTENT = bytes(range(256)) * 2000
CHECKSUM = hashlib.sha256(CONTENT).hexdigest()


@pytest.fixture
def server(monkeypatch):
    """Serves CONTENT on loopback, and hangs up after `server.limit` bytes of each answer."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked = self.headers.get("Range") if self.server.resumes else None
            start = int(asked[6:-1]) if asked else 0
            self.server.starts.append(start)
            self.send_response(206 if asked else 200)
            self.send_header("Content-Length", str(len(CONTENT) - start))
            self.end_headers()
            self.wfile.write(CONTENT[start : start + self.server.limit])

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as running:
        running.starts, running.limit, running.resumes = [], len(CONTENT), True
        running.url = f"http://127.0.0.1:{running.server_port}/file"
        threading.Thread(target=running.serve_forever, daemon=True).start()
        yield running
        running.shutdown()


def test_a_truncated_download_never_passes_and_then_resumes(server, tmp_path):
    server.limit = 2**16
    with pytest.raises(InputError, match="run again to resume"):
        download(server.url, tmp_path / "file", pause=0)
    assert not (tmp_path / "file").exists()
    download(server.url, tmp_path / "file", CHECKSUM, pause=0)
    assert (tmp_path / "file").read_bytes() == CONTENT
    assert server.starts == list(range(0, len(CONTENT), 2**16))


def test_a_server_that_cannot_resume(server, tmp_path):
    server.resumes = False
    (tmp_path / "file.part").write_bytes(CONTENT[:1000])
    download(server.url, tmp_path / "file", CHECKSUM)
    assert (tmp_path / "file").read_bytes() == CONTENT


def test_a_wrong_checksum_leaves_nothing(server, tmp_path):
    with pytest.raises(InputError, match="its sha256 is"):
        download(server.url, tmp_path / "file", "0" * 64)
    assert not list(tmp_path.iterdir())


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
