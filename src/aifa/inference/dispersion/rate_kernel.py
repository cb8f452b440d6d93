"""Slice updates of the rates λ and the shape τ given the tokens' atoms, with z summed out.

τ and λ are tightly coupled: an atom's mean count is about λ^(1/τ). So τ moves along a line on
which every log λ_k shifts by (τ′ − τ)·E log(Z + 1), Z ~ Poisson(mean of u_k), and the means barely
change. The shift depends on u alone, so the map's Jacobian is 1.
"""

import math

import numpy as np
from numba import njit

from aifa.inference.dispersion import series
from aifa.inference.dispersion.model import Array, Indices, Prior, State

# Each window is placed at random and only shrinks. This many halvings mean a non-finite density.
_MOST_TRIES = 200


@njit(cache=True)
def histograms_of(used: Indices, atoms: int) -> tuple[Indices, Indices]:
    """For each atom, how many documents have u tokens: one array, and each atom's start in it."""
    starts = np.zeros(atoms + 1, np.int64)
    for row in used:
        for k in range(atoms):
            starts[k + 1] = max(starts[k + 1], row[k] + 1)
    starts = np.cumsum(starts)
    counts = np.zeros(starts[-1], np.int64)
    for row in used:
        for k in range(atoms):
            counts[starts[k] + row[k]] += 1
    return counts, starts


@njit(cache=True)
def _total(histogram: Indices) -> int:
    return int((histogram * np.arange(len(histogram))).sum())


@njit(cache=True, error_model="numpy")
def update_rates(
    rng: np.random.Generator, state: State, counts: Indices, starts: Indices, prior: Prior
) -> None:
    shape = state.shape[0]
    powers, terms = series.inverse_powers(shape), np.empty(series.TERMS)
    for k in range(prior.atoms):
        histogram, now = counts[starts[k] : starts[k + 1]], state.log_rates[k]
        total = _total(histogram)
        width = 8 * max(1.0, shape) / math.sqrt(total) if total else 4 + 4 / prior.exponent
        level = (
            series.log_atom(now, shape, powers, histogram, prior, terms)
            - rng.standard_exponential()
        )
        low = now - width * rng.random()
        high = low + width
        for _ in range(_MOST_TRIES):
            tried = low + (high - low) * rng.random()
            if series.log_atom(tried, shape, powers, histogram, prior, terms) >= level:
                state.log_rates[k] = tried
                break
            low, high = (tried, high) if tried < now else (low, tried)


@njit(cache=True)
def shear(mean: float) -> float:
    """E log(Z + 1) for Z ~ Poisson(mean). Any function of u is valid; this one is efficient."""
    if mean > 30:
        return math.log(mean + 0.5)
    term, total = math.exp(-mean), 0.0
    for z in range(1, int(10 + 3 * mean)):
        term *= mean / z
        total += term * math.log(z + 1)
    return total


@njit(cache=True, error_model="numpy")
def _log_sheared(
    log_shape: float, state: State, slopes: Array, counts: Indices, starts: Indices, prior: Prior
) -> float:
    total, shape = series.log_shape_prior(log_shape, prior), math.exp(log_shape)
    powers, terms = series.inverse_powers(shape), np.empty(series.TERMS)
    for k in range(prior.atoms):
        if total == -math.inf:
            break
        log_rate = state.log_rates[k] + (shape - state.shape[0]) * slopes[k]
        total += series.log_atom(
            log_rate, shape, powers, counts[starts[k] : starts[k + 1]], prior, terms
        )
    return total


@njit(cache=True, error_model="numpy")
def update_shape(
    rng: np.random.Generator, state: State, counts: Indices, starts: Indices, prior: Prior
) -> None:
    slopes, documents = np.empty(prior.atoms), counts[: starts[1]].sum()
    for k in range(prior.atoms):
        slopes[k] = shear(_total(counts[starts[k] : starts[k + 1]]) / documents)
    # Mostly a window that suits well-determined data, sometimes one that crosses a flat tail.
    now, width = math.log(state.shape[0]), 0.4 if rng.random() < 0.7 else 3.0
    level = _log_sheared(now, state, slopes, counts, starts, prior) - rng.standard_exponential()
    low = now - width * rng.random()
    high = low + width
    for _ in range(_MOST_TRIES):
        tried = low + (high - low) * rng.random()
        if _log_sheared(tried, state, slopes, counts, starts, prior) >= level:
            state.log_rates[:] += (math.exp(tried) - state.shape[0]) * slopes
            state.shape[0] = math.exp(tried)
            return
        low, high = (tried, high) if tried < now else (low, tried)
