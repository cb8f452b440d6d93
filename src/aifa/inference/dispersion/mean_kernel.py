"""Under the prior on means: a slice update of τ that holds every trait's mean.

In the coordinates (log τ, log μ_k) the prior of the means does not depend on τ, and drops out.
"""

import math

import numpy as np
from numba import njit

from aifa.inference.dispersion import series
from aifa.inference.dispersion.model import Array, Indices, Prior, State
from aifa.inference.dispersion.regrouping import mean_and_slope, rate_for

_MOST_TRIES = 200
# 95% of the prior lies between 1/19 and 19. Beyond, the likelihood is often flat, and under a
# log-uniform prior that plateau would carry the interval away from a τ such as 4.
_LOG_SHAPE_SPREAD = 1.5


@njit(cache=True)
def log_shape_prior(log_shape: float) -> float:
    return -((log_shape / _LOG_SHAPE_SPREAD) ** 2) / 2


@njit(cache=True, error_model="numpy")
def _log_posterior(
    shape: float, log_rates: Array, moving: Indices, counts: Indices, starts: Indices, prior: Prior
) -> float:
    total = log_shape_prior(math.log(shape))
    powers, terms = series.inverse_powers(shape), np.empty(series.TERMS)
    for k in moving:
        histogram = counts[starts[k] : starts[k + 1]]
        total += series.log_atom(log_rates[k], shape, powers, histogram, prior, terms)
        total -= series.log_mean_prior(log_rates[k], shape, powers, prior, terms)
    return total


@njit(cache=True, error_model="numpy")
def update_shape(
    rng: np.random.Generator, state: State, counts: Indices, starts: Indices, prior: Prior
) -> None:
    moving, log_rates = np.flatnonzero(state.log_rates >= series.FAINT), state.log_rates.copy()
    # No comprehension: after one, Numba drops the write to `state.shape` as dead code.
    means = np.empty(len(moving))
    for place, k in enumerate(moving):
        means[place] = mean_and_slope(log_rates[k], state.shape[0])[0]
    level = _log_posterior(state.shape[0], log_rates, moving, counts, starts, prior)
    level -= rng.standard_exponential()
    now, width = math.log(state.shape[0]), 3.0
    low = now - width * rng.random()
    low, high = max(low, math.log(prior.least_shape)), min(low + width, math.log(prior.most_shape))
    for _ in range(_MOST_TRIES):
        tried = low + (high - low) * rng.random()
        shape = math.exp(tried)
        for place, k in enumerate(moving):
            log_rates[k] = rate_for(means[place], shape)[0]
        if _log_posterior(shape, log_rates, moving, counts, starts, prior) >= level:
            state.log_rates[:], state.shape[0] = log_rates, shape
            return
        low, high = (tried, high) if tried < now else (low, tried)


@njit(cache=True, error_model="numpy")
def log_priors(log_rates: Array, shape: float, prior: Prior) -> Array:
    """Of each log λ, for the blocked sampler."""
    powers, terms = series.inverse_powers(shape), np.empty(series.TERMS)
    return np.array([series.log_mean_prior(at, shape, powers, prior, terms) for at in log_rates])
