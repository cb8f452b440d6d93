"""Draws of sizes from `WeightedGamma` and `WeightedBeta`, which are mixtures of w's terms."""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from aifa.numerics.weight import POWER

_MOST_TRIES = 300


@njit(cache=True)
def softplus(x: float) -> float:
    return max(x, 0.0) + math.log1p(math.exp(-abs(x)))


@njit(cache=True)
def _log_thinned_mass(shape: float, log_scale: float) -> float:
    """Of θ^(e−1) exp(−θ) (1 − exp(−sθ)), which is a mixture of Gamma(e + 1, 1 + r) over r < s."""
    length = softplus(log_scale)
    log_length = math.log(length) if log_scale > -30 else log_scale
    steepness = max(abs(shape) * length, 1e-100)
    whole = math.lgamma(shape + 1) + log_length + max(-shape * length, 0.0)
    return whole + math.log(-math.expm1(-steepness) / steepness)


@njit(cache=True)
def _draw_thinned(rng: np.random.Generator, shape: float, length: float) -> float:
    """log(1 + r) is a truncated exponential, drawn from the end where it is most likely."""
    steepness = max(abs(shape) * length, 1e-100)
    fraction = -math.log1p(rng.random() * math.expm1(-steepness)) / steepness
    drawn = math.log(rng.standard_gamma(shape + 2)) - rng.standard_exponential() / (shape + 1)
    return drawn - length * (1 - fraction if shape < 0 else fraction)


@njit(cache=True)
def _accumulate(logs: NDArray) -> None:
    top, total = logs.max(), 0.0
    for term in range(len(logs)):
        total += math.exp(logs[term] - top)
        logs[term] = total


@njit(cache=True)
def _pick(totals: NDArray, uniform: float) -> int:
    term = 0
    while term < len(totals) - 1 and totals[term] <= uniform * totals[-1]:
        term += 1
    return term


@njit(cache=True)
def draw_weighted_gammas(
    rng: np.random.Generator, shapes: NDArray, members: NDArray, log_scale: float, bumps: NDArray
) -> NDArray:
    """A log size for each index into the shapes, at τ = 1."""
    terms, length = 1 + bumps.shape[1], softplus(log_scale)
    growths, chances = np.empty(terms), np.empty((len(shapes), terms))
    for term in range(1, terms):
        growths[term] = softplus(log_scale + math.log(bumps[1, term - 1]))
    for row, shape in enumerate(shapes):
        chances[row, 0] = _log_thinned_mass(shape, log_scale)
        constant = math.lgamma(shape + POWER) + POWER * log_scale
        for term in range(1, terms):
            chances[row, term] = bumps[0, term - 1] + constant - (shape + POWER) * growths[term]
        _accumulate(chances[row])

    drawn = np.empty(len(members))
    for atom, row in enumerate(members):
        term = _pick(chances[row], rng.random())
        if term:
            drawn[atom] = math.log(rng.standard_gamma(shapes[row] + POWER)) - growths[term]
        else:
            drawn[atom] = _draw_thinned(rng, shapes[row], length)
    return drawn


@njit(cache=True)
def _log_beta(a: float, log_b: float) -> float:
    b = math.exp(min(log_b, 100.0))
    if b > 1e6 * a:
        return math.lgamma(a) - a * (log_b + math.log1p((a - 1) / (2 * b)))
    return math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)


@njit(cache=True)
def _log_gamma_variable(rng: np.random.Generator, shape: float) -> float:
    if shape >= 1:
        return math.log(rng.standard_gamma(shape))
    return math.log(rng.standard_gamma(shape + 1)) - rng.standard_exponential() / shape


@njit(cache=True)
def _try_thinning(
    rng: np.random.Generator, shape: float, tail: float, log_rate: float, log_scale: float
) -> float:
    """A draw of the envelope, or NaN if it is rejected. y is −log(1 − θ).

    For a rare atom, the term in y is a gamma's times (y/2 / sinh(y/2))^(1−e) ≤ 1. For a common one,
    which has no `log_rate`, it is a beta's times 1 − exp(−sy).
    """
    if math.isnan(log_rate):
        odds = _log_gamma_variable(rng, shape) - _log_gamma_variable(rng, tail)
        kept = rng.standard_exponential() < math.exp(min(log_scale, 600.0)) * softplus(odds)
        return -softplus(-odds) if kept else math.nan
    log_y = _draw_thinned(rng, shape, softplus(log_scale - log_rate)) - log_rate
    if log_y < -20:
        return log_y
    y = math.exp(log_y)
    log_size = math.log(-math.expm1(-y))
    kept = rng.standard_exponential() > (1 - shape) * (log_size + y / 2 - log_y)
    return log_size if kept else math.nan


