"""The paper's Monte Carlo estimate of the predictive log-likelihood."""

import math

import numpy as np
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
