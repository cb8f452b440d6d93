"""One trial's steps in compiled code, with the gradient of `model.negative_elbo` written out.

It draws the same random numbers as the Pyro model, and so takes the same steps. The size prior
enters only as a table of the slope of its log density. Arrays over the atoms are padded to a
multiple of 32 with atoms that have no feature, and whose logits therefore stay at 0.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from aifa.inference.factors.gamma import digamma, log_variable
from aifa.inference.factors.schedule import BETAS, CLIP, DECAY, EPSILON, shuffle_front
from aifa.inference.factors.start import LOGIT_RANGE, SCALE_PRIOR, TOLERANCE
from aifa.numerics import lane_math, lanes
from aifa.numerics.lanes import WIDTH, fma, load, store

Array = NDArray[np.float64]
Single = NDArray[np.float32]
Indices = NDArray[np.int64]

# The table's points are evenly spaced in asinh(logit θ), between these.
TABLE_ENDS = math.asinh(LOGIT_RANGE[0]), math.asinh(LOGIT_RANGE[1])


@njit(cache=True, error_model="numpy")
def _draw_log_gammas(rng: np.random.Generator, shapes: Array, logs: Array, slopes: Array) -> None:
    for at, shape in enumerate(shapes):
        logs[at] = rng.standard_gamma(shape + 1)
    for at, shape in enumerate(shapes):
        logs[at], slopes[at] = log_variable(shape, logs[at], rng.standard_exponential())


@njit(cache=True, error_model="numpy")
def _prior_slope(table: Array, logit: float) -> float:
    place = (math.asinh(logit) - TABLE_ENDS[0]) / (TABLE_ENDS[1] - TABLE_ENDS[0]) * (len(table) - 1)
    below = min(max(int(place), 0), len(table) - 2)
    return table[below] + (place - below) * (table[below + 1] - table[below])


@njit(cache=True, error_model="numpy")
def coast(local: Single, row: int, since: int, step: int, distances: Array, rate: float) -> None:
    """Brings a row's logits and their two moments from step `since` up to `step`."""
    idle, width = float(step - since), local.shape[2]
    drift = rate * (distances[since] - DECAY**idle * distances[step])
    first_decay, second_decay = BETAS[0] ** idle, BETAS[1] ** idle
    for at in range(3 * row * width, (3 * row + 1) * width, WIDTH):
        first, second = load(local, at + width), load(local, at + 2 * width)
        store(local, at, load(local, at) - first * drift / (lanes.sqrt(second) + EPSILON))
        # Subnormal moments would slow every later operation.
        store(local, at + width, first * (first_decay if first_decay > 1e-15 else 0.0))
        store(local, at + 2 * width, second * (second_decay if second_decay > 1e-15 else 0.0))


@njit(cache=True, error_model="numpy")
def _fit_points(
    points: Single, rows: Indices, local: Single, features: Single, log_odds: Single,
    precision: float, gradient: Single, sums: Single,
) -> float:  # fmt: skip
    """Fills in the logits' gradient, and returns the squared residual of the expected fit.

    `sums` gets, over the rows: Σ φ_nk r_nd for each dimension, Σ φ_nk, and Σ φ_nk (1 − φ_nk).
    """
    dimensions, width = features.shape
    used, spread = np.empty(width, np.float32), np.empty(width, np.float32)
    lengths, residual = np.zeros(width, np.float32), np.empty(dimensions, np.float32)
    for at in range(0, features.size, WIDTH):
        store(
            lengths,
            at % width,
            fma(load(features, at), load(features, at), load(lengths, at % width)),
        )
    misfit, sums[:] = 0.0, 0
    for place, row in enumerate(rows):
        for k in range(0, width, WIDTH):
            logits = load(local, 3 * row * width + k)
            odds = lane_math.exp(lanes.maximum(logits, logits * -1.0) * -1.0)
            larger = 1.0 / (odds + 1.0)
            store(used, k, lanes.where(logits < 0.0, odds * larger, larger))
            store(spread, k, odds * larger * larger)
        for d in range(dimensions):
            fitted = lanes.full(0.0)
            for k in range(0, width, WIDTH):
                fitted = fma(load(used, k), load(features, d * width + k), fitted)
            residual[d] = points[row, d] - lanes.total(fitted)
            misfit += residual[d] ** 2
        for k in range(0, width, WIDTH):
            share, pull = load(used, k), (0.5 - load(used, k)) * load(lengths, k)
            for d in range(dimensions):
                pull = fma(load(features, d * width + k), -residual[d], pull)
                store(sums, d * width + k, fma(share, residual[d], load(sums, d * width + k)))
            at = dimensions * width + k
            store(sums, at, load(sums, at) + share)
            store(sums, at + width, load(sums, at + width) + load(spread, k))
            slope = fma(pull, precision, load(local, 3 * row * width + k) - load(log_odds, k))
            store(gradient, place * width + k, slope * load(spread, k) * (len(points) / len(rows)))
    return misfit


