"""The data sets: a few points, so that the prior matters and the exact posterior can be sampled."""

import numpy as np
from numpy.typing import NDArray

from aifa.data.storage import ArrayLikes
from aifa.experiments.fidelity.cases import (
    FEATURE_DIMENSIONS,
    MIXTURE,
    MIXTURE_DIMENSIONS,
    NOISE,
    SIMULATED,
    SPREAD,
)
from aifa.processes.families import BetaProcess
from aifa.processes.ibp import IBP

_TEST_FRACTION, _TEST_POINTS = 0.2, 100


def components(training: NDArray, test: NDArray, for_mixture: bool, data: str) -> list[NDArray]:
    """Principal components of unit variance. Only the training points decide them."""
    count = MIXTURE_DIMENSIONS if for_mixture else FEATURE_DIMENSIONS
    # Pixels share one unit, and some never change.
    centre, scale = training.mean(axis=0), 1.0 if data == "digits" else training.std(axis=0)
    scale = np.where(scale > 1e-12, scale, 1.0)
    _, lengths, axes = np.linalg.svd((training - centre) / scale, full_matrices=False)
    # The signs of the axes are arbitrary, and differ between builds of LAPACK.
    axes = axes[:count] * np.sign(axes[:count].sum(axis=1, keepdims=True))
    rotation = axes.T / lengths[:count] * np.sqrt(len(training))
    return [(part - centre) / scale @ rotation for part in (training, test)]


def simulate_features(rng: np.random.Generator, process: BetaProcess, count: int) -> NDArray:
    uses = IBP(process).draw(rng, count)
    features = rng.normal(0, SPREAD**0.5, (uses.shape[1], FEATURE_DIMENSIONS))
    return rng.normal(uses @ features, NOISE**0.5)


def real_points(rng: np.random.Generator, data: str) -> NDArray:
    """The rows of one of scikit-learn's bundled tables, shuffled."""
    from sklearn import datasets

    return rng.permutation(getattr(datasets, f"load_{data}")().data)


def prepare(
    model: str, data: str, process: list[float], observations: int, seed: int
) -> dict[str, ArrayLikes]:
    rng = np.random.default_rng(seed)
    if data == SIMULATED:
        points = simulate_features(rng, BetaProcess(*process), observations + _TEST_POINTS)
        parts = np.split(points, [observations])
    else:
        points = real_points(rng, data)
        if model == MIXTURE:
            test, training = np.split(points, [round(_TEST_FRACTION * len(points))])
        else:
            training, test = np.split(points[: observations + _TEST_POINTS], [observations])
        parts = components(training, test, model == MIXTURE, data)
    return {"data": dict(zip(("training", "test"), parts, strict=True))}
