"""The corpora that a config can name."""

import gzip
import hashlib
from importlib.util import find_spec
from pathlib import Path

from aifa.exceptions import InputError

BUNDLED, WIKIPEDIA = "gensim", "wikipedia"
SHARDS = [f"train-{number:05}-of-00041.parquet" for number in range(41)]
# The others' sums are listed in this file. The first shows that the list is of the right revision.
SUMS = "data/raw/wikipedia/SHA256SUMS"
CHECKSUMS = {SHARDS[0]: "382e7f6f09e488b24793a7f7cfc659879d5a22da2cf2efec6491665f0c019677"}
# The published run's corpus, and the two downloads that it is built from.
COUNTS, WORDS = "data/raw/docword.enwiki.txt.gz", "data/raw/vocab.enwiki.txt"
ARTICLES = "data/raw/articles.enwiki.txt"
ARTICLE_PARTS = [f"A{letter}/wiki_{number:02}" for letter in "ABCD" for number in range(100)]
PINNED = {
    ARTICLES: "8483f9bd98aef5a2d9c5ebcff243a531c258c7814c091ee602641aaa303ebef5",
    WORDS: "1c586145a2c993e578b3ee3b4b7de0dbe647f35f54a310b29994d7be9000b655",
    # Another zlib may pack the same counts differently, so their contents are checked.
    COUNTS: "",
    SUMS: "",
}
COUNTS_CONTENTS = "4354a34642857a697005fa10575f550bb4def328558fd24a309929ec6aed790c"
_DUMP = "test/test_data/enwiki-latest-pages-articles1.xml-p000000010p000030302-shortened.bz2"


def sources_of(corpus: str) -> list[str]:
    if corpus == BUNDLED:
        package = find_spec("gensim")
        return [str(Path(package.origin).parent / _DUMP) if package and package.origin else _DUMP]
    if corpus == WIKIPEDIA:
        return [f"data/raw/wikipedia/{shard}" for shard in SHARDS]
    return [str(Path(corpus).expanduser())]


def check_contents(archive: Path, checksum: str) -> None:
    try:
        with gzip.open(archive) as stream:
            found = hashlib.file_digest(stream, "sha256").hexdigest()
    except (OSError, EOFError) as error:
        found = f"none ({error})"
    if found != checksum:
        raise InputError(
            f"{archive}: its contents have the sha256 {found}, and the published corpus's have "
            f"{checksum}; delete it, or give a corpus of your own another name"
        )
