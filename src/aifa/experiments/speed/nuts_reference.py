"""The exact posterior of the mixture that NUTS is measured on, by collapsed Gibbs sampling.

    α ~ Gamma(1, 1),  σ ~ LogNormal(−1, 0.5),  weights ~ Pitman–Yor(α, d),
    centres ~ Normal(0, 1.5²),  points ~ Normal(their centre, σ²) in each dimension.

The weights and the centres are integrated out, and α and σ move by Metropolis steps. So does d,
which is uniform between two ends, unless these are the same.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

CENTRE_SPREAD, LOG_SPREAD_MEAN, LOG_SPREAD_DEVIATION = 1.5, -1.0, 0.5
_STEPS = np.array([1.0, 0.15, 0.25])  # of log α, log σ and d


@njit(cache=True)
def _log_gain(count: float, sums: NDArray, variance: float) -> float:
    """A cluster's log likelihood, less the part that is the same for every partition."""
    ratio, squares = CENTRE_SPREAD**2 / variance, 0.0
    for value in sums:
        squares += value * value
    shrunk = ratio * squares / (variance * (1 + count * ratio))
    return (shrunk - len(sums) * math.log1p(count * ratio)) / 2


@njit(cache=True)
def _log_target(logs: NDArray, points: NDArray, counts: NDArray, sums: NDArray) -> float:
    concentration, variance, discount = math.exp(logs[0]), math.exp(2 * logs[1]), logs[2]
    total = logs[0] - concentration - ((logs[1] - LOG_SPREAD_MEAN) / LOG_SPREAD_DEVIATION) ** 2 / 2
    total += math.lgamma(concentration) - math.lgamma(concentration + len(points))
    total -= points.size * logs[1] + (points * points).sum() / (2 * variance)
    for order, cluster in enumerate(np.flatnonzero(counts)):
        total += math.log(concentration + order * discount)
        total += math.lgamma(counts[cluster] - discount) - math.lgamma(1 - discount)
        total += _log_gain(counts[cluster], sums[cluster], variance)
    return total


@njit(cache=True)
def _chain(rng: np.random.Generator, points: NDArray, ends: NDArray, sweeps: int) -> NDArray:
    size, dimensions = points.shape
    labels, counts, sums = np.arange(size), np.ones(size), points.copy()
    in_use = size
    logs = np.array([0.0, LOG_SPREAD_MEAN, ends[0]])
    odds, kept = np.zeros(size), np.zeros((sweeps, 4))
    for sweep in range(sweeps):
        concentration, variance, discount = math.exp(logs[0]), math.exp(2 * logs[1]), logs[2]
        for point in range(size):
            counts[labels[point]] -= 1
            for axis in range(dimensions):
                sums[labels[point], axis] -= points[point, axis]
            in_use -= counts[labels[point]] == 0
            opening, total, waiting = concentration + discount * in_use, 0.0, in_use
            for cluster in range(size):
                count = counts[cluster]
                waiting -= count > 0
                if count or opening:
                    # The first empty slot stands for a new cluster.
                    weight, opening = (count - discount, opening) if count else (opening, 0.0)
                    noise, squares = variance + 1 / (CENTRE_SPREAD**-2 + count / variance), 0.0
                    for axis in range(dimensions):
                        mean = sums[cluster, axis] * (noise - variance) / variance
                        squares += (points[point, axis] - mean) ** 2
                    total += weight * math.exp(-squares / (2 * noise)) / noise ** (dimensions / 2)
                odds[cluster] = total
                if not (waiting or opening):
                    break
            labels[point] = np.argmax(odds[: cluster + 1] > rng.random() * total)
            in_use += counts[labels[point]] == 0
            counts[labels[point]] += 1
            for axis in range(dimensions):
                sums[labels[point], axis] += points[point, axis]
        for which in range(3):
            moved = logs.copy()
            moved[which] += _STEPS[which] * rng.standard_normal()
            if not ends[0] <= moved[2] <= ends[1]:
                continue
            gain = _log_target(moved, points, counts, sums)
            if math.log(rng.random()) < gain - _log_target(logs, points, counts, sums):
                logs = moved
        kept[sweep, 0], kept[sweep, 1] = math.exp(logs[0]), math.exp(logs[1])
        kept[sweep, 2], kept[sweep, 3] = logs[2], np.count_nonzero(counts)
    return kept


def exact_draws(
    rng: np.random.Generator, points: NDArray, discounts: tuple[float, float], sweeps: int
) -> dict[str, NDArray]:
    """One chain, after a tenth as many sweeps that are dropped."""
    kept = _chain(rng, np.array(points, float), np.array(discounts, float), sweeps + sweeps // 10)
    names = "concentration", "spread", "discount", "clusters"
    return dict(zip(names, kept[-sweeps:].T[:, None], strict=True))
