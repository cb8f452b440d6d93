"""The updates of a mixture whose clusters are independent in each dimension:

λ_kd ~ Gamma(a, b),  μ_kd ~ Normal(0, 1/(κ λ_kd)),  x_nd ~ Normal(μ_kd, 1/λ_kd)  for k = z_n.

`base` is (κ, a, b). With μ and λ integrated out, a cluster predicts by Student's t.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

Base = tuple[float, float, float]


@njit(cache=True)
def _tally(sums: NDArray, point: NDArray, sign: float) -> None:
    """A cluster's sums of 1, x and x², for each dimension."""
    for d in range(len(point)):
        sums[d, 0] += sign
        sums[d, 1] += sign * point[d]
        sums[d, 2] += sign * point[d] ** 2


@njit(cache=True)
def _posterior(sums: NDArray, base: Base) -> tuple[float, float, float, float]:
    """The centre of μ, and the new κ, a and b."""
    strength = base[0] + sums[0]
    centre = sums[1] / strength
    return centre, strength, base[1] + sums[0] / 2, base[2] + (sums[2] - centre * sums[1]) / 2


@njit(cache=True)
def _pick(logs: NDArray, count: int, uniform: float) -> int:
    """One of the first `count` places, by their log weights, which are overwritten."""
    top, total = -math.inf, 0.0
    for k in range(count):
        top = max(top, logs[k])
    for k in range(count):
        total += math.exp(logs[k] - top) if logs[k] > top - 40 else 0.0
        logs[k] = total
    chosen = 0
    while chosen < count - 1 and logs[chosen] <= uniform * total:
        chosen += 1
    return chosen


@njit(cache=True)
def draw_clusters(
    rng: np.random.Generator, points: NDArray, labels: NDArray, base: Base, clusters: NDArray
) -> None:
    """Fills `clusters`, K × D × (μ, λ), from the posterior. An empty one draws from the prior."""
    sums = np.zeros((len(clusters), points.shape[1], 3))
    for n in range(len(points)):
        _tally(sums[labels[n]], points[n], 1.0)
    for k in range(len(clusters)):
        for d in range(points.shape[1]):
            centre, strength, shape, rate = _posterior(sums[k, d], base)
            precision = rng.standard_gamma(shape) / rate
            clusters[k, d, 0] = centre + rng.standard_normal() / math.sqrt(strength * precision)
            clusters[k, d, 1] = precision


@njit(cache=True)
def draw_labels(
    uniforms: NDArray, points: NDArray, log_weights: NDArray, clusters: NDArray, labels: NDArray
) -> None:
    atoms, dimensions = len(clusters), points.shape[1]
    levels, logs = log_weights.copy(), np.empty(atoms)
    for k in range(atoms):
        for d in range(dimensions):
            levels[k] += math.log(clusters[k, d, 1]) / 2
    for n in range(len(points)):
        for k in range(atoms):
            misfit = 0.0
            for d in range(dimensions):
                misfit += clusters[k, d, 1] * (points[n, d] - clusters[k, d, 0]) ** 2
            logs[k] = levels[k] - misfit / 2
        labels[n] = _pick(logs, atoms, uniforms[n])


@njit(cache=True)
def sweep_collapsed(
    uniforms: NDArray, points: NDArray, concentration: float, base: Base, labels: NDArray
) -> None:
    """Neal's (2000) algorithm 3. The first empty place stands for a new cluster."""
    count, dimensions = points.shape
    sums, logs, end = np.zeros((count + 1, dimensions, 3)), np.empty(count + 1), 0
    for n in range(count):
        _tally(sums[labels[n]], points[n], 1.0)
        end = max(end, labels[n] + 1)
    for n in range(count):
        _tally(sums[labels[n]], points[n], -1.0)
        offered = False
        for k in range(end + 1):
            members = sums[k, 0, 0]
            if members == 0 and offered:
                logs[k] = -math.inf
                continue
            offered = offered or members == 0
            shape = base[1] + members / 2
            logs[k] = math.log(members if members else concentration)
            logs[k] += dimensions * (math.lgamma(shape + 0.5) - math.lgamma(shape))
            for d in range(dimensions):
                centre, strength, _, rate = _posterior(sums[k, d], base)
                width = 2 * rate * (strength + 1) / strength
                logs[k] -= (shape + 0.5) * math.log1p((points[n, d] - centre) ** 2 / width)
                logs[k] -= math.log(width) / 2
        labels[n] = _pick(logs, end + 1, uniforms[n])
        end = max(end, labels[n] + 1)
        _tally(sums[labels[n]], points[n], 1.0)
