"""The variational parameters, how a fit starts, and draws from a fitted one."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy.special import logit

from aifa.numerics.elementwise import Numeric

# The paper adds this to every standard deviation.
TOLERANCE = 1e-3
# Each of the two scales has the prior Gamma(a, a) with this a.
SCALE_PRIOR = 5.0
# A drawn size's logit is held within these, which keeps the size inside (0, 1) in float64.
LOGIT_RANGE = (-600.0, 30.0)
# How sure a start is of its features and its two scales.
_FEATURE_SPREAD, _SCALE_SHAPE = 0.1, 100.0
# An unused atom's expected count under the starting q(x). Each such use adds to the fitted noise.
_PHANTOM_USES = 0.01
_SWEEPS, _NEWBORN_USES = 150, 0.3


class Parameters(NamedTuple):
    """Unconstrained. Positive ones are logarithms. In a batch the trial comes first.

    They are arrays before and after a fit, and tensors during it.
    """

    noise_shape: Numeric  # q(σ_c) = Gamma(shape, rate)
    noise_rate: Numeric
    spread_shape: Numeric  # q(σ_g)
    spread_rate: Numeric
    size_ones: Numeric  # q(θ_k) = Beta(ones, zeros), K each
    size_zeros: Numeric
    means: Numeric  # q(ψ_k) = Normal(mean, scale), K × D each
    scales: Numeric
    logits: Numeric  # q(x_nk) = Bernoulli, N × K


def start_from(
    features: NDArray, assignments: NDArray, noise: float, spread: float, atoms: int
) -> Parameters:
    """Centred on given features. The K most used are kept, and missing ones start unused."""
    order = np.argsort(-assignments.sum(axis=0), kind="stable")[:atoms]
    missing = atoms - len(order)
    means = np.pad(features[order], [(0, missing), (0, 0)])
    used = np.pad(assignments[:, order], [(0, 0), (0, missing)])
    scales = np.log([_SCALE_SHAPE, _SCALE_SHAPE / noise, _SCALE_SHAPE, _SCALE_SHAPE / spread])
    return Parameters(
        noise_shape=scales[0:1],
        noise_rate=scales[1:2],
        spread_shape=scales[2:3],
        spread_rate=scales[3:4],
        size_ones=np.log(1.0 + used.sum(axis=0)),
        size_zeros=np.log(1.0 + len(used) - used.sum(axis=0)),
        means=means,
        scales=np.full(means.shape, np.log(_FEATURE_SPREAD)),
        logits=np.where(used, -1, 1) * logit(_PHANTOM_USES / len(used)),
    )


@njit(cache=True, error_model="numpy")
def _redraw_atom(
    rng: np.random.Generator, residual: NDArray, feature: NDArray, used: NDArray, noise: float,
    spread: float,
) -> None:  # fmt: skip
    """Its feature, and then the points that use it. `residual` is D × N; scales are variances."""
    (dimensions, count), users = residual.shape, np.flatnonzero(used)
    if len(users):
        precision = len(users) / noise + 1 / spread
        for d in range(dimensions):
            total = 0.0
            for user in users:
                residual[d, user] += feature[d]
                total += residual[d, user]
            feature[d] = rng.normal(total / (noise * precision), precision**-0.5)
        size = rng.beta(len(users), count - len(users) + 1)
    else:
        # An idle atom tries to explain a point that is badly fitted.
        misfit = np.cumsum((residual**2).sum(axis=0) ** 2)
        worst = np.searchsorted(misfit, rng.random() * misfit[-1])
        for d in range(dimensions):
            feature[d] = residual[d, worst]
        size = _NEWBORN_USES / count
    log_odds = np.full(count, math.log(size / (1 - size)) - (feature**2).sum() / (2 * noise))
    for d in range(dimensions):
        for n in range(count):
            log_odds[n] += residual[d, n] * (feature[d] / noise)
    for n in range(count):
        # The first test spares most exponentials: it is the second with a lower bound on one.
        uniform, against = rng.random(), max(-log_odds[n], 0.0)
        used[n] = uniform * against**4 < 24 and uniform * (1 + math.exp(-log_odds[n])) < 1
        if used[n]:
            for d in range(dimensions):
                residual[d, n] -= feature[d]


@njit(cache=True)
def _sweep(
    rng: np.random.Generator, residual: NDArray, features: NDArray, assignments: NDArray,
    noise: float, spread: float,
) -> None:  # fmt: skip
    for k in range(len(features)):
        _redraw_atom(rng, residual, features[k], assignments[k], noise, spread)


def cold_start(rng: np.random.Generator, points: NDArray, atoms: int) -> Parameters:
    """From the data alone, by Gibbs-like sweeps that know nothing of the prior under test.

    The paper's optimiser moves an assignment's log odds by about 1 in the whole fit, so the
    assignments must be found here. The noise starts as all of the variance, and falls as they are.
    """
    count, dimensions = points.shape
    residual, features = np.array(points.T, float, order="C"), np.zeros((atoms, dimensions))
    assignments = np.zeros((atoms, count), bool)
    noise = spread = np.mean(residual**2) + TOLERANCE**2  # both as variances
    for _ in range(_SWEEPS):
        _sweep(rng, residual, features, assignments, noise, spread)
        features[~assignments.any(axis=1)] = 0
        noise = np.mean(residual**2) + TOLERANCE**2
        if live := assignments.any(axis=1).sum():
            spread = (features**2).sum() / (live * dimensions) + TOLERANCE**2
    return start_from(features, assignments.T, np.sqrt(noise), np.sqrt(spread), atoms)


class Draws(NamedTuple):
    """Draws of the global variables, S of each."""

    sizes: NDArray  # S × K
    features: NDArray  # S × K × D
    noise: NDArray


def draw_globals(rng: np.random.Generator, q: Parameters, count: int) -> Draws:
    noise = rng.gamma(np.exp(q.noise_shape), np.exp(-q.noise_rate), count) + TOLERANCE
    spread = np.exp(q.scales) + TOLERANCE
    features = q.means + spread * rng.standard_normal((count, *q.means.shape))
    sizes = rng.beta(np.exp(q.size_ones), np.exp(q.size_zeros), (count, len(q.means)))
    return Draws(sizes, features, noise)
