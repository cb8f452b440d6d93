"""Corpora that a caller holds in memory: texts, lists of words, DataFrames and matrices."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from os import PathLike
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from aifa.data.bag import LARGEST_COUNT
from aifa.exceptions import InputError
from aifa.readers.corpora.document import Document
from aifa.readers.corpora.records import confirm_key, is_words, text_key
from aifa.readers.tables.in_memory import is_frame

IN_MEMORY = "the documents"
Documents: TypeAlias = Iterable[object] | sparse.sparray | sparse.spmatrix  # or a DataFrame


class Counts(NamedTuple):
    matrix: sparse.csr_array
    words: list[str] | None  # a DataFrame's columns


def _counts(matrix: Documents, words: list[str] | None = None) -> Counts:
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


def _documents(items: Iterable[object]) -> Iterator[Document]:
    import pandas as pd

    for number, item in enumerate(items, 1):
        item = item.tolist() if isinstance(item, np.ndarray) else item
        if is_words(item):
            item = " ".join(item)
        elif not isinstance(item, str) and pd.isna(item) is not True:
            raise InputError(f"{IN_MEMORY}, row {number}: is {type(item).__name__}, not a text")
        yield Document(f"row {number}", item if isinstance(item, str) else "")


def _is_numbers(row: object) -> bool:
    first = row[:1] if isinstance(row, list | tuple | np.ndarray) else ()
    return any(np.asarray(value).dtype.kind in "biuf" for value in first)


def textual_columns(documents: Documents) -> list[str]:
    dtypes = documents.dtypes.items() if is_frame(documents) else ()
    return [str(name) for name, dtype in dtypes if dtype.kind not in "biufMm"]


def texts_or_counts(documents: Documents, column: str | None = None) -> Iterator[Document] | Counts:
    """A missing text is an empty document. Texts are not copied, and may come from a generator."""
    if isinstance(documents, str | bytes | PathLike | Mapping):
        raise InputError("pass a list of texts, not one text, a file's name or a dict")
    if is_frame(documents):
        names, textual = list(map(str, documents.columns)), textual_columns(documents)
        if not textual and column is None:
            numbered = list(documents.columns) == list(range(len(names)))
            return _counts(documents.to_numpy(float, na_value=np.nan), None if numbered else names)
        choices = names if column else textual
        key = text_key(IN_MEMORY, choices, column, "text_column, or pass that column")
        head = [dict(zip(names, row, strict=True)) for row in documents.iloc[:50].to_numpy()]
        confirm_key(IN_MEMORY, key, head, column)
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
