"""The paper's Monte Carlo estimate of the predictive log-likelihood."""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy.special import logsumexp

from aifa.data.storage import Arrays
from aifa.experiments.factors.prepare import FEATURE_SPREAD, NOISE
from aifa.processes.families import BetaProcess
from aifa.processes.ibp import IBP

# The features that training has not seen are spread over this many atoms.
_UNSEEN = 20


def predictive(
    rng: np.random.Generator, test: NDArray, sizes: NDArray, features: NDArray, noise: NDArray
) -> float:
    """The mean over test points of log p(y), from draws of the global variables."""
    logs = np.empty((len(sizes), len(test)))
    for draw, scale in enumerate(noise):
        used = rng.random((len(test), sizes.shape[1]), np.float32) < sizes[draw].astype(np.float32)
        misfit = ((test - used @ features[draw]) ** 2).sum(axis=1)
        logs[draw] = -misfit / (2 * scale**2) - test.shape[1] * math.log(
            scale * math.sqrt(2 * math.pi)
        )
    return float(np.mean(logsumexp(logs, axis=0)) - math.log(len(sizes)))


@njit(cache=True, error_model="numpy")
def _log_densities(
    rng: np.random.Generator, test: NDArray, sizes: NDArray, features: NDArray, noise: NDArray
) -> NDArray:
    logs, (points, dimensions) = np.empty((len(sizes), len(test))), test.shape
    for draw, scale in enumerate(noise):
        misfits = test.copy()
        for atom, size in enumerate(sizes[draw]):
            mean_gap = -1 / math.log1p(-size)
            place = rng.standard_exponential() * mean_gap if size > 0 else math.inf
            while place < points:
                for column in range(dimensions):
                    misfits[int(place), column] -= features[draw, atom, column]
                place = int(place) + 1 + rng.standard_exponential() * mean_gap
        level = dimensions * math.log(scale * math.sqrt(2 * math.pi))
        for row in range(points):
            squares = 0.0
            for column in range(dimensions):
                squares += misfits[row, column] ** 2
            logs[draw, row] = -squares / (2 * scale**2) - level
    return logs


def predictive_by_gaps(
    rng: np.random.Generator, test: NDArray, sizes: NDArray, features: NDArray, noise: NDArray
) -> float:
    """The same estimate. Most atoms are rare, so it draws the gaps between an atom's users."""
    logs = _log_densities(rng, test, sizes, features, noise)
    top = logs.max(axis=0)
    return float(np.mean(top + np.log(np.exp(np.maximum(logs - top, -60)).mean(axis=0))))


def true_sizes(data: Arrays) -> NDArray:
    """By the IBP's own rule for the next row: the features seen in training, and then new ones."""
    process, points = BetaProcess(*data["process"]), len(data["assignments"])
    old = (data["assignments"].sum(axis=0) - process.discount) / (points + process.concentration)
    new = np.full(_UNSEEN, IBP(process).new_feature_rates(points + 1)[-1] / _UNSEEN)
    return np.append(old, new)


def predictive_of_truth(rng: np.random.Generator, data: Arrays, draws: int) -> float:
    seen = len(data["features"])
    features = rng.normal(0, FEATURE_SPREAD, (draws, seen + _UNSEEN, data["test"].shape[1]))
    features[:, :seen] = data["features"]
    sizes = np.tile(true_sizes(data), (draws, 1))
    return predictive(rng, data["test"], sizes, features, np.full(draws, NOISE))
