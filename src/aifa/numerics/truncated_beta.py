"""Exact draws from a beta distribution cut to an interval, on the log scale.

In t = log θ the density exp(a·t + (b−1)·log(1−eᵗ)) is log-concave for b ≥ 1 and any a, so
rejection from a flat top with exponential sides is exact. It needs no distribution function: that
does not exist at a = 0 (an unused atom) and underflows far in the tails.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray


@njit(cache=True)
def _log_density(t: float, a: float, b: float) -> float:
    if b == 1:
        return a * t
    if t >= 0:
        return -math.inf
    return a * t + (b - 1) * (math.log(-math.expm1(t)) if t > -1 else math.log1p(-math.exp(t)))


@njit(cache=True)
def _side(mode: float, end: float, a: float, b: float) -> tuple[float, float, float]:
    """The envelope from the mode towards `end`: its flat length, then its rate and mass beyond."""
    room, sign = abs(end - mode), math.copysign(1.0, end - mode)
    top = _log_density(mode, a, b)
    flat = min(room, 1 / (abs(a) + b))
    while flat < room and top - _log_density(mode + sign * flat, a, b) < 1:
        flat = min(room, 2 * flat)
    while top - _log_density(mode + sign * flat / 2, a, b) > 1:
        flat /= 2
    if flat >= room:
        return room, 1.0, 0.0
    drop = top - _log_density(mode + sign * flat, a, b)
    # By concavity the density stays under the chord from the mode, continued.
    rate = drop / flat
    return flat, rate, math.exp(-drop) * -math.expm1(-rate * (room - flat)) / rate


@njit(cache=True)
def draw_log_truncated_beta(
    rng: np.random.Generator, a: float, b: float, log_low: float, log_high: float
) -> float:
    """log θ, for θ^(a−1) (1−θ)^(b−1) between the bounds. Needs b ≥ 1, and a > 0 if low is 0."""
    if log_low >= log_high:
        return log_high
    mode = -math.log1p((b - 1) / a) if a > 0 else -math.inf
    mode = min(max(mode, log_low), log_high)
    top = _log_density(mode, a, b)
    left, left_rate, left_mass = _side(mode, log_low, a, b)
    right, right_rate, right_mass = _side(mode, log_high, a, b)
    while True:
        pick = rng.random() * (left + right + left_mass + right_mass)
        if pick < left + right:
            t, envelope = mode - left + pick, 0.0
        else:
            leftwards = pick < left + right + left_mass
            flat, rate = (left, left_rate) if leftwards else (right, right_rate)
            room = mode - log_low if leftwards else log_high - mode
            away = flat - math.log1p(rng.random() * math.expm1(-rate * (room - flat))) / rate
            t, envelope = (mode - away if leftwards else mode + away), -rate * away
        t = min(max(t, log_low), log_high)
        if _log_density(t, a, b) - top - envelope >= -rng.standard_exponential():
            return t


@njit(cache=True)
def sweep_ordered_betas(
    rng: np.random.Generator, log_sizes: NDArray, a: NDArray, b: NDArray
) -> NDArray[np.float64]:
    """One Gibbs pass over independent betas that are constrained to fall."""
    drawn = log_sizes.copy()
    for atom in range(len(drawn)):
        low = drawn[atom + 1] if atom + 1 < len(drawn) else -math.inf
        high = drawn[atom - 1] if atom else 0.0
        drawn[atom] = draw_log_truncated_beta(rng, a[atom], b[atom], low, high)
    return drawn
