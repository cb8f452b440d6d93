"""Power-law linear–Gaussian data."""

import math

import numpy as np

from aifa.data.storage import Arrays
from aifa.processes.families import BetaProcess
from aifa.processes.ibp import IBP

DIMENSIONS, FEATURE_SPREAD, NOISE = 5, math.sqrt(5), 1.0


def prepare(
    process: list[float], training_points: int, test_points: int, seed: int
) -> dict[str, Arrays]:
    rng = np.random.default_rng(seed)
    assignments = IBP(BetaProcess(*process)).draw(rng, training_points + test_points)
    features = rng.normal(0, FEATURE_SPREAD, (assignments.shape[1], DIMENSIONS))
    points = rng.normal(assignments @ features, NOISE)
    seen = assignments[:training_points].any(axis=0)
    truth = {"features": features[seen], "assignments": assignments[:training_points, seen]}
    split = {"training": points[:training_points], "test": points[training_points:]}
    return {"data": {"process": np.asarray(process), **split, **truth}}
