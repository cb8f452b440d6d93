"""From any corpus to a vocabulary and a bag of words, in two streamed passes."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from aifa.data.corpora import counts
from aifa.data.corpora.bag import Bag, BagWriter
from aifa.data.corpora.texts import (
    COUNT_FORMATS,
    CorpusOptions,
    Document,
    detect_format,
    read_documents,
)
from aifa.data.corpora.tokens import count_words, normalise
from aifa.exceptions import InputError
from aifa.notices import notices

# Words that first occur after this many others are too rare to enter a vocabulary.
_MOST_DISTINCT_WORDS = 6_000_000

Rows = NDArray[np.int64]


class Spool(NamedTuple):
    """A corpus with every word that it holds."""

    bag: Bag
    words: list[str]
    names: list[str] | None
    given: list[str] | None  # the vocabulary that came with it


def is_counted(paths: Sequence[Path], options: CorpusOptions) -> bool:
    return len(paths) == 1 and detect_format(paths[0], options) in COUNT_FORMATS


def spool_counts(path: Path, options: CorpusOptions, scratch: Path) -> Spool:
    words = counts.read_vocabulary(
        options.vocabulary or counts.find_vocabulary(path), options.encoding
    )
    copiers = [counts.copy_triples, counts.copy_unsorted_triples]
    for copy in [counts.copy_ldac] if detect_format(path, options) == "ldac" else copiers:
        with BagWriter(scratch) as writer, suppress(counts.Unsorted):
            copy(path, options.encoding, len(words), writer)
            bag = writer.finish(len(words))
            break
    return Spool(bag, words, None, words)


def spool_texts(documents: Iterable[Document], given: list[str] | None, scratch: Path) -> Spool:
    ids: dict[str, int] = {}
    names, listed = [], set(given or ())
    with BagWriter(scratch) as writer:
        for document in documents:
            found = count_words(document.plain(), listed)
            if len(ids) >= _MOST_DISTINCT_WORDS:
                found = {
                    word: count for word, count in found.items() if word in ids or word in listed
                }
            writer.add(
                [len(found)], [ids.setdefault(w, len(ids)) for w in found], list(found.values())
            )
            names.append(document.name)
        return Spool(writer.finish(max(len(ids), 1)), list(ids), names, given)


def given_vocabulary(options: CorpusOptions) -> list[str] | None:
    """For text, in the form that its words take."""
    if options.vocabulary is None:
        return None
    return list(
        dict.fromkeys(map(normalise, counts.read_vocabulary(options.vocabulary, options.encoding)))
    )


def spool_corpus(
    path: Path,
    options: CorpusOptions,
    scratch: Path,
    vocabulary: list[str] | None = None,
    progress: Callable[[Any, str], Any] = lambda items, label: items,
) -> Spool:
    if is_counted([path], options):
        return spool_counts(path, options, scratch)
    documents = progress(read_documents([path], options), "reading")
    return spool_texts(documents, vocabulary or given_vocabulary(options), scratch)


def choose_vocabulary(spool: Spool, rows: Rows, size: int) -> list[str]:
    """The one that came with the corpus, or else the words in the most of these documents."""
    if spool.given is not None:
        return spool.given
    spread = np.zeros(spool.bag.words, np.int64)
    for chunk in spool.bag.chunks(rows):
        np.add.at(spread, chunk.indices, 1)
    least = max(1, np.sort(spread)[-size:][0])
    ranked = sorted(np.flatnonzero(spread >= least), key=lambda n: (-spread[n], spool.words[n]))
    return sorted(spool.words[index] for index in ranked[:size])


def translation(spool: Spool, vocabulary: list[str]) -> sparse.csr_array:
    """Multiplying by this matrix moves counts to the vocabulary's columns."""
    if vocabulary and spool.words == vocabulary:
        return sparse.eye_array(len(vocabulary), dtype=np.float32, format="csr")
    columns = {word: column for column, word in enumerate(vocabulary)}
    rows = [row for row, word in enumerate(spool.words) if word in columns]
    places = np.array(rows, int), np.array([columns[spool.words[row]] for row in rows], int)
    shape = spool.bag.words, len(vocabulary)
    return sparse.csr_array((np.ones(len(rows), np.float32), places), shape=shape)


class Tally(NamedTuple):
    documents: int
    empty_documents: int
    one_word_documents: int
    tokens: int
    unseen_tokens: int  # outside the vocabulary


def write_bag(
    spool: Spool, rows: Rows, vocabulary: list[str], path: Path, source: Path
) -> tuple[Bag, Tally]:
    """The chosen documents in the vocabulary's words. Empty ones keep their place."""
    moving, tokens, kept = translation(spool, vocabulary), 0, 0
    with BagWriter(path) as writer:
        for chunk in spool.bag.chunks(rows):
            moved = chunk @ moving
            moved.sort_indices()
            tokens, kept = (
                tokens + int(chunk.data.sum(dtype=float)),
                kept + int(moved.data.sum(dtype=float)),
            )
            writer.add(np.diff(moved.indptr), moved.indices, moved.data)
        bag = writer.finish(len(vocabulary))
    if not kept:
        raise InputError(f"{source}: no document has a word of the vocabulary")
    lengths = np.diff(bag.offsets)
    tally = Tally(
        len(bag), int((lengths == 0).sum()), int((lengths == 1).sum()), kept, tokens - kept
    )
    if tally.empty_documents or tally.unseen_tokens:
        notices.warning(
            f"{source}: {tally.empty_documents:,} of {len(bag):,} documents are empty, and "
            f"{tally.unseen_tokens:,} of {tokens:,} words are outside the vocabulary"
        )
    return bag, tally
