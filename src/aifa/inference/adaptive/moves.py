"""Merging and deleting topics when a bound on the evidence gains, after Hughes, Kim and Sudderth.

The bound is Σ_d ℓ_d − Σ_k c_k. ℓ_d is a document's variational bound given the topics φ, and c_k
is what integrating φ_k out costs: its words' log likelihood at φ_k, less their log evidence. A move
changes the c of one or two topics, and the ℓ of the documents that use them. A sample of those is
fitted again under the proposal.
"""

from collections.abc import Callable, Iterable

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from aifa.inference.adaptive.topics import Topics
from aifa.inference.topics.state import Array

_TRIAL_DOCUMENTS, _LEAST_USE = 200, 0.01
# Proposals come with the likeliest first, so a round ends after so many refusals in a row.
_PATIENCE = 12
_EMPTY = 0.5  # words


def _log_rising(start: Array, counts: Array) -> Array:
    """A lower bound on E log Γ(start + n) − log Γ(start), for a whole number n with this mean.

    Below 1 it is the chord. The curve there would charge every topic in every document.
    """
    return np.minimum(counts, 1) * (gammaln(start + np.maximum(counts, 1)) - gammaln(start))


def cost(counts: np.ndarray, smoothing: Array) -> float:
    counts, prior = counts.astype(float), smoothing.sum()
    size = counts.sum() + prior
    evidence = _log_rising(smoothing, counts).sum() - gammaln(size) + gammaln(prior)
    return float(counts @ np.log((counts + smoothing) / size) - evidence)


def bounds(topics: Topics, documents: sparse.csr_array) -> Array:
    """ℓ for each document. None may be empty."""
    found, counts = topics.fit(documents), documents.data.astype(float)
    words = np.add.reduceat(counts * np.log(counts / found.scales), documents.indptr[:-1])
    rows, used = np.nonzero(found.totals)
    prior, totals = topics.prior.astype(float), found.totals[rows, used].astype(float)
    topic_terms = _log_rising(prior[used], totals) - totals * np.log(found.weights[rows, used])
    log_normalisers = gammaln(prior.sum() + documents.sum(axis=1)) - gammaln(prior.sum())
    return words + np.bincount(rows, topic_terms, len(words)) - log_normalisers


