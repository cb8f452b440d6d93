"""The predictive log-likelihood without the bias of the paper's estimate.

Given which atoms a point uses, its density is a Gaussian in closed form. The sum over those sets
is built one atom at a time. Whenever there are too many sets, some are dropped at random and the
others weighted up, so the sum stays unbiased; the likely sets are never dropped.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy.special import gammaincinv, logsumexp, ndtr

from aifa.data.storage import Arrays
from aifa.experiments.factors.prepare import FEATURE_SPREAD, NOISE
from aifa.experiments.factors.score import true_sizes
from aifa.inference.factors.start import TOLERANCE, Parameters

_POINTS_AT_ONCE = 16


class Atoms(NamedTuple):
    """Atom k is used with probability `sizes[k]`, and then adds Normal(means[k], variances[k])."""

    sizes: NDArray
    means: NDArray
    variances: NDArray


@njit(cache=True, error_model="numpy", fastmath={"reassoc"})
def _chances(weights: NDArray, count: int) -> NDArray:
    """Of being kept. They go by the root of the weight: unlikely sets explain outlying points."""
    roots, scale = np.sqrt(weights), 0.0
    if np.count_nonzero(weights) <= count:
        return np.sign(weights)
    for _ in range(8):
        sure, rest = 0, 0.0
        for root in roots:
            sure += scale * root >= 1
            rest += root if scale * root < 1 else 0.0
        scale = (count - sure) / rest
    return np.minimum(scale * roots, 1.0)


@njit(cache=True, error_model="numpy")
def _add_atom(
    rng: np.random.Generator, weights: NDArray, sums: NDArray, size: float, step: NDArray, most: int
) -> tuple[NDArray, NDArray]:
    """Each set without the atom and with it, thinned to `most` by systematic sampling."""
    doubled = np.concatenate((weights * (1 - size), weights * size))
    chances, position, held = _chances(doubled, most), rng.random(), 0
    kept = np.empty(len(doubled) + 1, np.int64)
    for index, chance in enumerate(chances):
        kept[held], position = index, position + chance
        held += position >= 1
        position -= position >= 1
    new_weights, new_sums = np.empty(held), np.empty((held, len(step)), np.float32)
    for place, index in enumerate(kept[:held]):
        uses = index >= len(weights)
        new_weights[place], source = doubled[index] / chances[index], index - uses * len(weights)
        for column in range(len(step)):
            new_sums[place, column] = sums[source, column] + uses * step[column]
    return new_weights, new_sums


def log_densities(
    rng: np.random.Generator, test: NDArray, atoms: Atoms, noises: dict[float, float], sets: int
) -> NDArray:
    """log p(y) at each test point. `noises` gives the probability of each noise level."""
    steps = np.hstack([atoms.means, atoms.variances]).astype(np.float32)
    weights, sums = np.ones(1), np.zeros((1, steps.shape[1]), np.float32)
    for atom in np.argsort(-atoms.sizes, kind="stable"):
        weights, sums = _add_atom(rng, weights, sums, atoms.sizes[atom], steps[atom], sets)
    means, variances = np.hsplit(sums.astype(float), 2)
    powers, totals = np.hstack([test**2, test, np.ones((len(test), 1))]), []
    for noise, share in noises.items():
        total = variances + noise**2
        level = (
            np.log(share * weights) - (np.log(2 * math.pi * total) + means**2 / total).sum(1) / 2
        )
        terms = np.vstack([-0.5 / total.T, (means / total).T, level], dtype=np.float32)
        parts = np.array_split(powers.astype(np.float32), math.ceil(len(test) / _POINTS_AT_ONCE))
        totals.append(np.concatenate([_log_sum_rows(part @ terms) for part in parts]))
    return logsumexp(totals, axis=0)


def _log_sum_rows(logs: NDArray) -> NDArray:
    """In place and in single precision, which is several times faster than SciPy's."""
    top = logs.max(axis=1, keepdims=True)
    logs -= top
    np.maximum(logs, -60, out=logs)
    return top[:, 0] + np.log(np.exp(logs, out=logs).sum(axis=1).astype(float))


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
