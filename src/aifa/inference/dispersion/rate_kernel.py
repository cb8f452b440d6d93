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
def histograms_of(
    state: State, documents: Indices, used: Indices, longest: int
) -> tuple[Indices, Indices]:
    """For each atom, how many documents have u tokens: one array, and each atom's start in it.

    Most of `used` is 0, so the tokens are counted instead. `documents` gives that of each.
    """
    atoms, atoms_of = used.shape[1], state.atoms_of
    tokens, starts = np.zeros((atoms, longest + 1), np.int32), np.zeros(atoms + 1, np.int64)
    for token in range(len(documents)):
        own = np.uint64(atoms_of[token])
        tokens[own, np.uint64(used[np.uint64(documents[token]), own])] += 1
    for k in range(atoms):
        most = longest
        while most and not tokens[k, np.uint64(most)]:
            most -= 1
        starts[k + 1] = starts[k] + most + 1
    counts = np.empty(starts[-1], np.int64)
    for k in range(atoms):
        counts[starts[k]] = len(used)
        for u in range(1, starts[k + 1] - starts[k]):
            counts[starts[k] + u] = tokens[k, u] // u
            counts[starts[k]] -= counts[starts[k] + u]
    return counts, starts


@njit(cache=True, error_model="numpy")
def update_rates(
    rng: np.random.Generator, state: State, counts: Indices, starts: Indices, prior: Prior
) -> None:
    shape = state.shape[0]
    powers, terms = series.inverse_powers(shape), np.empty(series.TERMS)
    for k in range(prior.atoms):
        histogram, now = counts[starts[k] : starts[k + 1]], state.log_rates[k]
        total = series.total_of(histogram)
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
        slopes[k] = shear(series.total_of(counts[starts[k] : starts[k + 1]]) / documents)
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
