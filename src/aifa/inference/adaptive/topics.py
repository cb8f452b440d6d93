"""A set of topics while it is fitted, and what it makes of documents."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from aifa.inference.adaptive import kernel
from aifa.inference.topics.local import pad_topics
from aifa.inference.topics.state import Array, Single


class Found(NamedTuple):
    """The kernel's u, N and s for some documents."""

    weights: Single  # documents × padded topics
    totals: Single  # the same
    scales: Single  # one for each entry


def _csr_indices(documents: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    return documents.indptr.astype(np.int64), documents.indices.astype(np.int64)


class Topics:
    """φ_k ∝ `counts` + `smoothing`, and a document's topic proportions are Dirichlet(`prior`).

    Topic axes are padded. A topic whose prior is 0 is padding, or has been removed.
    """

    def __init__(
        self, counts: np.ndarray, prior: Array, smoothing: Array, shrinkage: float
    ) -> None:
        self.counts, self.prior = pad_topics(counts), pad_topics(prior)
        self.smoothing, self.shrinkage = smoothing, shrinkage
        self.sizes, self.table = self.counts.sum(axis=0, dtype=float), pad_topics(counts)
        self.refresh()

    @property
    def used(self) -> np.ndarray:
        return np.flatnonzero(self.prior)

    @property
    def inverses(self) -> Single:
        return (1 / (self.sizes + self.smoothing.sum())).astype(np.float32)

    def refresh(self) -> None:
        np.add(self.counts, self.smoothing[:, None].astype(np.float32), out=self.table)
        self.table *= self.inverses

    def only(self, kept: np.ndarray) -> "Topics":
        return Topics(self.counts[:, kept], self.prior[kept], self.smoothing, self.shrinkage)

    def fit(self, documents: sparse.csr_array) -> Found:
        shape = documents.shape[0], len(self.prior)
        found = Found(*(np.zeros(size, np.float32) for size in (shape, shape, documents.nnz)))
        counts = documents.data.astype(np.float32, copy=False)
        kernel.fit_documents(
            self.table, self.prior, float(self.shrinkage), *_csr_indices(documents), counts, *found
        )
        return found

    def blend(self, batch: sparse.csr_array, found: Found, rate: float, documents: int) -> None:
        """Move towards what this batch would give if it were the whole corpus."""
        gain = rate * documents / batch.shape[0]
        self.sizes = (1 - rate) * self.sizes + gain * found.totals.sum(axis=0, dtype=float)
        kernel.blend(
            self.counts, self.table, 1.0 - rate, gain, self.smoothing.astype(np.float32),
            self.inverses, *_csr_indices(batch), found.weights, found.scales,
        )  # fmt: skip

    def proportions(self, documents: sparse.csr_array) -> Array:
        proportions = self.fit(documents).totals.astype(float) + self.prior
        return proportions / proportions.sum(axis=1, keepdims=True)
