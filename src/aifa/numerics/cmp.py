"""The Conway–Maxwell–Poisson series Z_τ(θ) = Σ_y θ^y / y!^τ, summed outwards from its mode.

On either side the ratio of neighbouring terms only falls, so what is left out is below a
geometric series. Summing stops when that bound is under 1e-17 of the sum.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

_LEFT_OUT = 1e-17
# Beyond this, the asymptotic series is right to 1e-10 of log Z.
_ASYMPTOTIC_MODE = 2000.0
_LOGS = np.log(np.maximum(np.arange(1024.0), 1.0))


@njit(cache=True, inline="always")
def _log_count(count: int) -> float:
    return _LOGS[count] if count < len(_LOGS) else math.log(count)


@njit(cache=True, error_model="numpy")
def moments(log_rate: float, shape: float) -> tuple[float, float, float]:
    """log Z and its two derivatives' moments: E[y] and E[log y!]."""
    log_mode = log_rate / shape
    if log_mode > 0 and log_mode - abs(math.log(shape)) > math.log(_ASYMPTOTIC_MODE):
        # The cap keeps log Z finite. It is then above 1e250, and the density is 0 anyway.
        peak = math.exp(min(log_mode, 600.0))
        spread = log_mode + math.log(2 * math.pi)
        log_z = shape * peak - (shape - 1) / 2 * spread - math.log(shape) / 2
        log_z += (shape - 1 / shape) / (24 * peak)
        mean = peak - (shape - 1) / (2 * shape)
        return log_z, mean, mean * log_mode - peak + spread / 2 + 1 / (2 * shape)
    mode = int(math.exp(log_mode)) if log_mode > 0 else 0
    top = math.lgamma(mode + 1) if mode > 1 else 0.0
    rest = first = second = 0.0
    for direction in (1, -1):
        count, term, log_factorial = mode, 1.0, 0.0
        while count + direction >= 0:
            change = direction * _log_count(max(count, count + direction))
            ratio = math.exp(direction * log_rate - shape * change)
            if ratio < 1 and term * ratio <= _LEFT_OUT * (1 - ratio) * rest:
                break
            count, term, log_factorial = count + direction, term * ratio, log_factorial + change
            rest += term
            first += term * (count - mode)
            second += term * log_factorial
    log_z = math.log1p(rest) + (mode * log_rate - shape * top if mode else 0.0)
    return log_z, mode + first / (1 + rest), top + second / (1 + rest)


@njit(cache=True)
def moments_of_each(log_rates: NDArray, shapes: NDArray) -> NDArray[np.float64]:
    table = np.empty((3, len(log_rates)))
    for index in range(len(log_rates)):
        table[0, index], table[1, index], table[2, index] = moments(log_rates[index], shapes[index])
    return table


@njit(cache=True)
def draw_each(rng: np.random.Generator, log_rates: NDArray, shape: float) -> NDArray[np.int64]:
    """Draws by inversion, visiting the counts from the mode up and then from the mode down."""
    drawn = np.zeros(len(log_rates), np.int64)
    for index, log_rate in enumerate(log_rates):
        log_z = moments(log_rate, shape)[0]
        mode = int(math.exp(log_rate / shape))
        left, count, direction = rng.random(), mode, 1
        while count >= 0:
            probability = math.exp(count * log_rate - shape * math.lgamma(count + 1) - log_z)
            left -= probability
            if left <= 0 or (direction < 0 and probability < _LEFT_OUT):
                break
            if direction > 0 and probability < _LEFT_OUT:
                count, direction = mode, -1
            count += direction
        drawn[index] = max(count, 0)
    return drawn
