"""From any corpus to a vocabulary and a bag of words, in two passes over the disk."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from aifa.data.bag import Bag, BagWriter
from aifa.exceptions import InputError
from aifa.notices import notices
from aifa.readers.corpora import counts
from aifa.readers.corpora.document import CorpusOptions, Document
from aifa.readers.corpora.function_words import StopWords
from aifa.readers.corpora.splitting import VERSION, Splitter
from aifa.readers.corpora.texts import COUNT_FORMATS, detect_format, read_documents
from aifa.readers.corpora.tokens import count_words, normalise
from aifa.readers.corpora.vocabulary import read_vocabulary

# Words that first occur after this many others are too rare to enter a vocabulary.
_MOST_DISTINCT_WORDS = 6_000_000
_LANGUAGE_SAMPLE = 2000

Rows = NDArray[np.int64]
OnText = Callable[[str], object]


class Spool(NamedTuple):
    """A corpus with every word that it holds."""

    bag: Bag
    words: list[str]
    names: list[str] | None
    given: list[str] | None  # the vocabulary that came with it
    stop_words: frozenset[str] = frozenset()  # in the bag, but never counted


def is_counted(paths: Sequence[Path], options: CorpusOptions) -> bool:
    return len(paths) == 1 and detect_format(paths[0], options) in COUNT_FORMATS


def spool_counts(path: Path, options: CorpusOptions, scratch: Path) -> Spool:
    words = read_vocabulary(options.vocabulary or counts.find_vocabulary(path), options.encoding)
    copiers = [counts.copy_triples, counts.copy_unsorted_triples]
    for copy in [counts.copy_ldac] if detect_format(path, options) == "ldac" else copiers:
        with BagWriter(scratch) as writer, suppress(counts.Unsorted):
            copy(path, options.encoding, len(words), writer)
            bag = writer.finish(len(words))
            break
    return Spool(bag, words, None, words)


def spool_matrix(matrix: sparse.csr_array, words: list[str], scratch: Path) -> Spool:
    with BagWriter(scratch) as writer:
        writer.add(np.diff(matrix.indptr), matrix.indices, matrix.data)
        return Spool(writer.finish(len(words)), words, None, words)


def spool_texts(
    documents: Iterable[Document],
    given: list[str] | None,
    scratch: Path,
    splitter: Splitter | None = None,
    on_text: OnText = lambda text: None,
) -> Spool:
    """Without a `splitter`, text is split as in the paper's experiments."""
    ids: dict[str, int] = {}
    names, listed = [], set(given or ())
    with BagWriter(scratch) as writer:
        for document in documents:
            on_text(text := document.plain())
            found = splitter(text) if splitter else count_words(text, listed)
            if len(ids) >= _MOST_DISTINCT_WORDS:
                found = {word: n for word, n in found.items() if word in ids or word in listed}
            columns = [ids.setdefault(word, len(ids)) for word in found]
            writer.add([len(found)], columns, list(found.values()))
            names.append(document.name)
        return Spool(writer.finish(max(len(ids), 1)), list(ids), names, given)


def given_vocabulary(options: CorpusOptions) -> list[str] | None:
    """For text, in the form that its words take."""
    if options.vocabulary is None:
        return None
    words = read_vocabulary(options.vocabulary, options.encoding)
    return list(dict.fromkeys(map(normalise, words)))


def spool_corpus(
    path: Path,
    options: CorpusOptions,
    scratch: Path,
    vocabulary: list[str] | None = None,
    progress: Callable[[Iterable[Document], str], Iterable[Document]] = lambda items, label: items,
    version: int = VERSION,
    stop_words: StopWords | None = None,
    on_text: OnText = lambda text: None,
) -> Spool:
    """`version` is that of the splitting."""
    if is_counted([path], options):
        spool = spool_counts(path, options, scratch)
    else:
        documents = progress(read_documents([path], options), "reading")
        given = vocabulary or given_vocabulary(options)
        spool = spool_texts(documents, given, scratch, Splitter(given or (), version), on_text)
    return with_stop_words(spool, stop_words or StopWords(), str(path))


def with_stop_words(spool: Spool, stop_words: StopWords, source: str) -> Spool:
    """A word that the user lists for a text is counted, even if it is a stop word."""
    if spool.names is None:
        found = stop_words.among(spool.words, source, None)
        return spool._replace(stop_words=frozenset(w for w in spool.words if normalise(w) in found))
    # Languages matter only to the choice of a vocabulary.
    size = 0 if spool.given or not spool.words else min(len(spool.bag), _LANGUAGE_SAMPLE)
    sample = spool.bag.take(np.random.default_rng(0).choice(len(spool.bag), size, replace=False))
    found = stop_words.among(spool.words, source, sample)
    return spool._replace(stop_words=frozenset(found.difference(spool.given or ())))


def _counted(spool: Spool) -> NDArray[np.bool_]:
    counted = np.ones(spool.bag.words, bool)
    counted[[n for n, word in enumerate(spool.words) if word in spool.stop_words]] = False
    return counted


def choose_vocabulary(spool: Spool, rows: Rows, size: int, most_fraction: float = 1.0) -> list[str]:
    """The one that came with the corpus, or else the words in the most of these documents.

    Stop words stay out, and so do those in more than `most_fraction` of the documents.
    """
    unfiltered = spool.names is not None or (most_fraction == 1 and not spool.stop_words)
    if spool.given is not None and unfiltered:
        return spool.given
    spread = np.zeros(spool.bag.words, np.int64)
    for chunk in spool.bag.chunks(rows):
        np.add.at(spread, chunk.indices, 1)
    allowed = _counted(spool)
    common = allowed & (spread > most_fraction * len(rows))
    limit = f"being in over {most_fraction:.0%} of the documents"
    for cause, out in {"stop words": ~allowed & (spread > 0), limit: common}.items():
        if found := sorted(np.flatnonzero(out), key=lambda n: -spread[n]):
            listed = ", ".join(spool.words[n] for n in found[:10])
            notices.warning(f"{len(found):,} words are left out as {cause}, most often: {listed}")
    allowed[common] = False
    if spool.given is not None:
        return list(compress(spool.given, allowed))
    spread[~allowed] = 0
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
    spool: Spool, rows: Rows, vocabulary: list[str], path: Path, source: Path | str
) -> tuple[Bag, Tally]:
    """The chosen documents in the vocabulary's words. Empty ones keep their place."""
    moving, tokens, kept = translation(spool, vocabulary), 0, 0
    counted = _counted(spool)
    with BagWriter(path) as writer:
        for chunk in spool.bag.chunks(rows):
            plain = spool.words == vocabulary and chunk.has_canonical_format and chunk.data.all()
            moved = chunk if plain else (chunk @ moving).sorted_indices()
            tokens += int(chunk.data[counted[chunk.indices]].sum(dtype=float))
            kept += int(moved.data.sum(dtype=float))
            writer.add(np.diff(moved.indptr), moved.indices, moved.data)
        bag = writer.finish(len(vocabulary))
    if not kept:
        raise InputError(f"{source}: no document has a word of the vocabulary")
    lengths = np.diff(bag.offsets)
    empty, single = int((lengths == 0).sum()), int((lengths == 1).sum())
    tally = Tally(len(bag), empty, single, kept, tokens - kept)
    if tally.empty_documents or tally.unseen_tokens:
        notices.warning(
            f"{source}: {tally.empty_documents:,} of {len(bag):,} documents are empty, and "
            f"{tally.unseen_tokens:,} of {tokens:,} words are outside the vocabulary"
        )
    return bag, tally
