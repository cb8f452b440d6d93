"""The updates of  ψ_k ~ Normal(0, s I),  x_n ~ Normal(Σ_k z_nk ψ_k, v I).

s = `spread` and v = `noise` are variances. The collapsed sweep follows Doshi-Velez and Ghahramani
(2009): it keeps the Gaussian posterior of ψ given all other points, so a flip of z_nk costs O(K).
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray


@njit(cache=True)
def sweep_blocked(
    uniforms: NDArray,
    points: NDArray,
    log_odds: NDArray,
    features: NDArray,
    noises: NDArray,
    uses: NDArray,
) -> None:
    """Each z_nk in turn, given the features, their sizes and each point's variance."""
    atoms, dimensions = features.shape
    residual = np.empty(dimensions)
    for n in range(len(points)):
        for d in range(dimensions):
            residual[d] = points[n, d]
            for k in range(atoms):
                residual[d] -= uses[n, k] * features[k, d]
        for k in range(atoms):
            gain = 0.0
            for d in range(dimensions):
                gain += features[k, d] * (residual[d] + (uses[n, k] - 0.5) * features[k, d])
            logit = log_odds[k] + gain / noises[n]
            used = logit > -40 and uniforms[n, k] * (1 + math.exp(-logit)) < 1
            change = used - uses[n, k]
            if change:
                uses[n, k] = used
                for d in range(dimensions):
                    residual[d] -= change * features[k, d]


@njit(cache=True)
def sweep_dust(
    rng: np.random.Generator,
    residuals: NDArray,
    log_dust: float,
    spread: float,
    noise: float,
    own: NDArray,
) -> NDArray:
    """Draws each point's number of features in the dust, and returns a draw of their sum."""
    dimensions, rate = residuals.shape[1], math.exp(log_dust)
    # More features than this in one point have a prior chance below 1e-9.
    variances = noise + spread * np.arange(int(7 + rate + 8 * rate**0.5))
    levels, totals = np.empty(len(variances)), np.empty(len(variances))
    for j, variance in enumerate(variances):
        levels[j] = j * log_dust - math.lgamma(j + 1) - dimensions * math.log(variance) / 2
    sums = np.zeros(residuals.shape)
    for n, residual in enumerate(residuals):
        misfit, top, total = 0.0, -math.inf, 0.0
        for value in residual:
            misfit += value**2 / 2
        for j, variance in enumerate(variances):
            top = max(top, levels[j] - misfit / variance)
        for j, variance in enumerate(variances):
            total += math.exp(levels[j] - misfit / variance - top)
            totals[j] = total
        own[n] = np.searchsorted(totals, rng.random() * total)
        share = 1 - noise / variances[own[n]]
        for d in range(dimensions if own[n] else 0):
            sums[n, d] = share * residual[d] + math.sqrt(share * noise) * rng.standard_normal()
    return sums


@njit(cache=True)
def swap_neighbours(uniforms: NDArray, log_odds: NDArray, counts: NDArray) -> NDArray:
    """The columns' new order, after a pass of swaps for each row of `uniforms`.

    The sizes stay in their places, so the move holds under any prior on them.
    """
    order = np.arange(len(counts))
    for row in range(len(uniforms)):
        for k in range(len(counts) - 2, -1, -1):
            gap = counts[order[k + 1]] - counts[order[k]]
            if gap:
                loss = gap * (log_odds[k + 1] - log_odds[k])
                if uniforms[row, k] * (1 + math.exp(min(loss, 700.0))) < 1:
                    order[k], order[k + 1] = order[k + 1], order[k]
    return order


@njit(cache=True)
def _move(k: int, change: float, joint: NDArray, row: NDArray, predicted: NDArray) -> None:
    """`joint` is [Σ | μ], the posterior of ψ, and `predicted` is `row` times it."""
    row[k] += change
    for j in range(len(predicted)):
        predicted[j] += change * joint[k, j]


