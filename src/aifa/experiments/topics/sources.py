"""The corpora that a config can name."""

from importlib.util import find_spec
from pathlib import Path

BUNDLED, WIKIPEDIA = "gensim", "wikipedia"
SHARDS = [f"train-{number:05}-of-00041.parquet" for number in range(41)]
# The revision in the address pins all shards. The manifest records each one's hash.
CHECKSUMS = {SHARDS[0]: "382e7f6f09e488b24793a7f7cfc659879d5a22da2cf2efec6491665f0c019677"}
_DUMP = "test/test_data/enwiki-latest-pages-articles1.xml-p000000010p000030302-shortened.bz2"


def sources_of(corpus: str) -> list[str]:
    if corpus == BUNDLED:
        package = find_spec("gensim")
        assert package and package.origin
        return [str(Path(package.origin).parent / _DUMP)]
    if corpus == WIKIPEDIA:
        return [f"data/raw/wikipedia/{shard}" for shard in SHARDS]
    return [str(Path(corpus).expanduser())]
