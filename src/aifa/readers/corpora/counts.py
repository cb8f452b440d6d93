"""Corpora that are already counted: UCI, LDA-C and Matrix Market."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from aifa.data.bag import LARGEST_COUNT, MOST_DOCUMENTS, BagWriter
from aifa.exceptions import InputError
from aifa.notices import notices
from aifa.readers.files import open_text, plain_name
from aifa.readers.tables.table import fault_of, not_counts

# Entries that are not in document order are sorted in memory.
MOST_UNSORTED = 30_000_000
_CHUNK_LINES, _CHUNK_CHARACTERS = 200_000, 500_000
_COORDINATE = re.compile(r"coordinate\s+((unsigned-)?integer|real|double|pattern)\s+general")
Fault = tuple[int, str]


class Unsorted(Exception):
    """The entries are not in document order, so they cannot be streamed."""


def find_vocabulary(path: Path) -> Path:
    name = plain_name(path).name
    guesses = [name.replace("docword", "vocab"), f"{name}.vocab", f"{Path(name).stem}.vocab"]
    beside = sorted(f for f in path.parent.iterdir() if f != path and f.is_file())
    guesses = [guess for guess in guesses if "vocab" in guess]
    named = [file for guess in guesses for file in beside if plain_name(file).name == guess]
    generic = [file for file in beside if plain_name(file).stem in ("vocab", "vocabulary")]
    if not named and len(generic) != 1:
        raise InputError(f"{path}: no vocabulary found beside it; name one with --vocabulary")
    return (named or generic)[0]


def _check(place: str, words: NDArray, counts: NDArray, size: int, first: int) -> Fault | None:
    """The first wrong entry, and what is wrong with it."""
    outside = not_counts(words) | (words < first) | (words >= size + first)
    wrong = outside | not_counts(counts) | (counts > LARGEST_COUNT)
    if not wrong.any():
        return None
    index = int(wrong.argmax())
    if outside[index]:
        return index, f"{place} {words[index]:g} is not in {first} to {size + first - 1}"
    return index, fault_of(counts[index], LARGEST_COUNT)


def _ldac_at_once(lines: list[str], size: int) -> tuple[NDArray, NDArray, NDArray] | None:
    """Lengths, words and counts, if the lines hold plain whole numbers and nothing is wrong."""
    lengths = np.array([line.count(":") for line in lines])
    ends = np.cumsum(2 * lengths + 2) - 1
    try:
        values = np.fromstring((" -1 ".join(lines) + " -1").replace(":", " "), np.int64, sep=" ")
    except ValueError:
        return None
    heads = ends - 2 * lengths - 1
    if not np.array_equal(np.flatnonzero(values < 0), ends) or len(values) != ends[-1] + 1:
        return None
    words, counts = np.delete(values, np.append(heads, ends)).reshape(-1, 2).T
    right = (values[heads] == lengths).all() and (words < size).all()
    return (lengths, words, counts) if right and (counts <= LARGEST_COUNT).all() else None


def _ldac_line(place: str, line: str, size: int) -> tuple[list[int], NDArray, NDArray]:
    try:
        values = np.fromstring(line.replace(":", " "), sep=" ")
    except ValueError:
        values = np.empty(0)
    if not len(values) or not len(values) - 1 == 2 * float(values[0]) == 2 * line.count(":"):
        raise InputError(f"{place}: needs N, then N pairs of word:count")
    if found := _check("word", values[1::2], values[2::2], size, 0):
        raise InputError(f"{place}: {found[1]}")
    return [len(values) // 2], values[1::2], values[2::2]


def _ldac_chunks(stream: IO[str]) -> Iterator[dict[int, str]]:
    chunk, characters = {}, 0
    for number, line in enumerate(stream, 1):
        if not line.isspace():
            chunk[number], characters = line, characters + len(line)
        if characters > _CHUNK_CHARACTERS:
            yield chunk
            chunk, characters = {}, 0
    if chunk:
        yield chunk


def copy_ldac(path: Path, encoding: str | None, size: int, writer: BagWriter) -> None:
    with open_text(path, encoding) as stream:
        for chunk in _ldac_chunks(stream):
            if found := _ldac_at_once(list(chunk.values()), size):
                writer.add(*found)
            else:
                for number, line in chunk.items():
                    writer.add(*_ldac_line(f"{path}, line {number}", line, size))


def _read_header(path: Path, stream: IO[str]) -> tuple[list[int], int, int]:
    """Rows, columns and entries; the numbers on an entry's line; the lines read."""
    sizes: list[str] = []
    width = 3
    for number, line in enumerate(stream, 1):
        if line.lower().startswith("%%matrixmarket"):
            if not _COORDINATE.search(line.lower()):
                raise InputError(f"{path}: a corpus needs Matrix Market's coordinate, general form")
            width = 2 if "pattern" in line.lower() else 3
        elif not line.startswith("%"):
            sizes += line.split()
        if len(sizes) == 3 and all(size.isdecimal() and len(size) < 19 for size in sizes):
            return [int(size) for size in sizes], width, number
        if len(sizes) >= 3:
            break
    raise InputError(f"{path}: must start with its numbers of documents, words and entries")


