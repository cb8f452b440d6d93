"""A slice update of the topics' Dirichlet parameter a, with the topics φ summed out.

A fixed a that is too small explains one trait's words by several sparse traits. Each of those
has only a part of that trait's variation, so τ comes out too high.
"""

import math

import numpy as np
from numba import njit

from aifa.inference.dispersion.model import Indices, Prior
from aifa.inference.dispersion.regrouping import Single, atom_totals

_MOST_TRIES = 200
# log a is normal. The prior leans to sparse topics: a table of few words says little of a, and one
# that is too large blurs the topics and lowers τ. Shared words soon outweigh it.
_CENTRE, _SPREAD = math.log(0.01), 1.0


@njit(cache=True, error_model="numpy")
def _log_posterior(
    log_smoothing: float, counts: Indices, cells: Indices, totals: Indices, vocabulary: int
) -> float:
    """Of log a. `cells[i]` pairs of a word and an atom have `counts[i]` tokens."""
    smoothing = math.exp(log_smoothing)
    total = -(((log_smoothing - _CENTRE) / _SPREAD) ** 2) / 2
    total += len(totals) * math.lgamma(smoothing * vocabulary) - cells.sum() * math.lgamma(
        smoothing
    )
    for tokens in totals:
        total -= math.lgamma(smoothing * vocabulary + tokens)
    for at in range(len(counts)):
        total += cells[at] * math.lgamma(smoothing + counts[at])
    return total


@njit(cache=True, error_model="numpy")
def draw_word_concentration(rng: np.random.Generator, word_counts: Single, present: float) -> float:
    """`word_counts` is V × K."""
    totals = atom_totals(word_counts).astype(np.int64)
    occupied, histogram = np.flatnonzero(totals), np.zeros(totals.max() + 1, np.int64)
    for word in range(len(word_counts)):
        for k in occupied:
            histogram[int(word_counts[word, k])] += 1
    counts = np.flatnonzero(histogram[1:]) + 1
    evidence = counts, histogram[counts], totals[occupied], len(word_counts)
    now, width = math.log(present), 3.0
    level = _log_posterior(now, *evidence) - rng.standard_exponential()
    low = now - width * rng.random()
    high = low + width
    for _ in range(_MOST_TRIES):
        tried = low + (high - low) * rng.random()
        if _log_posterior(tried, *evidence) >= level:
            return math.exp(tried)
        low, high = (tried, high) if tried < now else (low, tried)
    return present


@njit(cache=True)
def with_word_concentration(prior: Prior, value: float) -> Prior:
    """Numba has no `_replace`."""
    return Prior(
        prior.atoms, prior.exponent, prior.concentration, prior.log_upper, value,
        prior.least_shape, prior.most_shape, prior.normaliser, prior.on_means,
    )  # fmt: skip
