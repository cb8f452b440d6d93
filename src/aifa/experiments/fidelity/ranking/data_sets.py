"""The ranking's data sets. Odd ones are simulated from the model, and even ones are real."""

import numpy as np
from numpy.typing import NDArray

from aifa.experiments.fidelity.cases import MIXTURE, MIXTURE_DIMENSIONS, SIMULATED, Case
from aifa.experiments.fidelity.prepare import components, real_points, simulate_features
from aifa.inference.mixture.samplers import BASE
from aifa.processes.families import BetaProcess

TEST_POINTS = 50
# scikit-learn's bundled tables, and their numbers of rows.
_ROWS = {"digits": 1797, "breast_cancer": 569, "diabetes": 442, "wine": 178, "iris": 150}
_LEAST_COLUMNS = 4


def source_of(number: int, observations: int) -> str:
    """The real sets take turns among the tables that have enough rows."""
    tables = [name for name, rows in _ROWS.items() if rows >= observations + TEST_POINTS]
    return SIMULATED if number % 2 else tables[(number // 2 - 1) % len(tables)]


def _simulate(rng: np.random.Generator, case: Case, count: int) -> NDArray:
    process = case.process
    if isinstance(process, BetaProcess):
        return simulate_features(rng, process, count)
    labels, (strength, shape, rate) = process.draw_partition(rng, count), BASE
    precisions = rng.gamma(shape, 1 / rate, (labels.max() + 1, MIXTURE_DIMENSIONS))
    means = rng.normal(0, (strength * precisions) ** -0.5)
    return rng.normal(means[labels], precisions[labels] ** -0.5)


def make(rng: np.random.Generator, case: Case, observations: int) -> list[NDArray]:
    """Training and test points. A real set is some of a table's rows and half of its columns."""
    count = observations + TEST_POINTS
    if case.data == SIMULATED:
        return np.split(_simulate(rng, case, count), [observations])
    points = real_points(rng, case.data)[:count]
    columns = rng.permutation(points.shape[1])[: max(points.shape[1] // 2, _LEAST_COLUMNS)]
    training, test = np.split(points[:, columns], [observations])
    return components(training, test, case.model == MIXTURE, case.data)
