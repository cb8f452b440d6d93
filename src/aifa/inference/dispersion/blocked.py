"""The paper's blocked Gibbs sampler in vectorised NumPy: φ, z, λ, τ and the tokens in turn."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import gammaln, xlogy

from aifa.inference.dispersion.mean_kernel import log_priors, log_shape_prior
from aifa.inference.dispersion.model import (
    Array,
    Indices,
    Prior,
    State,
    Tokens,
    documents_of,
    tally,
)
from aifa.inference.dispersion.word_kernel import draw_word_concentration
from aifa.numerics.densities import draw_log_gamma
from aifa.processes.likelihoods import CMP


def _slice(
    rng: np.random.Generator,
    log_density: Callable[[Array], Array],
    now: Array,
    width: Array | float,
) -> Array:
    """Independent slice updates of each element, in a random window that shrinks."""
    level = log_density(now) - rng.standard_exponential(len(now))
    low = now - width * rng.random(len(now))
    high, result, waiting = low + width, now.copy(), np.ones(len(now), bool)
    for _ in range(200):
        result = np.where(waiting, rng.uniform(low, high), result)
        waiting &= ~(log_density(result) >= level)
        if not waiting.any():
            break
        low, high = np.where(result < now, result, low), np.where(result < now, high, result)
    return np.where(waiting, now, result)


def _draw_rows(rng: np.random.Generator, odds: Array, rows: Indices) -> Indices:
    """One draw from each of the listed rows, by a single search of all rows laid end to end."""
    cumulative = np.cumsum(odds / odds.sum(axis=1, keepdims=True))
    found = np.searchsorted(cumulative, rows + rng.uniform(1e-10, 1 - 1e-10, len(rows)))
    return (found - rows * odds.shape[1]).clip(0, odds.shape[1] - 1)


def draw_trait_counts(
    rng: np.random.Generator, used: Indices, log_rates: Array, shape: float
) -> Indices:
    """z given u. One row of odds for each (k, u) that occurs serves all documents."""
    keys = (used * len(log_rates) + np.arange(len(log_rates))).ravel()
    occurs = np.bincount(keys) > 0
    tokens, atoms = np.divmod(np.flatnonzero(occurs)[:, None], len(log_rates))
    z = np.arange(16 + 2 * used.max())
    while True:
        logs = z * (log_rates[atoms] - 1) - shape * gammaln(z + 1) + xlogy(tokens, z)
        logs -= logs.max(axis=1, keepdims=True)
        if logs[:, -1].max() < -35:
            return _draw_rows(rng, np.exp(logs), (np.cumsum(occurs) - 1)[keys]).reshape(used.shape)
        z = np.arange(2 * len(z))


def draw_log_rates(
    rng: np.random.Generator, traits: Indices, log_rates: Array, shape: float, prior: Prior
) -> Array:
    power, weight = prior.exponent + traits.sum(axis=0), prior.concentration + len(traits)

    def log_density(logs: Array) -> Array:
        if prior.on_means:
            counts = traits.sum(axis=0) * logs - len(traits) * CMP(shape).log_normaliser(logs)
            return counts + log_priors(logs, shape, prior)
        inside = power * logs - weight * CMP(shape).log_normaliser(
            np.minimum(logs, prior.log_upper)
        )
        return np.where(logs < prior.log_upper, inside, -np.inf)

    return _slice(
        rng, log_density, log_rates, 6 * np.maximum(1 / power, (max(1, shape) / power) ** 0.5)
    )


def draw_shape(
    rng: np.random.Generator, traits: Indices, log_rates: Array, shape: float, prior: Prior
) -> float:
    """A prior without its normaliser means the paper's shortcut, which drops all of p(λ | τ)."""
    histogram = np.bincount(traits.ravel())
    log_factorials = histogram @ gammaln(np.arange(len(histogram)) + 1)
    weight = len(traits) + prior.concentration * prior.normaliser.any()
    ends = np.log([prior.least_shape, prior.most_shape])
    log_normaliser = np.polynomial.Chebyshev(prior.normaliser, ends)

    def log_density(log_shape: Array) -> Array:
        if not ends[0] < log_shape[0] < ends[1]:
            return np.full(1, -np.inf)
        tried = math.exp(log_shape[0])
        counts = -tried * log_factorials - weight * CMP(tried).log_normaliser(log_rates).sum()
        if prior.on_means:
            counts += log_shape_prior(log_shape[0])
            return np.full(1, counts + log_priors(log_rates, tried, prior).sum())
        return counts + log_shape - prior.atoms * log_normaliser(log_shape)

    width = min(8 / math.sqrt(1 + log_factorials), 4)
    return math.exp(_slice(rng, log_density, np.log([shape]), width)[0])


def advance(
    rng: np.random.Generator, state: State, tokens: Tokens, prior: Prior, iterations: int,
    learnt: Array | None = None,
) -> Array:  # fmt: skip
    """Returns τ after each iteration. Unless `learnt` is empty, a moves too, and fills it."""
    documents, shapes = documents_of(tokens), np.empty(iterations)
    pairs, pair_of = np.unique(documents * tokens.vocabulary + tokens.words, return_inverse=True)
    pair_documents, pair_words = np.divmod(pairs, tokens.vocabulary)
    for iteration in range(iterations):
        word_counts = tally(state.atoms_of, tokens.words, (prior.atoms, tokens.vocabulary))
        if learnt is not None and len(learnt):
            # This sums φ out, so it must come just before φ is drawn.
            by_word = np.ascontiguousarray(word_counts.T, np.float32)
            learnt[iteration] = draw_word_concentration(rng, by_word, prior.word_concentration)
            prior = prior._replace(word_concentration=float(learnt[iteration]))
        logs = draw_log_gamma(rng, prior.word_concentration + word_counts)
        topics = np.exp(logs - logs.max(axis=1, keepdims=True))
        topics /= topics.sum(axis=1, keepdims=True)
        used = tally(documents, state.atoms_of, (len(tokens.offsets) - 1, prior.atoms))
        traits = draw_trait_counts(rng, used, state.log_rates, state.shape[0])
        state.log_rates[:] = draw_log_rates(rng, traits, state.log_rates, state.shape[0], prior)
        shapes[iteration] = state.shape[0] = draw_shape(
            rng, traits, state.log_rates, state.shape[0], prior
        )
        # Only the atoms with z > 0 can take a document's tokens.
        active = np.argsort(traits == 0, axis=1, kind="stable")[
            :, : max(1, (traits > 0).sum(axis=1).max())
        ]
        odds = (
            np.take_along_axis(traits, active, 1)[pair_documents]
            * topics[active[pair_documents], pair_words[:, None]]
        )
        state.atoms_of[:] = active[documents, _draw_rows(rng, odds, pair_of)]
    return shapes
