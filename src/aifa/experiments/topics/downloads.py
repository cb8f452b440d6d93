"""The steps that list Wikipedia's checksums, and that rebuild the published run's corpus."""

import gzip
import re
import shutil
from collections import Counter
from pathlib import Path

import numpy as np

from aifa.data.download import fetch, hub_checksum
from aifa.data.storage import sha256
from aifa.exceptions import InputError
from aifa.experiments.topics.sources import check_contents

_FEWEST_TOKENS = 50
_ARTICLE = re.compile(r"<doc [^\n]*>\n(.*?)</doc>", re.S)


def list_checksums(
    file: Path, url: str, hub_url: str, shards: list[str], known: dict[str, str]
) -> None:
    """As `sha256sum` writes them. A mirror that is no hub may serve the list; else the hub does."""
    if not hub_checksum(url.replace("{file}", shards[0])):
        try:
            return fetch(file, url.replace("{file}", "SHA256SUMS"), "SHA256SUMS")
        except InputError:
            url = hub_url
    sums = {shard: hub_checksum(url.replace("{file}", shard)) for shard in shards}
    if not known.items() <= sums.items():
        raise InputError(f"{url} lists other files than those of the pinned revision")
    file.write_text("".join(f"{value}  {shard}\n" for shard, value in sums.items()), "ascii")


def join_articles(file: Path, url: str, parts: list[str], checksum: str) -> None:
    """The parts that have arrived are kept until all have, so a new run fetches only the others."""
    (folder := file.parent / ".articles").mkdir(exist_ok=True)
    with file.open("wb") as joined:
        for part in parts:
            if not (path := folder / part.replace("/", "-")).exists():
                fetch(path, url.replace("{file}", part), path.name)
            joined.write(path.read_bytes())
    shutil.rmtree(folder)
    if (found := sha256(file)) != checksum:
        raise InputError(f"the articles from {url} have the sha256 {found}, not {checksum}")


def count_articles(file: Path, articles: Path, words: Path, checksum: str) -> None:
    """The UCI bag of words of the articles that have enough tokens, in a fixed shuffled order."""
    ids = {word: n for n, word in enumerate(words.read_text("utf-8").split(), 1)}
    documents, lines = [], []
    with articles.open(encoding="utf-8", newline="") as stream:
        for line in stream:
            lines.append(line)
            if line.startswith("</doc>"):
                text = "".join(_ARTICLE.findall("".join(lines))).lower()
                counts = Counter(filter(None, map(ids.get, re.findall("[a-z]+", text))))
                if counts.total() >= _FEWEST_TOKENS:
                    documents.append(np.array(sorted(counts.items()), np.int32))
                lines = []
    order = np.random.default_rng(0).permutation(len(documents))
    with (
        file.open("wb") as raw,
        gzip.GzipFile("docword.enwiki.txt", "wb", 6, raw, mtime=0) as packed,
    ):
        packed.write(f"{len(documents)}\n{len(ids)}\n{sum(map(len, documents))}\n".encode())
        for number, index in enumerate(order, 1):
            rows = (f"{number} {word} {count}\n" for word, count in documents[index].tolist())
            packed.write("".join(rows).encode())
    check_contents(file, checksum)
