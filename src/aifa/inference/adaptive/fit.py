"""Online EM for the HDP, with its concentrations learnt and its surplus topics removed.

π ~ the finite prior of DP(γ),  φ_k ~ Dirichlet(η),  a document's topic proportions ~ Dirichlet(απ).
"""

from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import sparse

from aifa.approximations.protocols import SupportsExpectedLogWeights
from aifa.exceptions import FitError
from aifa.inference.adaptive import concentrations, moves
from aifa.inference.adaptive.topics import Found, Topics
from aifa.inference.interfaces import Corpus
from aifa.inference.progress import Progress, no_progress
from aifa.inference.topics.start import nonempty, start_state
from aifa.inference.topics.state import Array, Hyperparameters, Single
from aifa.numerics.seeds import generator

BATCH_SIZE = 500
_SAMPLE, _LEARN_EVERY = 4000, 4
# Batch t has the step size (t + 1)^(−_FORGETTING). From _SETTLING on, the batches are averaged.
_FORGETTING, _SETTLING = 0.4, 0.75
# The parts of the run after which topics are merged and deleted.
_ROUNDS = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85)
# For this part of the run α is held and η is capped. Left free, they settle on what suits the
# start's clusters of documents, which then stay.
_EARLY, _EARLY_DOCUMENT_CONCENTRATION, _EARLY_SMOOTHING = 0.5, 1.5, 0.1
# Until this part a topic is charged less than its cost: it has not yet found its words.
_GROWN = 0.4
# A starting topic needs one of these, or it learns its few documents by heart.
_DOCUMENTS_A_TOPIC, _TOKENS_A_TOPIC, _FEWEST_OPENED = 15, 2000, 10


class Fitted(NamedTuple):
    """The largest topics come first. Those that were removed have no counts, and a weight of 0."""

    word_counts: Single  # V × K
    weights: Array  # π
    document_concentration: float  # α
    word_concentrations: Array  # η, one for each word
    concentration: float  # γ
    shrinkage: float
    opened: int  # the topics that it started with


def default_batches(documents: int) -> int:
    return int(np.clip(documents // BATCH_SIZE, 600, 2000))


def step_sizes(batches: int, whole: bool) -> Iterator[float]:
    """A batch that is the `whole` corpus has no noise to average."""
    settled = round(_SETTLING * batches)
    for number in range(1, batches + 1):
        early = (min(number, settled) + 1) ** _FORGETTING
        yield 0.5 if whole else 1 / (early + max(number - settled, 0) / 2)


def _batches(bag: Corpus, usable: np.ndarray, seed: int) -> Iterator[sparse.csr_array]:
    parts = -(-len(usable) // BATCH_SIZE)
    for sweep in count():
        for part in np.array_split(generator(seed, "pass", sweep).permutation(usable), parts):
            yield bag.take(np.sort(part))


class _Weights:
    """The documents' prior απ, from the tables that the finite prior is given as counts."""

    def __init__(self, prior: Callable[[float], SupportsExpectedLogWeights], tables: Array) -> None:
        self._prior, self.tables = prior, tables
        self.concentration, self.document_concentration = 1.0, _EARLY_DOCUMENT_CONCENTRATION

    def document_prior(self) -> Array:
        prior = self._prior(self.concentration)
        logs = prior.expected_log_weights(np.pad(self.tables, (0, prior.atoms - len(self.tables))))
        weights = np.exp(logs[: len(self.tables)] - logs.max()) + 1e-9
        return self.document_concentration * weights / weights.sum()

    def learn(self, topics: Topics, found: Found, documents: int, early: bool) -> None:
        tables = concentrations.expected_tables(topics, found)[: len(self.tables)]
        self.tables = 0.6 * self.tables + 0.4 * tables * documents / len(found.totals)
        if not early:
            self.document_concentration = concentrations.better_document_concentration(
                self.document_concentration, tables.sum(), found.totals.sum(axis=1, dtype=float)
            )
        self.concentration = concentrations.corpus_concentration(len(tables), self.tables.sum())
        topics.prior[: len(tables)] = self.document_prior()


def fit(
    bag: Corpus,
    prior: Callable[[float], SupportsExpectedLogWeights],
    batches: int,
    start: str,
    seed: int,
    progress: Progress = no_progress,
) -> Fitted:
    """`prior` builds the approximation from the corpus's concentration."""
    usable, rng, atoms = nonempty(bag), generator(seed, "moves"), prior(1.0).atoms
    sample = bag.take(np.sort(rng.choice(usable, min(_SAMPLE, len(usable)), replace=False)))
    weight = len(usable) / sample.shape[0]
    supported = len(usable) / _DOCUMENTS_A_TOPIC, weight * sample.sum() / _TOKENS_A_TOPIC
    opened = min(atoms, int(max(_FEWEST_OPENED, *supported)))
    state = start_state(generator(seed, "start"), bag, opened, Hyperparameters(), start, apart=True)
    weights, shrinkage = (
        _Weights(prior, state.stick_counts + 1),
        concentrations.shrinkage_of(sample),
    )
    smoothing = np.full(bag.words, _EARLY_SMOOTHING)
    topics = Topics(state.word_counts[:, :opened], weights.document_prior(), smoothing, shrinkage)
    rounds, minibatches = {round(part * batches) for part in _ROUNDS}, _batches(bag, usable, seed)
    rates = list(step_sizes(batches, len(usable) <= BATCH_SIZE))
    for number, rate in enumerate(progress(rates, "fitting"), 1):
        found, early = topics.fit(batch := next(minibatches)), number <= _EARLY * batches
        if number % _LEARN_EVERY == 0:
            weights.learn(topics, found, len(usable), early)
        if number % (6 * _LEARN_EVERY) == 0:
            topics.smoothing = concentrations.better_smoothing(topics)
            if early:
                topics.smoothing *= min(1, _EARLY_SMOOTHING / topics.smoothing.mean())
        topics.blend(batch, found, rate, len(usable))
        if not np.isfinite(topics.sizes).all():
            raise FitError(f"batch {number}: the topic model's counts are not finite")
        if number in rounds:
            moves.Round(rng, topics, sample, weight * max(_GROWN * batches / number, 1)).run()
        if number in rounds or number == batches:
            topics = topics.only(topics.used[np.argsort(-topics.sizes[topics.used], kind="stable")])
            kept = topics.prior[topics.used].astype(float)
            weights.tables = kept * weights.tables.sum() / kept.sum()
    spare = 0, atoms - len(kept)
    return Fitted(
        np.pad(topics.counts[:, : len(kept)], [(0, 0), spare]),
        np.pad(kept / kept.sum(), spare),
        weights.document_concentration,
        topics.smoothing,
        weights.concentration,
        shrinkage,
        opened,
    )
