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
        if labels[n] < len(clusters):
            _tally(sums[labels[n]], points[n], 1.0)
    for k in range(len(clusters)):
        for d in range(points.shape[1]):
            centre, strength, shape, rate = _posterior(sums[k, d], base)
            precision = rng.standard_gamma(shape) / rate
            clusters[k, d, 0] = centre + rng.standard_normal() / math.sqrt(strength * precision)
            clusters[k, d, 1] = precision


@njit(cache=True)
def sweep_blocked(
    rng: np.random.Generator,
    points: NDArray,
    log_weights: NDArray,
    base: Base,
    labels: NDArray,
    alone: NDArray,
) -> NDArray:
    """Draws the clusters, which it returns, and then the labels.

    With dust, `alone` has each point's log density as a cluster of its own. Otherwise it is empty.
    """
    dust = len(alone) > 0
    clusters = np.empty((len(log_weights) - dust, points.shape[1], 2))
    draw_clusters(rng, points, labels, base, clusters)
    atoms, dimensions = len(clusters), points.shape[1]
    levels, logs = log_weights.copy(), np.empty(atoms + 1)
    for k in range(atoms):
        for d in range(dimensions):
            levels[k] += math.log(clusters[k, d, 1]) / 2
    for n in range(len(points)):
        for k in range(atoms):
            misfit = 0.0
            for d in range(dimensions):
                misfit += clusters[k, d, 1] * (points[n, d] - clusters[k, d, 0]) ** 2
            logs[k] = levels[k] - misfit / 2
        if dust:
            logs[atoms] = log_weights[atoms] + alone[n] + dimensions * math.log(2 * math.pi) / 2
        labels[n] = _pick(logs, atoms + dust, rng.random())
    return clusters


@njit(cache=True)
def _predictor(sums: NDArray, base: Base, centres: NDArray, scales: NDArray) -> float:
    """Fills in a cluster's Student's t for each dimension, and returns its log height."""
    shape, product = base[1] + sums[0, 0] / 2, 1.0
    for d in range(len(sums)):
        centres[d], strength, _, rate = _posterior(sums[d], base)
        scales[d] = strength / (2 * rate * (strength + 1))
        product *= scales[d]
    return len(sums) * (math.lgamma(shape + 0.5) - math.lgamma(shape)) + math.log(product) / 2


@njit(cache=True)
def sweep_collapsed(
    uniforms: NDArray,
    points: NDArray,
    concentration: float,
    discount: float,
    base: Base,
    labels: NDArray,
) -> None:
    """Neal's (2000) algorithm 3. The first empty place stands for a new cluster."""
    count, dimensions = points.shape
    sums, logs, end = np.zeros((count + 1, dimensions, 3)), np.empty(count + 1), 0
    centres, scales = np.empty((count + 1, dimensions)), np.empty((count + 1, dimensions))
    levels, known = np.empty(count + 1), np.zeros(count + 1, np.bool_)
    for n in range(count):
        _tally(sums[labels[n]], points[n], 1.0)
        end = max(end, labels[n] + 1)
    for n in range(count):
        _tally(sums[labels[n]], points[n], -1.0)
        known[labels[n]], new, in_use = False, -1, 0
        for k in range(end + 1):
            members = sums[k, 0, 0]
            if members == 0 and new >= 0:
                logs[k] = -math.inf
                continue
            new, in_use = (new, in_use + 1) if members else (k, in_use)
            if not known[k]:
                levels[k], known[k] = _predictor(sums[k], base, centres[k], scales[k]), True
                levels[k] += math.log(members - discount) if members else 0.0
            product = 1.0
            for d in range(dimensions):
                product *= 1 + scales[k, d] * (points[n, d] - centres[k, d]) ** 2
            logs[k] = levels[k] - (base[1] + (members + 1) / 2) * math.log(product)
        logs[new] += math.log(concentration + discount * in_use) if in_use else 0.0
        labels[n] = _pick(logs, end + 1, uniforms[n])
        end, known[labels[n]] = max(end, labels[n] + 1), False
        _tally(sums[labels[n]], points[n], 1.0)
