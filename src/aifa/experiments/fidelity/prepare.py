"""The data sets: a few points, so that the prior matters and the exact posterior can be sampled."""

import numpy as np
from numpy.typing import NDArray

from aifa.data.storage import ArrayLikes
from aifa.experiments.fidelity.cases import FEATURE_DIMENSIONS, MIXTURE, NOISE, SIMULATED, SPREAD
from aifa.processes.families import BetaProcess
from aifa.processes.ibp import IBP

_MIXTURE_DIMENSIONS, _TEST_FRACTION, _TEST_POINTS = 2, 0.2, 100


def _components(training: NDArray, test: NDArray, count: int, scaled: bool) -> list[NDArray]:
    """Principal components of unit variance. Only the training points decide them."""
    centre, scale = training.mean(axis=0), training.std(axis=0) if scaled else 1.0
    _, lengths, axes = np.linalg.svd((training - centre) / scale, full_matrices=False)
    # The signs of the axes are arbitrary, and differ between builds of LAPACK.
    axes = axes[:count] * np.sign(axes[:count].sum(axis=1, keepdims=True))
    rotation = axes.T / lengths[:count] * np.sqrt(len(training))
    return [(part - centre) / scale @ rotation for part in (training, test)]


def prepare(
    model: str, data: str, process: list[float], observations: int, seed: int
) -> dict[str, ArrayLikes]:
    rng = np.random.default_rng(seed)
    if data == SIMULATED:
        uses = IBP(BetaProcess(*process)).draw(rng, observations + _TEST_POINTS)
        features = rng.normal(0, SPREAD**0.5, (uses.shape[1], FEATURE_DIMENSIONS))
        parts = np.split(rng.normal(uses @ features, NOISE**0.5), [observations])
    else:
        from sklearn import datasets

        points = rng.permutation(getattr(datasets, f"load_{data}")().data)
        if model == MIXTURE:
            test, training = np.split(points, [round(_TEST_FRACTION * len(points))])
        else:
            training, test = np.split(points[: observations + _TEST_POINTS], [observations])
        count = _MIXTURE_DIMENSIONS if model == MIXTURE else FEATURE_DIMENSIONS
        # Pixels share one unit, and some never change.
        parts = _components(training, test, count, scaled=data != "digits")
    return {"data": dict(zip(("training", "test"), parts, strict=True))}