@njit(cache=True, error_model="numpy")
def _gradient(
    rng: np.random.Generator, q: Array, atoms: int, points: Single, rows: Indices, local: Single,
    table: Array, of_q: Array, of_logits: Single,
) -> None:  # fmt: skip
    """Of one draw of the negative ELBO. `q` holds all the fields of `Parameters` but the logits."""
    dimensions, width, weight = points.shape[1], local.shape[2], len(points) / len(rows)
    means, scales = 4 + 2 * atoms, 4 + (2 + dimensions) * atoms
    # The two scales' gamma variables come first, and then the two of each size in turn.
    shapes = np.empty(2 + 2 * atoms)
    shapes[0], shapes[1] = math.exp(q[0]), math.exp(q[2])
    for k in range(atoms):
        shapes[2 + 2 * k], shapes[3 + 2 * k] = math.exp(q[4 + k]), math.exp(q[4 + atoms + k])
    logs, slopes = np.empty_like(shapes), np.empty_like(shapes)
    _draw_log_gammas(rng, shapes[:2], logs[:2], slopes[:2])
    _draw_log_gammas(rng, shapes[2:], logs[2:], slopes[2:])
    noise, spread = math.exp(logs[0] - q[1]) + TOLERANCE, math.exp(logs[1] - q[3]) + TOLERANCE
    features, log_odds = np.zeros((dimensions, width), np.float32), np.zeros(width, np.float32)
    normals, deviations = np.empty(atoms * dimensions), np.empty(atoms * dimensions)
    for k in range(atoms):
        log_odds[k] = min(max(logs[2 + 2 * k] - logs[3 + 2 * k], LOGIT_RANGE[0]), LOGIT_RANGE[1])
        for d in range(dimensions):
            at = k * dimensions + d
            normals[at], deviations[at] = rng.standard_normal(), math.exp(q[scales + at])
            features[d, k] = q[means + at] + (deviations[at] + TOLERANCE) * normals[at]

    sums, squares = np.empty((dimensions + 2, width), np.float32), 0.0
    misfit = _fit_points(points, rows, local, features, log_odds, noise**-2.0, of_logits, sums)
    for k in range(atoms):
        for d in range(dimensions):
            at, feature = k * dimensions + d, np.float64(features[d, k])
            squares += feature**2
            misfit += sums[dimensions + 1, k] * feature**2
            pull = weight * (sums[dimensions + 1, k] * feature - sums[d, k]) / noise**2
            of_q[means + at] = pull = pull + feature / spread**2
            of_q[scales + at] = deviations[at] * (
                pull * normals[at] - 1 / (deviations[at] + TOLERANCE)
            )

        ones, zeros, logit = shapes[2 + 2 * k], shapes[3 + 2 * k], np.float64(log_odds[k])
        log_rest = -math.log1p(math.exp(logit))
        size, uses = math.exp(logit + log_rest), weight * sums[dimensions, k]
        pull = (ones - 1 - uses) * (1 - size) - (zeros - 1 - len(points) + uses) * size
        pull = pull - _prior_slope(table, logit) if LOGIT_RANGE[0] < logit < LOGIT_RANGE[1] else 0.0
        both = log_rest + digamma(ones + zeros)
        of_q[4 + k] = ones * (both + logit - digamma(ones) + pull * slopes[2 + 2 * k])
        of_q[4 + atoms + k] = zeros * (both - digamma(zeros) - pull * slopes[3 + 2 * k])

    of_noise = points.size / noise - weight * misfit / noise**3
    of_spread = atoms * dimensions / spread - squares / spread**3
    for j, (scale, of_scale) in enumerate(((noise, of_noise), (spread, of_spread))):
        pull = 1 - SCALE_PRIOR + (scale - TOLERANCE) * (SCALE_PRIOR + of_scale)
        of_log = shapes[j] - 1 - math.exp(logs[j]) + pull
        of_q[2 * j] = shapes[j] * (logs[j] - digamma(shapes[j]) + of_log * slopes[j])
        of_q[2 * j + 1] = 1 - pull


