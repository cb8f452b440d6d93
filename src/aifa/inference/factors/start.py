"""The variational parameters, and how a fit starts."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import logit

from aifa.numerics.elementwise import Numeric

# The paper adds this to every standard deviation.
TOLERANCE = 1e-3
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


def cold_start(rng: np.random.Generator, points: NDArray, atoms: int) -> Parameters:
    """From the data alone, by Gibbs-like sweeps that know nothing of the prior under test.

    The paper's optimiser moves an assignment's log odds by about 1 in the whole fit, so the
    assignments must be found here. The noise starts as all of the variance, and falls as they are.
    """
    count, dimensions = points.shape
    residual, features = points.copy(), np.zeros((atoms, dimensions))
    assignments = np.zeros((atoms, count), bool)
    noise = spread = np.mean(points**2) + TOLERANCE**2  # both as variances
    for _ in range(_SWEEPS):
        for feature, used in zip(features, assignments, strict=True):
            residual[used] += feature
            if uses := used.sum():
                precision = uses / noise + 1 / spread
                centre = residual[used].sum(axis=0) / (noise * precision)
                feature[:] = rng.normal(centre, precision**-0.5)
                size = rng.beta(uses, count - uses + 1)
            else:
                # An idle atom tries to explain a point that is badly fitted.
                misfit = np.cumsum((residual**2).sum(axis=1) ** 2)
                feature[:] = residual[np.searchsorted(misfit, rng.random() * misfit[-1])]
                size = _NEWBORN_USES / count
            gain = (residual @ feature - feature @ feature / 2) / noise
            used[:] = rng.logistic(size=count) < logit(size) + gain
            residual[used] -= feature
        features[~assignments.any(axis=1)] = 0
        noise = np.mean(residual**2) + TOLERANCE**2
        if live := assignments.any(axis=1).sum():
            spread = (features**2).sum() / (live * dimensions) + TOLERANCE**2
    return start_from(features, assignments.T, np.sqrt(noise), np.sqrt(spread), atoms)
