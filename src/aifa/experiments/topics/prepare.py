"""A seeded sample of a corpus as a bag of words, with a test set from other articles."""

import tempfile
from collections.abc import Sequence
from itertools import compress
from pathlib import Path
from typing import TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aifa.data.storage import PARTIAL, ArrayLikes
from aifa.exceptions import InputError
from aifa.experiments.topics.sources import check_contents
from aifa.inference.topics.heldout import split_documents
from aifa.readers.corpora import build
from aifa.readers.corpora.texts import CorpusOptions, read_documents

UNUSED, TRAINING, TEST = range(3)


class Reading(TypedDict, total=False):
    """The fields of `CorpusOptions` that the config can set."""

    text_column: str | None
    encoding: str | None
    sections: bool


def assign_roles(
    rng: np.random.Generator, continues: Sequence[bool] | NDArray, training: int, test: int
) -> NDArray:
    """Articles are shuffled whole, and none gives both test and training documents."""
    articles = np.cumsum(np.logical_not(continues)) - 1
    order = np.argsort(rng.permutation(len(articles))[articles], kind="stable")
    roles = np.full(len(articles), UNUSED)
    roles[order[:test]] = TEST
    roles[order[~np.isin(articles[order], articles[order[:test]])][:training]] = TRAINING
    if not (roles == TRAINING).any():
        raise InputError(
            f"topics.test_documents is {test}, which leaves none of {len(roles)} to train on"
        )
    return roles


def prepare(
    sources: list[Path],
    vocabularies: list[Path],
    entries: Path,
    reading: Reading,
    words: int,
    training_documents: int,
    test_documents: int,
    seed: int,
    contents: str = "",
) -> dict[str, ArrayLikes]:
    """`contents` is the sha256 that the published run's corpus has, once it is unpacked."""
    if contents:
        check_contents(sources[0], contents)
    rng, sizes = np.random.default_rng(seed), (training_documents, test_documents)
    options = CorpusOptions(vocabulary=next(iter(vocabularies), None), **reading)
    with tempfile.TemporaryDirectory(prefix=PARTIAL, dir=entries.parent) as scratch:
        if build.is_counted(sources, options):
            spool = build.spool_counts(sources[0], options, Path(scratch, "all.npy"))
            roles = assign_roles(rng, np.zeros(len(spool.bag), bool), *sizes)
        else:
            roles = assign_roles(
                rng, [d.continues for d in read_documents(sources, options)], *sizes
            )
            chosen = compress(read_documents(sources, options), roles != UNUSED)
            spool = build.spool_texts(
                chosen, build.given_vocabulary(options), Path(scratch, "all.npy")
            )
            roles = roles[roles != UNUSED]
        return assemble(rng, spool, roles, words, entries, Path(scratch), sources[0])


def assemble(
    rng: np.random.Generator,
    spool: build.Spool,
    roles: NDArray,
    words: int,
    entries: Path,
    scratch: Path,
    source: Path,
) -> dict[str, ArrayLikes]:
    """Only the training documents choose the vocabulary."""
    training = np.flatnonzero(roles == TRAINING)
    vocabulary = build.choose_vocabulary(spool, training, words)
    bag, tally = build.write_bag(spool, training, vocabulary, entries, source)
    rows = np.flatnonzero(roles == TEST)
    test, test_tally = build.write_bag(spool, rows, vocabulary, scratch / "test.npy", source)
    split = split_documents(rng, test.take(np.arange(len(test))))
    if not split.held_out.nnz:
        raise InputError(f"{source}: no test document has two distinct words")
    arrays: dict[str, ArrayLike] = {
        "offsets": bag.offsets,
        "vocabulary": vocabulary,
        "tallies": [tally, test_tally],
    }
    for name, part in split._asdict().items():
        arrays |= {
            f"{name}_{field}": getattr(part, field) for field in ("data", "indices", "indptr")
        }
    return {"corpus": arrays}
