"""The predictive log-likelihood without the bias of the paper's estimate.

Given which atoms a point uses, its density is a Gaussian in closed form. The sum over those sets
is built one atom at a time. Whenever there are too many sets, some are dropped at random and the
others weighted up, so the sum stays unbiased; the likely sets are never dropped.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincinv, logsumexp, ndtr

from aifa.data.storage import Arrays
from aifa.experiments.factors.prepare import FEATURE_SPREAD, NOISE
from aifa.experiments.factors.score import true_sizes
from aifa.inference.factors.start import TOLERANCE, Parameters

_POINTS_AT_ONCE = 100


class Atoms(NamedTuple):
    """Atom k is used with probability `sizes[k]`, and then adds Normal(means[k], variances[k])."""

    sizes: NDArray
    means: NDArray
    variances: NDArray


def _thin(rng: np.random.Generator, weights: NDArray, count: int) -> tuple[NDArray, NDArray]:
    """Systematic sampling by the root of the weight: unlikely sets explain the outlying points."""
    roots, scale = np.sqrt(weights), 0.0
    for _ in range(8):
        sure = scale * roots >= 1
        scale = (count - sure.sum()) / roots[~sure].sum()
    chances = np.minimum(scale * roots, 1)
    kept = np.flatnonzero(np.diff(np.floor(np.cumsum(np.append(rng.random(), chances)))))
    return kept, weights[kept] / chances[kept]


def log_densities(
    rng: np.random.Generator, test: NDArray, atoms: Atoms, noises: dict[float, float], sets: int
) -> NDArray:
    """log p(y) at each test point. `noises` gives the probability of each noise level."""
    steps = np.hstack([atoms.means, atoms.variances])
    weights, sums = np.ones(1), np.zeros((1, steps.shape[1]))
    for atom in np.argsort(-atoms.sizes, kind="stable"):
        weights = np.append(weights * (1 - atoms.sizes[atom]), weights * atoms.sizes[atom])
        kept = np.flatnonzero(weights)
        kept, weights = _thin(rng, weights, sets) if len(kept) > sets else (kept, weights[kept])
        uses = kept >= len(sums)
        sums = sums[kept % len(sums)]
        sums[uses] += steps[atom]
    means, variances = np.hsplit(sums, 2)
    powers, totals = np.hstack([test**2, test, np.ones((len(test), 1))]), []
    for noise, share in noises.items():
        total = variances + noise**2
        level = (
            np.log(share * weights) - (np.log(2 * math.pi * total) + means**2 / total).sum(1) / 2
        )
        terms = np.vstack([-0.5 / total.T, (means / total).T, level])
        parts = np.array_split(powers, math.ceil(len(test) / _POINTS_AT_ONCE))
        totals.append(np.concatenate([_log_sum_rows(part @ terms) for part in parts]))
    return logsumexp(totals, axis=0)


def _log_sum_rows(logs: NDArray) -> NDArray:
    """In single precision, which is several times faster than SciPy's."""
    top = logs.max(axis=1, keepdims=True)
    shifted = np.maximum(logs - top, -60).astype(np.float32)
    return top[:, 0] + np.log(np.exp(shifted).sum(axis=1))


def of_fit(rng: np.random.Generator, test: NDArray, q: Parameters, sets: int) -> float:
    """The mean over test points. The noise level is integrated by Gauss–Hermite quadrature."""
    nodes, shares = np.polynomial.hermite_e.hermegauss(3)
    levels = gammaincinv(np.exp(q.noise_shape), ndtr(nodes)) * np.exp(-q.noise_rate) + TOLERANCE
    sizes = np.exp(q.size_ones - np.logaddexp(q.size_ones, q.size_zeros))
    atoms = Atoms(sizes, q.means, (np.exp(q.scales) + TOLERANCE) ** 2)
    noises = dict(zip(levels, shares / shares.sum(), strict=True))
    return float(log_densities(rng, test, atoms, noises, sets).mean())


def of_truth(rng: np.random.Generator, data: Arrays, sets: int) -> float:
    sizes, seen = true_sizes(data), len(data["features"])
    means = np.pad(data["features"], [(0, len(sizes) - seen), (0, 0)])
    variances = np.zeros_like(means)
    variances[seen:] = FEATURE_SPREAD**2
    atoms = Atoms(sizes, means, variances)
    return float(log_densities(rng, data["test"], atoms, {NOISE: 1.0}, sets).mean())


def of_gaussian(data: Arrays) -> float:
    """One Gaussian with the training points' mean and full covariance."""
    covariance = np.cov(data["training"].T)
    # Fewer points than dimensions would leave it singular.
    covariance += TOLERANCE**2 * np.eye(len(covariance))
    centred = data["test"] - data["training"].mean(axis=0)
    misfit = (centred * np.linalg.solve(covariance, centred.T).T).sum(axis=1).mean()
    return float(-(misfit + np.linalg.slogdet(2 * math.pi * covariance)[1]) / 2)
