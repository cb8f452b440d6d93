"""Stick-breaking's Gibbs update. It first swaps labels, with the breaks integrated out.

Counts have the probability Π_{k<K} B(1 − d + n_k, b_k + m_k) times a constant, where b_k = α + kd
and m_k counts the points on later atoms. Swapping atoms k and k + 1 multiplies it by

    (b_k + n_{k+1} + m_{k+1}) / (b_k + n_k + m_{k+1}),

unless k + 1 is the last atom, which has no break of its own.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

_PASSES = 8


@njit(cache=True)
def _swap_neighbours(
    rng: np.random.Generator, counts: NDArray, concentration: float, discount: float
) -> NDArray:
    """The atoms' new order, after some passes from the back."""
    atoms = len(counts)
    order = np.arange(atoms)
    for _ in range(_PASSES):
        later = 0.0
        for k in range(atoms - 2, -1, -1):
            first, second = counts[order[k]], counts[order[k + 1]]
            if first != second:
                rest, own = concentration + (k + 1) * discount + later, 1 - discount
                odds = (rest + second) / (rest + first)
                if k == atoms - 2:
                    gain = math.lgamma(own + second) + math.lgamma(rest + first)
                    gain -= math.lgamma(own + first) + math.lgamma(rest + second)
                    odds = math.exp(min(gain, 700.0))
                if rng.random() * (1 + odds) < odds:
                    order[k], order[k + 1] = order[k + 1], order[k]
            later += counts[order[k + 1]]
    return order


@njit(cache=True)
def _log_gamma(rng: np.random.Generator, shape: float) -> float:
    return math.log(rng.standard_gamma(shape + 1)) - rng.standard_exponential() / shape


@njit(cache=True)
def swap_and_draw(
    rng: np.random.Generator, counts: NDArray, concentration: float, discount: float
) -> tuple[NDArray, NDArray]:
    """Each atom's new place, and the log weights of the places."""
    order = _swap_neighbours(rng, counts, concentration, discount)
    places, logs = np.empty(len(counts), np.int64), np.empty(len(counts))
    later, log_left = 0, 0.0
    for k in range(len(counts)):
        later += counts[k]
    for k in range(len(counts)):
        places[order[k]], logs[k] = k, log_left
        later -= counts[order[k]]
        if k < len(counts) - 1:
            taken = _log_gamma(rng, 1 - discount + counts[order[k]])
            left = _log_gamma(rng, concentration + (k + 1) * discount + later)
            total = max(taken, left) + math.log1p(math.exp(-abs(taken - left)))
            logs[k] += taken - total
            log_left += left - total
    return places, logs
