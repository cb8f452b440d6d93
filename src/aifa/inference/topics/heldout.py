"""The paper's held-out score, for any model that gives topics and topic proportions."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

_OBSERVED = 0.75


class Split(NamedTuple):
    """Two parts of each document that share no word."""

    observed: sparse.csr_array
    held_out: sparse.csr_array


def split_documents(rng: np.random.Generator, documents: sparse.csr_array) -> Split:
    """By distinct words. A document with fewer than two has nothing held out."""
    held = np.zeros(documents.nnz, bool)
    for start, length in zip(documents.indptr, np.diff(documents.indptr), strict=False):
        if length > 1:
            held[
                start + rng.choice(length, max(1, round((1 - _OBSERVED) * length)), replace=False)
            ] = True
    parts = documents.copy(), documents.copy()
    for part, dropped in zip(parts, (held, ~held), strict=True):
        part.data[dropped] = 0
        part.eliminate_zeros()
    return Split(*parts)


def each_document(documents: sparse.csr_array) -> Iterator[tuple[NDArray, NDArray]]:
    for start, end in pairwise(documents.indptr):
        yield documents.indices[start:end], documents.data[start:end].astype(float)


def document_scores(
    proportions: NDArray, topic_word: NDArray, held_out: sparse.csr_array
) -> NDArray:
    """Each document's mean log probability per held-out token, or NaN if it has none."""
    by_word = np.ascontiguousarray(topic_word.T)
    return np.array(
        [
            counts @ np.log(by_word[words] @ mixture) / counts.sum() if len(words) else np.nan
            for mixture, (words, counts) in zip(proportions, each_document(held_out), strict=True)
        ]
    )
