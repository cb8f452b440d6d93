"""The probability of u tokens at an atom, with its trait count summed out:

    f(u) = S(u) / Z_τ(λ),   S(u) = Σ_z λ^z / z!^τ · Poisson(u | z).

The terms are log-concave in z. Small cases use a table and no exponentials; all others are summed
outwards from the largest term, so no count meets a table's end.

`_nrt=False` tells Numba not to count references to a function's arrays, which would take longer
than these short sums. Such a function cannot allocate.
"""

import math

import numpy as np
from numba import njit
from scipy.stats import poisson

from aifa.inference.dispersion.model import Array, Indices, Prior
from aifa.numerics.cmp import moments

TERMS = 96
_LEFT_OUT = 1e-11
# Below this log λ, the mean and the variance are λ itself, to within 2e-9 of it.
FAINT = -20.0
# Row u holds Poisson(u | z). A last row of ones gives the plain sum of the terms, Z.
_SUM = 64
_POISSON = np.vstack([poisson.pmf(np.arange(_SUM)[:, None], np.arange(TERMS)), np.ones(TERMS)])
_LOGS = np.log(np.maximum(np.arange(float(TERMS)), 1))
# For each z, two smaller numbers whose product it is. The first is 0 if there are none.
_FACTORS = np.array(
    [next(((a, z // a) for a in range(2, z) if z % a == 0), (0, 0)) for z in range(TERMS)],
    np.uint32,
)


@njit(cache=True)
def inverse_powers(shape: float) -> Array:
    """z^(−τ), which all atoms share."""
    powers = np.empty(TERMS)
    for z in range(TERMS):
        a, b = _FACTORS[z, 0], _FACTORS[z, 1]
        powers[z] = powers[a] * powers[b] if a else math.exp(-shape * _LOGS[z])
    return powers


@njit(cache=True, error_model="numpy")
def _log_step(z: float, log_rate: float, shape: float, tokens: int) -> float:
    """The log ratio of term z + 1 to term z."""
    return log_rate - 1 - shape * math.log(z + 1) + (tokens * math.log1p(1 / z) if tokens else 0.0)


@njit(cache=True, error_model="numpy")
def log_series(log_rate: float, shape: float, tokens: int) -> float:
    """log S(u)."""
    if tokens == 0:
        return moments(log_rate - 1, shape)[0]
    low, mode = 0.0, 1.0
    while _log_step(mode, log_rate, shape, tokens) > 0:
        low, mode = mode, 2 * mode
        if mode > 1e10:
            # The rate then promises billions of tokens, which no data here can hold.
            return -math.inf
    while mode - low > 1:
        middle = math.floor((low + mode) / 2)
        low, mode = (
            (middle, mode) if _log_step(middle, log_rate, shape, tokens) > 0 else (low, middle)
        )
    total = 1.0
    for direction in (1.0, -1.0):
        z, term = mode, 1.0
        while z + direction >= 1 and term > _LEFT_OUT * 1e-3 * total:
            term *= math.exp(direction * _log_step(min(z, z + direction), log_rate, shape, tokens))
            z, total = z + direction, total + term
    top = mode * (log_rate - 1) - shape * math.lgamma(mode + 1) + tokens * math.log(mode)
    return top - math.lgamma(tokens + 1) + math.log(total)


@njit(cache=True, error_model="numpy", _nrt=False)
def fill_terms(log_rate: float, powers: Array, most: int, terms: Array) -> int:
    """λ^z / z!^τ, as far as S(0) … S(most) need. Returns how many, or 0 beyond the table."""
    if most >= _SUM:
        return 0
    row = np.uint64(most)
    rate, term, total, last = math.exp(log_rate), 1.0, 1.0, _POISSON[row, 0]
    terms[0] = 1.0
    for z in range(1, TERMS):
        term *= rate * powers[z]
        terms[z], total, last = term, total + term, last + term * _POISSON[row, z]
        if term * _POISSON[row, z] < _LEFT_OUT * last and term < _LEFT_OUT * total:
            return z + 1 if last > 1e-280 and total < 1e280 else 0
    return 0


@njit(cache=True, fastmath={"reassoc", "contract"}, _nrt=False)
def table_series(terms: Array, length: int, tokens: int) -> float:
    total = 0.0
    for z in range(length):
        total += terms[z] * _POISSON[np.uint64(tokens), z]
    return total


@njit(cache=True, _nrt=False)
def total_of(histogram: Indices) -> int:
    total = 0
    for u in range(len(histogram)):
        total += u * histogram[u]
    return total


@njit(cache=True, error_model="numpy", _nrt=False)
def mean_and_variance(
    log_rate: float, shape: float, powers: Array, terms: Array
) -> tuple[float, float]:
    length = fill_terms(log_rate, powers, 0, terms)
    if not length:
        below, above = moments(log_rate - 1e-5, shape)[1], moments(log_rate + 1e-5, shape)[1]
        return (below + above) / 2, max((above - below) / 2e-5, 1e-300)
    total = first = second = 0.0
    for z in range(length):
        total, first, second = total + terms[z], first + z * terms[z], second + z * z * terms[z]
    return first / total, max(second / total - (first / total) ** 2, 1e-300)


@njit(cache=True, error_model="numpy", _nrt=False)
def log_mean_prior(
    log_rate: float, shape: float, powers: Array, prior: Prior, terms: Array
) -> float:
    """The prior on the mean, as a density of log λ. d log μ / d log λ is the variance over μ."""
    if log_rate < FAINT:
        return prior.exponent * log_rate
    mean, variance = mean_and_variance(log_rate, shape, powers, terms)
    if not math.log(mean) < prior.log_upper:
        return -math.inf
    tail = (prior.exponent + prior.concentration) * math.log1p(mean)
    return prior.exponent * math.log(mean) - tail + math.log(variance / mean)


@njit(cache=True, error_model="numpy", _nrt=False)
def log_atom(
    log_rate: float, shape: float, powers: Array, histogram: Indices, prior: Prior, terms: Array
) -> float:
    """The terms of the log posterior in one log λ. `histogram[u]` documents have u tokens there."""
    if log_rate > prior.log_upper and not prior.on_means:
        return -math.inf
    length = fill_terms(log_rate, powers, len(histogram) - 1, terms)
    log_z = math.log(table_series(terms, length, _SUM)) if length else moments(log_rate, shape)[0]
    # At such a Z the atom is hopeless, and its sums would be long.
    if log_z > 1e8:
        return -math.inf
    total = 0.0 if prior.on_means else prior.exponent * log_rate - prior.concentration * log_z
    for tokens in range(len(histogram)):
        documents = histogram[tokens]
        if documents:
            summed = (
                math.log(table_series(terms, length, tokens))
                if length
                else log_series(log_rate, shape, tokens)
            )
            total += documents * (summed - log_z)
    if prior.on_means:
        total += log_mean_prior(log_rate, shape, powers, prior, terms)
    return total


@njit(cache=True, error_model="numpy")
def log_shape_prior(log_shape: float, prior: Prior) -> float:
    """The terms of the log posterior in log τ alone: its uniform prior, and K normalisers."""
    low, high = math.log(prior.least_shape), math.log(prior.most_shape)
    if not low < log_shape < high:
        return -math.inf
    position, later, latest = (2 * log_shape - low - high) / (high - low), 0.0, 0.0
    for coefficient in prior.normaliser[:0:-1]:
        later, latest = coefficient + 2 * position * later - latest, later
    return log_shape - prior.atoms * (prior.normaliser[0] + position * later - latest)
