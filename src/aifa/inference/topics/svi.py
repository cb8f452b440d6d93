"""Stochastic variational inference for the modified HDP.

π ~ the finite prior,  β_k ~ Dirichlet(η),  and in each document σ ~ TSB_T(α),
c_t ~ Categorical(π),  z_n ~ Categorical(σ),  w_n ~ Categorical(β_{c_{z_n}}).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from aifa.approximations.protocols import SupportsExpectedLogWeights
from aifa.exceptions import FitError
from aifa.inference.interfaces import Corpus
from aifa.inference.topics import global_kernel, local
from aifa.inference.topics.start import nonempty
from aifa.inference.topics.state import Array, Hyperparameters, Locals, State, Tables
from aifa.numerics.seeds import generator

# A live topic has at least this fraction of the mean number of words in a topic.
_LIVE = 0.05


class Schedule(NamedTuple):
    """Batch t, counted from 1, has step size (t + delay)^(−forgetting)."""

    batch_size: int = 500
    delay: float = 1.0
    forgetting: float = 0.9


def blend(
    state: State, batch: sparse.csr_array, found: Locals, documents: int, rate: float
) -> None:
    """Move the state towards what this batch would give if it were the whole corpus.

    Each row of the batch must have its words in order.
    """
    gain = rate * documents / batch.shape[0]
    csr_indices = batch.indptr.astype(np.int64), batch.indices.astype(np.int64)
    global_kernel.blend_counts(state.word_counts, 1.0 - rate, gain, *csr_indices, *found)
    used = found.topics.sum(axis=1).sum(axis=0, dtype=float)[: len(state.stick_counts)]
    state.stick_counts[:] = (1 - rate) * state.stick_counts + gain * used


def word_fractions(state: State) -> Array:
    totals = global_kernel.column_sums(state.word_counts)[: len(state.stick_counts)]
    return totals / totals.sum()


def is_live(fractions: Array) -> np.ndarray:
    return fractions >= _LIVE / len(fractions)


class Fit:
    """The state changes in place. A batch's documents follow from the seed and its number alone."""

    def __init__(
        self,
        bag: Corpus,
        state: State,
        prior: SupportsExpectedLogWeights,
        settings: Hyperparameters,
        schedule: Schedule,
        seed: int,
        device: str | None = None,
    ) -> None:
        self.state, self.prior, self.settings, self.device = state, prior, settings, device
        self._bag, self._usable, self._schedule = bag, nonempty(bag), schedule
        self.batch_size = min(schedule.batch_size, len(self._usable))
        self._order = lru_cache(2)(lambda n: generator(seed, "pass", n).permutation(self._usable))
        self._tables: Tables | None = None

    def tables(self) -> Tables:
        log_weights = self.prior.expected_log_weights(self.state.stick_counts)
        self._tables = local.make_tables(
            self.state.word_counts, log_weights, self.settings, self._tables
        )
        return self._tables

    def step(self, number: int) -> None:
        sweep, start = divmod((number - 1) * self.batch_size, len(self._usable))
        chosen = self._order(sweep)[start : start + self.batch_size]
        if len(chosen) < self.batch_size:
            chosen = np.append(chosen, self._order(sweep + 1)[: self.batch_size - len(chosen)])
        batch = self._bag.take(chosen)
        batch.sort_indices()
        found = local.fit_documents(self.tables(), batch, self.settings, self.device)
        rate = (number + self._schedule.delay) ** -self._schedule.forgetting
        blend(self.state, batch, found, len(self._usable), rate)
        if not (np.isfinite(self.state.stick_counts).all() and np.isfinite(found.sticks).all()):
            raise FitError(f"batch {number}: the topic model's counts are not finite")

    def proportions(self, documents: sparse.csr_array) -> Array:
        return local.topic_proportions(self.tables(), documents, self.settings, self.device)

    def topic_word(self) -> Array:
        return local.topic_word(self.state.word_counts, self.prior.atoms, self.settings)
