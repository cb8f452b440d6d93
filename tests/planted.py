"""Corpora with known topics, which overlap and differ in size."""

from typing import NamedTuple

import numpy as np
from scipy import sparse


class Planted(NamedTuple):
    topics: int
    documents: int
    length: int
    words: int
    word_concentration: float
    document_concentration: float
    background: float  # the part of each topic that all of them share
    skew: float  # topic k has a size in proportion to k^(−skew)

    def draw(self, rng):
        """The counts, and the topics."""
        common = rng.permutation(1 / np.arange(5, self.words + 5))
        topics = rng.dirichlet(np.full(self.words, self.word_concentration), self.topics)
        topics += self.background * (common / common.sum() - topics)
        sizes = np.arange(1.0, self.topics + 1) ** -self.skew
        shares = rng.dirichlet(self.document_concentration * sizes / sizes.sum(), self.documents)
        counts = rng.poisson(self.length * shares @ topics)
        return sparse.csr_array(counts), topics


def worst_recovery(planted, fitted):
    """The least, over the planted topics, of the cosine with the nearest fitted one."""
    planted, fitted = (rows / np.linalg.norm(rows, axis=1)[:, None] for rows in (planted, fitted))
    return (planted @ fitted.T).max(axis=1).min()
