"""The inner sums of two likelihood ratios."""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

# Terms this far below the largest, on the log scale, change no digit that is kept.
_DEPTH = 25.0


@njit(cache=True)
def sum_over_dust(gains: NDArray, kinds: NDArray, labels: NDArray) -> NDArray:
    """log Σ_j C(k₁, j) exp(gains[node, j] + labels[k − j]), for each row (k, k₁) and each node.

    The terms have one peak, which moves little from a node to the next.
    """
    sums, log_factorials = np.empty((len(kinds), len(gains))), np.zeros(gains.shape[1])
    for j in range(1, len(log_factorials)):
        log_factorials[j] = math.lgamma(j + 1)
    ways = np.empty(len(log_factorials))
    for row in range(len(kinds)):
        used, last = kinds[row]
        first = peak = max(used - len(labels) + 1, 0)
        for j in range(first, last + 1):
            ways[j] = log_factorials[last] - log_factorials[j] - log_factorials[last - j]
            ways[j] += labels[used - j]
        for node, gain in enumerate(gains):
            while peak < last and gain[peak + 1] + ways[peak + 1] > gain[peak] + ways[peak]:
                peak += 1
            while peak > first and gain[peak - 1] + ways[peak - 1] > gain[peak] + ways[peak]:
                peak -= 1
            top, total = gain[peak] + ways[peak], 1.0
            for step in (-1, 1):
                j = peak + step
                while first <= j <= last and gain[j] + ways[j] > top - _DEPTH:
                    total += math.exp(min(gain[j] + ways[j] - top, _DEPTH))
                    j += step
            sums[row, node] = top + math.log(total)
    return sums


@njit(cache=True)
def log_stirling_ratios(totals: NDArray, discount: float, width: int) -> NDArray:
    """log S(n, ℓ)/S(n, 1) for each of the rising totals n, and ℓ = 1 … `width`.

    S(n + 1, ℓ) = (n − ℓd) S(n, ℓ) + S(n, ℓ − 1) weighs the partitions of n into ℓ blocks.
    """
    found, logs, count = np.empty((len(totals), width)), np.full(width, -np.inf), 1
    logs[0] = 0.0
    for row, total in enumerate(totals):
        while count < total:
            for more in range(min(count, width - 1), 0, -1):
                kept = -np.inf
                if more < count:
                    kept = logs[more] + math.log(count - (more + 1) * discount)
                logs[more] = np.logaddexp(kept, logs[more - 1]) - math.log(count - discount)
            count += 1
        found[row] = logs
    return found