@njit(cache=True, error_model="numpy", fastmath={"reassoc", "contract"})
def _clipping(gradient: NDArray[np.floating]) -> float:
    total = 0.0
    for value in gradient:
        total += value * value
    return min(CLIP / (math.sqrt(total) + 1e-6), 1.0)


@njit(cache=True, error_model="numpy")
def take_steps(
    rng: np.random.Generator, joined: Array, ends: Indices, local: Single, visited: Indices,
    points: Single, table: Array, size: int, rate: float, distances: Array,
) -> int:  # fmt: skip
    """Returns the step whose gradient is not finite, or 0.

    `joined` is 3 × values: the parameters but for the logits, and their two moments. Parameter i
    lies between `ends[i]` and `ends[i + 1]`. `local` is rows × 3 × atoms, likewise for the logits.
    """
    rows, atoms, width = np.arange(len(points)), ends[5] - ends[4], local.shape[2]
    of_q, of_logits = np.empty(joined.shape[1]), np.empty(size * width, np.float32)
    for step in range(1, len(distances)):
        shuffle_front(rng, rows, size)
        for row in rows[:size]:
            coast(local, row, visited[row], step - 1, distances, rate)
            visited[row] = step
        _gradient(rng, joined[0], atoms, points, rows[:size], local, table, of_q, of_logits)
        if not math.isfinite(of_q.sum()):
            return step
        pace, unbias = rate / (1 - BETAS[0] ** float(step)), 1 / (1 - BETAS[1] ** float(step))
        for part in range(len(ends) - 1):
            factor = _clipping(of_q[ends[part] : ends[part + 1]])
            for at in range(np.uint64(ends[part]), np.uint64(ends[part + 1])):
                slope = factor * of_q[at]
                joined[1, at] += (1 - BETAS[0]) * (slope - joined[1, at])
                joined[2, at] += (1 - BETAS[1]) * (slope * slope - joined[2, at])
                joined[0, at] -= (
                    pace * joined[1, at] / (math.sqrt(unbias * joined[2, at]) + EPSILON)
                )
        factor = _clipping(of_logits)
        for place, row in enumerate(rows[:size]):
            for k in range(0, width, WIDTH):
                cell, slopes = 3 * row * width + k, load(of_logits, place * width + k) * factor
                first, second = load(local, cell + width), load(local, cell + 2 * width)
                first = fma(slopes - first, 1 - BETAS[0], first)
                second = fma(slopes * slopes - second, 1 - BETAS[1], second)
                moves = first * pace / (lanes.sqrt(second * unbias) + EPSILON)
                store(local, cell, load(local, cell) - moves)
                store(local, cell + width, first)
                store(local, cell + 2 * width, second)
    for row in range(len(points)):
        coast(local, row, visited[row], len(distances) - 1, distances, rate)
    return 0
