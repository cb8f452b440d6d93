"""A corpus of many large Parquet files: a job counts each one's sample, and one more joins them."""

import re
import tempfile
from itertools import compress
from pathlib import Path

import numpy as np

from aifa.data.bag import Bag, BagWriter
from aifa.data.storage import PARTIAL, ArrayLikes, read_arrays, sha256
from aifa.exceptions import InputError
from aifa.experiments.topics.prepare import UNUSED, Reading, assemble, assign_roles
from aifa.readers.corpora import build
from aifa.readers.corpora.texts import CorpusOptions, read_documents


def _options(vocabularies: list[Path], reading: Reading) -> CorpusOptions:
    return CorpusOptions(vocabulary=next(iter(vocabularies), None), **reading)


def count(
    source: Path,
    sums: Path,
    vocabularies: list[Path],
    entries: Path,
    reading: Reading,
    training_documents: int,
    test_documents: int,
    seed: int,
) -> dict[str, ArrayLikes]:
    from pyarrow import parquet

    listed = re.search(rf"^(\w+) [ *]{re.escape(source.name)}$", sums.read_text("utf-8"), re.M)
    if not listed or listed[1] != sha256(source):
        raise InputError(f"{source}: its sha256 is not the one in {sums}; delete it and run again")
    try:
        articles = parquet.read_metadata(source).num_rows
    except ValueError as error:
        raise InputError(f"{source}: not a Parquet file; delete it and run again") from error
    rng, options = np.random.default_rng(seed), _options(vocabularies, reading)
    roles = assign_roles(rng, np.zeros(articles, bool), training_documents, test_documents)
    chosen = compress(read_documents([source], options), roles != UNUSED)
    spool = build.spool_texts(chosen, build.given_vocabulary(options), entries)
    words = np.frombuffer("\n".join(spool.words).encode(), np.uint8)
    return {"part": {"words": words, "offsets": spool.bag.offsets, "roles": roles[roles != UNUSED]}}


def join(
    parts: list[Path],
    counted: list[Path],
    vocabularies: list[Path],
    entries: Path,
    reading: Reading,
    words: int,
    seed: int,
) -> dict[str, ArrayLikes]:
    ids: dict[str, int] = {}
    roles, given = [], build.given_vocabulary(_options(vocabularies, reading))
    with tempfile.TemporaryDirectory(prefix=PARTIAL, dir=entries.parent) as scratch:
        with BagWriter(Path(scratch, "all.npy")) as writer:
            for part, path in zip(map(read_arrays, parts), counted, strict=True):
                own = part["words"].tobytes().decode().split("\n")
                moved = np.array([ids.setdefault(word, len(ids)) for word in own])
                for chunk in Bag(path, part["offsets"], len(own)).chunks():
                    writer.add(np.diff(chunk.indptr), moved[chunk.indices], chunk.data)
                roles.append(part["roles"])
            spool = build.Spool(writer.finish(len(ids)), list(ids), [], given)
        del ids
        rng = np.random.default_rng(seed)
        return assemble(
            rng, spool, np.concatenate(roles), words, entries, Path(scratch), parts[0].parent
        )