def _parse(path: Path, lines: list[str], before: int, width: int) -> NDArray:
    try:
        values = np.loadtxt(lines, comments=None, ndmin=2)
        if values.shape[1] == width:
            return values if width == 3 else np.column_stack([values, np.ones(len(values))])
    except ValueError:
        pass
    shape = re.compile(rf"\s*(([-+]?[\d.]+([eE][-+]?\d+)?(\s+|$)){{{width}}})?", re.ASCII)
    wrong = next((n for n, line in enumerate(lines) if not shape.fullmatch(line)), 0)
    raise InputError(f"{path}, line {before + wrong + 1}: needs a document, a word and a count")


def _triples(path: Path, encoding: str | None, size: int) -> Iterator[tuple[int, NDArray]]:
    """The number of documents, with each chunk of zero-based (document, word, count)."""
    with open_text(path, encoding) as stream:
        (documents, words, entries), width, before = _read_header(path, stream)
        transposed = words != size and documents == size
        if transposed:
            documents, words = words, documents
            notices.warning(f"{path}: its rows match the vocabulary, so its columns are documents")
        if words != size:
            raise InputError(f"{path}: has {words} words, but its vocabulary has {size}")
        if documents > MOST_DOCUMENTS:
            raise InputError(f"{path}: has more than {MOST_DOCUMENTS:,} documents, the limit")
        while lines := list(islice(stream, _CHUNK_LINES)):
            if not all(map(str.isspace, lines)):
                values = _parse(path, lines, before, width)
                values = values[:, [1, 0, 2]] if transposed else values
                found = _check("word", values[:, 1], values[:, 2], words, 1)
                if found := found or _check("document", values[:, 0], values[:, 2], documents, 1):
                    filled = [n for n, line in enumerate(lines, before + 1) if not line.isspace()]
                    raise InputError(f"{path}, line {filled[found[0]]}: {found[1]}")
                entries -= len(values)
                yield documents, (values - [1, 1, 0]).astype(np.int32)
            before += len(lines)
    if entries:
        gap = f"{abs(entries)} {'fewer' if entries > 0 else 'more'}"
        raise InputError(f"{path}: has {gap} entries than its header says")


def copy_triples(path: Path, encoding: str | None, size: int, writer: BagWriter) -> None:
    lengths, last = np.zeros(0, np.int64), 0
    for documents, chunk in _triples(path, encoding, size):
        if (np.diff(chunk[:, 0], prepend=last) < 0).any():
            raise Unsorted
        lengths = lengths if len(lengths) else np.zeros(documents, np.int64)
        lengths[last : chunk[-1, 0] + 1] += np.bincount(chunk[:, 0] - last)
        last = chunk[-1, 0]
        writer.add([], chunk[:, 1], chunk[:, 2])
    writer.add(lengths, [], [])


def copy_unsorted_triples(path: Path, encoding: str | None, size: int, writer: BagWriter) -> None:
    chunks = list(islice(_triples(path, encoding, size), MOST_UNSORTED // _CHUNK_LINES + 1))
    if len(chunks) * _CHUNK_LINES > MOST_UNSORTED:
        raise InputError(f"{path}: over {MOST_UNSORTED:,} entries must be sorted by document")
    triples = np.concatenate([chunk for _, chunk in chunks])
    triples = triples[np.argsort(triples[:, 0], kind="stable")]
    writer.add(np.bincount(triples[:, 0], minlength=chunks[0][0]), triples[:, 1], triples[:, 2])
