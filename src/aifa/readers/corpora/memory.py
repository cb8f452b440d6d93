"""Corpora that a caller holds in memory: texts, lists of words, DataFrames and matrices."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from aifa.data.bag import LARGEST_COUNT
from aifa.exceptions import InputError
from aifa.readers.corpora.document import Document
from aifa.readers.corpora.records import is_words, text_key
from aifa.readers.tables.memory import is_frame

IN_MEMORY = "the documents"


class Counts(NamedTuple):
    matrix: sparse.csr_array
    words: list[str] | None  # a DataFrame's columns


def _counts(matrix: Any, words: list[str] | None = None) -> Counts:
    try:
        counts = sparse.csr_array(matrix if sparse.issparse(matrix) else np.asarray(matrix, float))
    except (ValueError, TypeError) as error:
        raise InputError(f"{IN_MEMORY}: needs texts, or rows of counts of one length") from error
    counts = counts.astype(np.float32)
    if counts.ndim != 2 or not ((counts.data >= 0) & (counts.data <= LARGEST_COUNT)).all():
        raise InputError(f"{IN_MEMORY}: needs texts, or a matrix of counts from 0 to 2^24")
    counts.sum_duplicates()
    counts.eliminate_zeros()
    return Counts(counts, words)


def _documents(items: Iterable[Any]) -> Iterator[Document]:
    import pandas as pd

    for number, item in enumerate(items, 1):
        item = item.tolist() if isinstance(item, np.ndarray) else item
        if is_words(item):
            item = " ".join(item)
        elif not isinstance(item, str) and pd.isna(item) is not True:
            raise InputError(f"{IN_MEMORY}, row {number}: is {type(item).__name__}, not a text")
        yield Document(f"row {number}", item if isinstance(item, str) else "")


def _is_numbers(row: Any) -> bool:
    listed = isinstance(row, list | tuple | np.ndarray) and len(row) > 0
    return listed and np.asarray(row[0]).dtype.kind in "biuf"


def texts_or_counts(documents: Any, text_column: str | None = None) -> Iterator[Document] | Counts:
    """A missing text is an empty document. Texts are not copied, and may come from a generator."""
    if isinstance(documents, str | bytes | PathLike | Mapping):
        raise InputError("pass a list of texts, not one text, a file's name or a dict")
    if is_frame(documents):
        names = list(map(str, documents.columns))
        textual = [n for n, dtype in enumerate(documents.dtypes) if dtype.kind not in "biufMm"]
        if not textual and text_column is None:
            numbered = list(documents.columns) == list(range(len(names)))
            return _counts(documents.to_numpy(float, na_value=np.nan), None if numbered else names)
        choices = names if text_column else [names[n] for n in textual]
        key = text_key(IN_MEMORY, choices, text_column, "text_column, or pass that column")
        return _documents(documents.iloc[:, names.index(key)])
    if sparse.issparse(documents):
        return _counts(documents)
    if not isinstance(documents, Iterable):
        raise InputError(f"{IN_MEMORY}: needs texts or counts, not {type(documents).__name__}")
    rest = iter(documents)
    first = list(islice(rest, 1))
    items = chain(first, rest)
    if not any(map(_is_numbers, first)):
        return _documents(items)
    return _counts(documents if isinstance(documents, np.ndarray) else list(items))
