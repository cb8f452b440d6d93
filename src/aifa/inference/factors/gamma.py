"""Log gamma variables and their derivatives in the shape, for reparameterised gradients.

With its quantile held fixed, h = ∂ log x / ∂a of x ~ Gamma(a, 1) solves

    x h′ + (a − x) h = ψ(a) − log x.
"""

import math

from numba import njit

# From here on, three terms in powers of 1/a give h to 1e-4 of itself.
_LARGE_SHAPE = 10.0


@njit(cache=True, error_model="numpy")
def digamma(x: float) -> float:
    steps = 0.0
    while x < 10:
        steps, x = steps + (2 * x + 1) / (x * (x + 1)), x + 2
    square = 1 / (x * x)
    series = square * (1 / 12 - square * (1 / 120 - square * (1 / 252 - square / 240)))
    return math.log(x) - 0.5 / x - series - steps


@njit(cache=True, error_model="numpy")
def log_slope(shape: float, x: float) -> float:
    """h, for a shape of at least 1."""
    # Far in the upper tail the series cancels, and the expansion is good for small shapes too.
    if shape < _LARGE_SHAPE and x < 16 + 2 * shape:
        term, gap, total = 1 / shape, digamma(shape + 1) - math.log(x), 0.0
        while term > 1e-9:
            total, shape = total + term * gap, shape + 1
            inverse = 1 / shape
            term, gap = term * x * inverse, gap + inverse
        return total
    ratio, excess = x / shape, x / shape - 1
    if abs(excess) < 1e-3:
        first, second = 1 - excess / 2 + excess**2 / 3, 1 / 6 - excess / 12
    else:
        first = math.log(ratio) / excess
        second = (0.5 + (1 - ratio * first) / excess) / excess
    return (first + (second + 1 / (60 * shape * ratio**0.5)) / shape) / shape


@njit(cache=True, error_model="numpy")
def log_variable(shape: float, raised: float, exponential: float) -> tuple[float, float]:
    """log Gamma(shape) and its derivative, from Gamma(shape + 1) so that none underflows."""
    slope = log_slope(shape + 1, raised) + exponential / shape**2
    return math.log(raised) - exponential / shape, slope