class Round:
    """Changes `topics` in place. Each document of the sample stands for `weight` of the corpus."""

    def __init__(
        self, rng: np.random.Generator, topics: Topics, sample: sparse.csr_array, weight: float
    ) -> None:
        self._rng, self._topics, self._sample, self._weight = rng, topics, sample, weight
        self._totals = topics.fit(sample).totals
        self._heir = np.arange(len(topics.prior))

    def _cost(self, *merged: int) -> float:
        return cost(self._topics.counts[:, list(merged)].sum(axis=1), self._topics.smoothing)

    def _change(self, touched: list[int], prior: np.ndarray, column: np.ndarray) -> float:
        """In Σ ℓ, if the prior and the first touched topic were these."""
        topics, uses = self._topics, self._totals[:, touched].sum(axis=1, dtype=float)
        chances = np.minimum(uses / max(uses.sum() / _TRIAL_DOCUMENTS, 0.5), 1)
        # Drawn by luck, a document that hardly uses them would stand for thousands, and decide.
        chances[uses < _LEAST_USE] = 0
        chosen = np.flatnonzero(self._rng.random(len(uses)) < chances)
        if not len(chosen):
            return 0.0
        documents, kept = self._sample[chosen], (topics.prior, topics.table[:, touched[0]].copy())
        before = bounds(topics, documents)
        topics.prior, topics.table[:, touched[0]] = prior, column
        after = bounds(topics, documents)
        topics.prior, topics.table[:, touched[0]] = kept
        return self._weight * float((after - before) @ (1 / chances[chosen]))

    def _merge(self, *pair: int) -> bool | None:
        """None if there is nothing left to decide."""
        topics, (heir, other) = self._topics, self._heir[list(pair)]
        if heir == other:
            return None
        prior, counts = topics.prior.copy(), topics.counts[:, heir] + topics.counts[:, other]
        prior[heir], prior[other] = prior[heir] + prior[other], 0
        column = (counts + topics.smoothing) / (counts + topics.smoothing).sum()
        saved = self._cost(heir) + self._cost(other) - self._cost(heir, other)
        if saved + self._change([heir, other], prior, column) <= 0:
            return False
        topics.prior, topics.counts[:, heir], topics.table[:, heir] = prior, counts, column
        topics.sizes[heir] += topics.sizes[other]
        self._totals[:, heir] += self._totals[:, other]
        self._heir[self._heir == other] = heir
        return True

    def _delete(self, topic: int) -> bool | None:
        topics = self._topics
        if len(topics.used) == 1:
            return None
        prior = topics.prior.copy()
        prior[topic] = 0
        prior *= topics.prior.sum() / prior.sum()
        if self._cost(topic) + self._change([topic], prior, topics.table[:, topic]) <= 0:
            return False
        # Its words go to the topics that its documents turn to, which later moves must know.
        topics.prior, rows = prior, np.flatnonzero(self._totals[:, topic] > 0.5)
        refitted = topics.fit(self._sample[rows]).totals
        gains = np.maximum(refitted - self._totals[rows], 0).sum(axis=0) + 1e-6 * prior
        self._totals[rows] = refitted
        heirs = np.argsort(-gains)[: min(8, len(topics.used))]
        parts = topics.table[:, heirs] * gains[heirs]
        parts *= (topics.counts[:, topic] / parts.sum(axis=1))[:, None]
        topics.counts[:, heirs] += parts
        topics.sizes[heirs] += parts.sum(axis=0)
        smoothed = topics.counts[:, heirs] + topics.smoothing[:, None]
        topics.table[:, heirs] = smoothed / smoothed.sum(axis=0)
        return True

    def _likeness(self) -> tuple[np.ndarray, np.ndarray]:
        """Between the topics in use: copies share their words, and splinters their documents."""
        used = self._topics.used
        words, uses = np.sqrt(self._topics.table[:, used]), np.sqrt(self._totals[:, used])
        uses -= uses.mean(axis=0)
        uses /= np.maximum(np.linalg.norm(uses, axis=0), 1e-6)
        return tuple(part.T @ part - 2 * np.eye(len(used)) for part in (words, uses))

    def _pairs(self, likeness: np.ndarray, used: np.ndarray) -> Iterable[tuple[int, ...]]:
        """Each topic with its two likest, the likest pairs first."""
        nearest = np.argsort(-likeness, axis=1)[:, : min(2, len(used) - 1)]
        pairs = {(min(a, b), max(a, b)) for a, row in enumerate(nearest.tolist()) for b in row}
        return [(used[a], used[b]) for a, b in sorted(pairs, key=lambda p: (-likeness[p], p))]

    def _drop_empty(self) -> None:
        """Moving these changes nothing, so their refusals would use up a round's patience."""
        topics = self._topics
        kept = topics.prior * (topics.sizes >= min(_EMPTY, topics.sizes[topics.used].max()))
        topics.prior = kept * (topics.prior.sum() / kept.sum())

    def run(self) -> None:
        self._drop_empty()
        used = self._topics.used
        for likeness in self._likeness():
            _try(self._merge, self._pairs(likeness, used))
        used = self._topics.used
        sizes, distances = self._topics.sizes[used], 1 - self._likeness()[0].max(axis=1)
        for key in (sizes, distances):
            ranked = used[np.argsort(key, kind="stable")]
            _try(self._delete, [(k,) for k in ranked if self._topics.prior[k]])


def _try(move: Callable[..., bool | None], proposals: Iterable[tuple[int, ...]]) -> None:
    refusals = 0
    for proposal in proposals:
        if (accepted := move(*proposal)) is not None:
            refusals = 0 if accepted else refusals + 1
        if refusals == _PATIENCE:
            break