@njit(cache=True)
def _predict(joint: NDArray, row: NDArray, predicted: NDArray) -> None:
    for j in range(len(predicted)):
        predicted[j] = 0.0
    for k in range(len(row)):
        if row[k]:
            row[k] = 0.0
            _move(k, 1.0, joint, row, predicted)


@njit(cache=True)
def _moments(point: NDArray, row: NDArray, predicted: NDArray) -> tuple[float, float]:
    """The variance of Σ z_k ψ_k in each dimension, and its mean's squared distance to the point."""
    variance, misfit = 0.0, 0.0
    for k in range(len(row)):
        variance += row[k] * predicted[k]
    for d in range(len(point)):
        misfit += (point[d] - predicted[len(row) + d]) ** 2
    return variance, misfit


@njit(cache=True)
def _log_fit(variance: float, misfit: float, dimensions: int) -> float:
    return -(dimensions * math.log(variance) + misfit / variance) / 2


@njit(cache=True)
def _condition(joint: NDArray, point: NDArray, row: NDArray, noise: float, work: NDArray) -> None:
    """A Kalman update. With the noise negated it takes the point out again."""
    _predict(joint, row, work)
    total = noise + _moments(point, row, work)[0]
    for d in range(len(point)):
        work[len(row) + d] -= point[d]
    for k in range(len(row)):
        gain = work[k] / total
        if gain:
            for j in range(len(work)):
                joint[k, j] -= gain * work[j]


@njit(cache=True)
def sweep_collapsed(
    rng: np.random.Generator,
    points: NDArray,
    shared: NDArray,
    log_new: NDArray,
    spread: float,
    noise: float,
    uses: NDArray,
    first: int,
) -> int:
    """Rows from `first` on. Stops at a row for which too few columns are idle, and returns it.

    `shared[m]` is the log odds of a feature that m other points have, and `log_new[j]` the log
    probability of j features that none has.
    """
    (count, dimensions), width = points.shape, uses.shape[1]
    joint, predicted = np.zeros((width, width + dimensions)), np.empty(width + dimensions)
    others, order, logs = np.zeros(width), np.empty(width, np.int64), np.empty(len(log_new))
    for k in range(width):
        joint[k, k] = spread
    for n in range(count):
        _condition(joint, points[n], uses[n], noise, predicted)
        for k in range(width):
            others[k] += uses[n, k]

    for n in range(first, count):
        point, row, live = points[n], uses[n], 0
        for k in range(width):
            if others[k] > row[k]:
                # Shuffled as they are listed: a column's place depends on when it was born.
                place = int(rng.random() * (live + 1))
                order[live] = order[place]
                order[place] = k
                live += 1
        if width - live < len(log_new):
            return n
        _condition(joint, point, row, -noise, predicted)
        _predict(joint, row, predicted)
        for k in range(width):
            others[k] -= row[k]

        variance, misfit = _moments(point, row, predicted)
        fit = _log_fit(noise + variance, misfit, dimensions)
        for k in order[:live]:
            change = 1 - 2 * row[k]
            _move(k, change, joint, row, predicted)
            variance, misfit = _moments(point, row, predicted)
            flipped = _log_fit(noise + variance, misfit, dimensions)
            if rng.random() * (1 + math.exp(fit - flipped - change * shared[int(others[k])])) < 1:
                fit = flipped
            else:
                _move(k, -change, joint, row, predicted)

        for k in range(width):
            if row[k] and not others[k]:
                _move(k, -1.0, joint, row, predicted)
        variance, misfit = _moments(point, row, predicted)
        new = 0
        for j in range(len(log_new)):
            # The largest of these Gumbel-perturbed values is a draw.
            logs[j] = log_new[j] + _log_fit(noise + variance + j * spread, misfit, dimensions)
            logs[j] -= math.log(-math.log(rng.random()))
            new = j if logs[j] > logs[new] else new
        for k in range(width):
            if new and not others[k]:
                row[k], new = 1.0, new - 1
            others[k] += row[k]
        _condition(joint, point, row, noise, predicted)
    return count
