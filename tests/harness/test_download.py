"""Downloads, from a server on the loopback interface that can also answer as Hugging Face does."""

import gzip
import hashlib
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import pytest

from aifa import InputError
from aifa.data import download
from aifa.data.download import fetch
from aifa.experiments.topics import downloads, prepare, shards

CONTENT = np.random.default_rng(0).bytes(25_000_000)
HUB = "/datasets/wiki/en/resolve/" + "a" * 40


def digest(content):
    return hashlib.sha256(content).hexdigest()


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *arguments):
        pass

    def do_HEAD(self):
        self.answer("whole", body=False)

    def do_GET(self):
        self.server.ranges.append(self.headers.get("Range"))
        self.answer(self.server.script.pop(0) if self.server.script else "whole")

    def answer(self, how, body=True):
        content = self.server.files.get(self.path.removeprefix(HUB)[1:])
        start = 0 if how == "no ranges" else int(re.sub(r"\D", "", self.headers.get("Range", "0")))
        status = how if isinstance(how, int) else 404 if content is None else 206 if start else 200
        headers = {
            "ETag": f'"{digest(content or b"")}"',
            "X-Repo-Commit": "a" * 40,
            "Retry-After": 7,
        }
        if how == "login":
            status, content, start, headers = 200, b"Sign in", 0, {"Content-Type": "text/html"}
        rest = (content or b"")[start:]
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(rest)}).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(rest[: len(rest) // 2 if how == "cut" else None] * body)


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        running.files, running.script, running.ranges, running.waits = {"f": CONTENT}, [], [], []
        running.url = f"http://127.0.0.1:{running.server_port}"
        monkeypatch.setattr(download.time, "sleep", running.waits.append)
        threading.Thread(target=running.serve_forever, args=[0.01], daemon=True).start()
        yield running
        running.shutdown()


@pytest.mark.parametrize(("place", "script"), [("", ["cut", 503, "cut"]), (HUB, ["cut"])])
def test_a_broken_download_resumes(server, tmp_path, place, script):
    server.script = list(script)
    fetch(tmp_path / "f", f"{server.url}{place}/f", "f", digest(CONTENT))
    assert (tmp_path / "f").read_bytes() == CONTENT
    assert server.ranges[0] is None and int(re.sub(r"\D", "", server.ranges[-1])) > len(CONTENT) / 3


def test_the_next_run_resumes_and_a_login_page_does_not_replace_the_part(server, tmp_path):
    server.script = ["cut", *[429] * 6, "login"]
    for message in ("cannot download.*429", "web page"):
        with pytest.raises(InputError, match=message):
            fetch(tmp_path / "f", f"{server.url}/f", "f")
    assert not (tmp_path / "f").exists() and min(server.waits[1:]) >= 7
    fetch(tmp_path / "f", f"{server.url}/f", "f", digest(CONTENT))
    assert server.ranges[-1] == server.ranges[1] is not None


def test_a_server_that_ignores_ranges(server, tmp_path):
    server.script = ["cut", "no ranges"]
    fetch(tmp_path / "f", f"{server.url}/f", "f")
    assert (tmp_path / "f").read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("path", "checksum", "message"),
    [
        ("/f", "0", "sha256"),
        ("/absent", "", "404"),
        ("/page", "", "web page"),
        (f"{HUB}/page", "", "web page"),
    ],
)
def test_another_file_is_refused(server, tmp_path, path, checksum, message):
    server.files["page"] = b"<!DOCTYPE html><p>Sign in"
    with pytest.raises(InputError, match=message):
        fetch(tmp_path / "f", server.url + path, "f", checksum)
    assert not (tmp_path / "f").exists() and not server.waits


@pytest.mark.parametrize("place", [HUB, ""])
def test_every_shard_is_checked_by_the_hubs_list_however_it_came(server, tmp_path, place):
    texts = pd.DataFrame({"text": ["rain and wind"] * 4})
    server.files = {"a": texts.to_parquet(), "b": texts[:3].to_parquet()}
    sums, urls = tmp_path / "sums", [f"{server.url}{one}/{{file}}" for one in (place, HUB)]
    with pytest.raises(InputError, match="pinned revision"):
        downloads.list_checksums(sums, *urls, ["a", "b"], {"a": "0"})
    downloads.list_checksums(sums, *urls, ["a", "b"], {"a": digest(server.files["a"])})

    def count(content):
        (tmp_path / "b").write_bytes(server.files[content])
        return shards.count(tmp_path / "b", sums, [], tmp_path / "entries", {}, 2, 1, 0)

    assert len(count("b")["part"]["roles"]) == 3
    with pytest.raises(InputError, match="its sha256 is not the one in"):
        count("a")


def test_the_published_corpus_is_built_from_articles_and_checked_by_its_contents(server, tmp_path):
    def article(title, body):
        return f'<doc id="1" title="wind">\n{title}\n\n{body}\n</doc>\n'.encode()

    first = article("Rain", "wind, " * 49 + "other") + article("Short", "wind " * 49)
    server.files = {"A/1": first, "A/2": article("None", "RAIN-rain2" * 30)}
    joined, words, counts = (tmp_path / name for name in ("articles", "words", "docword.gz"))
    url, parts = f"{server.url}/{{file}}", list(server.files)
    with pytest.raises(InputError, match="sha256"):
        downloads.join_articles(joined, url, parts, "0")
    downloads.join_articles(joined, url, parts, digest(b"".join(server.files.values())))
    words.write_text("wind\nrain\n")
    expected = b"2\n2\n3\n1 1 49\n1 2 1\n2 2 60\n"
    downloads.count_articles(counts, joined, words, digest(expected))
    assert gzip.decompress(counts.read_bytes()) == expected
    with pytest.raises(InputError, match="its contents have the sha256"):
        prepare.prepare([counts], [words], tmp_path / "entries", {}, 2, 1, 1, 0, contents="0")
