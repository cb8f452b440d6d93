"""A bag of words on disk: rows of (word, count), and where each document's rows start."""

import mmap
from array import array
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from aifa.exceptions import InputError

MOST_DOCUMENTS = 20_000_000
LARGEST_COUNT = 2**24  # float32 holds every count up to here
_HEADER_BYTES = 128
_RELEASE_ABOVE, _RELEASE_EVERY = 1 << 27, 64


class Bag:
    """Memory-mapped. The entries are an NPY file of uint32 pairs."""

    def __init__(self, path: Path, offsets: NDArray[np.int64], words: int) -> None:
        self.offsets, self.words = offsets, words
        if path.stat().st_size != _HEADER_BYTES + 8 * offsets[-1]:
            raise InputError(f"{path}: its length is not that of its corpus")
        with path.open("rb") as stream:
            self._map = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
        self._entries = np.frombuffer(self._map, "<u4", offset=_HEADER_BYTES).reshape(-1, 2)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def take(self, documents: NDArray[np.int64]) -> sparse.csr_array:
        """Documents × words."""
        starts, ends = self.offsets[documents], self.offsets[documents + 1]
        parts, copies = list(map(slice, starts.tolist(), ends.tolist())), [self._entries[:0]]
        for first in range(0, len(parts), _RELEASE_EVERY):
            group = parts[first : first + _RELEASE_EVERY]
            copies.append(np.concatenate([self._entries[part] for part in group]))
            # Mapped pages count as this process's memory, and one document can map 2 MB of them.
            if len(self._map) > _RELEASE_ABOVE:
                self._map.madvise(mmap.MADV_DONTNEED)
        words, counts = np.concatenate(copies).T
        compressed = (
            counts.astype(np.float32),
            words.astype(np.int32),
            np.append(0, np.cumsum(ends - starts)),
        )
        return sparse.csr_array(compressed, shape=(len(documents), self.words))

    def chunks(
        self, documents: NDArray[np.int64] | None = None, size: int = 2000
    ) -> Iterator[sparse.csr_array]:
        documents = np.arange(len(self)) if documents is None else documents
        return (
            self.take(documents[start : start + size]) for start in range(0, len(documents), size)
        )


class BagWriter:
    def __init__(self, path: Path) -> None:
        self._path, self._lengths = path, array("q")
        self._stream: IO[bytes] = path.open("wb")
        self._stream.write(bytes(_HEADER_BYTES))

    def __enter__(self) -> "BagWriter":
        return self

    def __exit__(self, *error: object) -> None:
        self._stream.close()

    def add(self, lengths: Sequence[int] | NDArray, words: ArrayLike, counts: ArrayLike) -> None:
        """Further documents, whose entries follow one another."""
        self._lengths.extend(lengths)
        if len(self._lengths) > MOST_DOCUMENTS:
            raise InputError(f"the corpus has more than {MOST_DOCUMENTS:,} documents, the limit")
        self._stream.write(np.column_stack([words, counts]).astype("<u4").tobytes())

    def finish(self, words: int) -> Bag:
        offsets = np.append(0, np.cumsum(np.array(self._lengths, np.int64)))
        self._stream.seek(0)
        header = {"descr": "<u4", "fortran_order": False, "shape": (int(offsets[-1]), 2)}
        np.lib.format.write_array_header_1_0(self._stream, header)
        self._stream.close()
        return Bag(self._path, offsets, words)
