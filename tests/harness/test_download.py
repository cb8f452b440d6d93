"""Against a server on loopback that answers as a script says."""

import hashlib
import io
import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer

import pandas as pd
import pytest

from aifa import InputError
from aifa.data import download as module
from aifa.data.download import download
from aifa.harness.downloads import fetch

CONTENT = bytes(range(256)) * 2000
CHECKSUM = hashlib.sha256(CONTENT).hexdigest()
SIZE, STEP = len(CONTENT), 2**16


def whole(start, body=CONTENT, **headers):
    return 200, {"Content-Length": len(body), **headers}, body


def ranged(start, end=SIZE, sent=None):
    headers = {
        "Content-Range": f"bytes {start}-{end - 1}/{len(CONTENT)}",
        "Content-Length": end - start,
    }
    return 206, headers, CONTENT[start:end][:sent]


def refusal(status, **headers):
    return lambda start: (status, headers, b"")


@pytest.fixture
def server(monkeypatch):
    """`answers` are used in turn, and the last one from then on. Waits are noted, not waited."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            running.starts.append(int(self.headers.get("Range", "bytes=0-")[6:-1]))
            answer = running.answers[min(len(running.starts), len(running.answers)) - 1]
            status, headers, body = answer(running.starts[-1])
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body)

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as running:
        running.starts, running.waits = [], []
        running.url = f"http://127.0.0.1:{running.server_port}/file"
        monkeypatch.setattr(module.time, "sleep", running.waits.append)
        threading.Thread(target=running.serve_forever, args=[0.01], daemon=True).start()
        yield running
        running.shutdown()


@pytest.mark.parametrize(
    "answer",
    [
        lambda start: ranged(start, sent=STEP),
        lambda start: ranged(start, min(start + STEP, len(CONTENT))),
    ],
    ids=["hangs up", "sends a part of the rest"],
)
def test_a_try_that_made_progress_is_no_failure(server, tmp_path, answer):
    server.answers = [answer]
    download(server.url, tmp_path / "file")
    assert (tmp_path / "file").read_bytes() == CONTENT and not any(server.waits)
    assert server.starts == list(range(0, len(CONTENT), STEP))


def test_a_stalled_download_never_passes_and_then_resumes(server, tmp_path):
    server.answers = [lambda start: ranged(start, sent=STEP), refusal(503)]
    with pytest.raises(InputError, match=r"status 503 .*run again to resume"):
        download(server.url, tmp_path / "file")
    assert not (tmp_path / "file").exists() and sum(server.waits) > 100
    server.answers = [ranged]
    download(server.url, tmp_path / "file", CHECKSUM)
    assert (tmp_path / "file").read_bytes() == CONTENT and server.starts[-1] == STEP


def test_a_server_that_always_breaks_at_one_place_is_given_up(server, tmp_path):
    server.answers = [lambda start: (200, {"Content-Length": len(CONTENT)}, CONTENT[:STEP])]
    with pytest.raises(InputError, match="run again"):
        download(server.url, tmp_path / "file")


@pytest.mark.parametrize(
    "first",
    [
        whole,
        lambda start: ranged(10),
        lambda start: ranged(2000),
        lambda start: (206, {}, b"x"),
        refusal(416),
    ],
    ids=["ignores the range", "starts early", "starts late", "names no range", "refuses it"],
)
def test_a_range_that_is_not_the_one_asked_for(server, tmp_path, first):
    server.answers = [first, ranged]
    (tmp_path / "file.part").write_bytes(CONTENT[:1000])
    download(server.url, tmp_path / "file")
    assert (tmp_path / "file").read_bytes() == CONTENT


@pytest.mark.parametrize(
    "headers",
    [
        lambda: {"Retry-After": 300},
        lambda: {"Retry-After": formatdate(time.time() + 300, usegmt=True)},
        lambda: {"RateLimit": '"resolvers";r=0;t=300', "Retry-After": "soon"},
        lambda: {"X-RateLimit-Reset": int(time.time()) + 300},
    ],
)
def test_a_rate_limit_is_waited_out(server, tmp_path, headers):
    server.answers = [refusal(429, **headers()), whole]
    download(server.url, tmp_path / "file", CHECKSUM)
    assert server.waits == [pytest.approx(300, abs=5)]


def test_a_wait_of_hours_is_left_to_the_user(server, tmp_path):
    server.answers = [refusal(429, **{"Retry-After": 7200})]
    with pytest.raises(InputError, match=r"status 429 .*in 120 minutes"):
        download(server.url, tmp_path / "file")


@pytest.mark.parametrize("status", [403, 404])
def test_a_lasting_refusal_is_named_and_not_tried_again(server, tmp_path, status):
    server.answers = [refusal(status)]
    with pytest.raises(InputError, match=f"status {status}") as caught:
        download(server.url, tmp_path / "file")
    assert "again" not in str(caught.value) and len(server.starts) == 1


def test_a_wrong_checksum_leaves_nothing(server, tmp_path):
    server.answers = [whole]
    with pytest.raises(InputError, match="its sha256 is"):
        download(server.url, tmp_path / "file", "0" * 64)
    assert not list(tmp_path.iterdir())


def test_a_login_page_does_not_replace_what_has_arrived(server, tmp_path):
    server.answers = [
        lambda start: whole(0, b"<html>", **{"Content-Type": "text/html; charset=utf-8"})
    ]
    (tmp_path / "file.part").write_bytes(CONTENT[:1000])
    with pytest.raises(InputError, match="web page"):
        download(server.url, tmp_path / "file")
    assert (tmp_path / "file.part").read_bytes() == CONTENT[:1000]


@pytest.mark.parametrize("kind", ["page", "cut short", "another table"])
def test_a_shard_without_a_checksum_must_open_as_one(server, tmp_path, kind):
    pd.DataFrame({"other" if kind == "another table" else "text": ["a"]}).to_parquet(
        stream := io.BytesIO()
    )
    bodies = {"page": b"<html>Log in</html>", "cut short": stream.getvalue()[:-20]}
    # No length is stated, so only the file itself can show what is wrong.
    server.answers = [lambda start: (200, {}, bodies.get(kind, stream.getvalue()))]
    with pytest.raises(InputError, match="is not the expected file"):
        fetch(tmp_path / "shard.parquet", server.url, None, "shard")
    assert not list(tmp_path.iterdir())