@njit(cache=True)
def draw_weighted_betas(
    rng: np.random.Generator,
    shapes: NDArray,
    tails: NDArray,
    members: NDArray,
    log_scale: float,
    bumps: NDArray,
) -> NDArray:
    """By rejection, with an envelope in place of the thinning's term. NaN where that fails."""
    terms = 1 + bumps.shape[1]
    chances, log_tails = np.empty((len(shapes), terms)), np.empty((len(shapes), terms))
    log_rates = np.full(len(shapes), math.nan)
    for row, shape in enumerate(shapes):
        log_tail, chances[row, 0] = math.log(tails[row]), math.nan
        if shape <= 1 and 2 * tails[row] + shape > 1:
            log_rate = log_rates[row] = math.log(tails[row] - (1 - shape) / 2)
            chances[row, 0] = _log_thinned_mass(shape, log_scale - log_rate) - shape * log_rate
        elif shape > 0:
            chances[row, 0] = _log_beta(shape, log_tail)
        for term in range(1, terms):
            at = log_tails[row, term] = np.logaddexp(
                log_tail, log_scale + math.log(bumps[1, term - 1])
            )
            chances[row, term] = (
                bumps[0, term - 1] + POWER * log_scale + _log_beta(shape + POWER, at)
            )
        _accumulate(chances[row])

    drawn = np.full(len(members), math.nan)
    for atom, row in enumerate(members):
        for _ in range(0 if math.isnan(chances[row, -1]) else _MOST_TRIES):
            term = _pick(chances[row], rng.random())
            if term:
                rest = log_tails[row, term]
                rest = rest if rest > 70 else _log_gamma_variable(rng, math.exp(rest))
                drawn[atom] = -softplus(rest - math.log(rng.standard_gamma(shapes[row] + POWER)))
            else:
                drawn[atom] = _try_thinning(rng, shapes[row], tails[row], log_rates[row], log_scale)
            if not math.isnan(drawn[atom]):
                break
    return drawn


@njit(cache=True)
def log_left_of_betas(shape: float, tail: float, log_scales: NDArray, bumps: NDArray) -> NDArray:
    """`WeightedBeta`'s integral with 1 − w in place of w."""
    found, log_tail = np.empty(len(log_scales)), math.log(tail)
    for place, log_scale in enumerate(log_scales):
        # Above this the bumps' share is constant, and their logarithms would lose its digits.
        held, left = min(log_scale, max(log_tail, 0.0) + 40), 1.0
        whole = _log_beta(shape, np.logaddexp(log_tail, held))
        for term in range(bumps.shape[1]):
            at = np.logaddexp(log_tail, held + math.log(bumps[1, term]))
            left -= math.exp(bumps[0, term] + POWER * held + _log_beta(shape + POWER, at) - whole)
        found[place] = whole + math.log(left) - shape * (log_scale - held)
    return found


@njit(cache=True)
def log_left_of_gammas(shape: float, rate: float, log_scales: NDArray, bumps: NDArray) -> NDArray:
    """The same for `WeightedGamma`."""
    found, gain = np.empty(len(log_scales)), math.lgamma(shape + POWER) - math.lgamma(shape)
    for place, log_scale in enumerate(log_scales - math.log(rate)):
        held, left = min(log_scale, 40.0), 1.0
        for term in range(bumps.shape[1]):
            fall = (shape + POWER) * softplus(held + math.log(bumps[1, term]))
            left -= math.exp(bumps[0, term] + gain + POWER * held + shape * softplus(held) - fall)
        found[place] = math.log(left) - shape * (softplus(log_scale) + math.log(rate))
    return found + math.lgamma(shape)
