"""The interval of a prediction of new features, averaged over three kinds of community. Internal.

They are beta processes, pools with beta probabilities, and pools with log-normal abundances. A
table seldom tells them apart, though their futures differ. Each kind has the same prior weight, and
a prior that is flat in the log of its number of features.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from scipy.special import betainc, betaln, softmax

from aifa.inference.hyperparameters import Columns
from aifa.models.prediction import LEAST_PLACE, TAILS, features_a_unit, log_evidence, parameters_at

_GRID, _ZOOMS, _NEGLIGIBLE = 40, 4, 10.0
# About one table in a hundred from a beta process gives the log-normal pools this much weight.
_DECISIVE = 0.9
# The prior's ranges for the mean and the deviation of log λ, and the cells of log λ.
_NORMALS, _CELL = ((-15.0, 3.0), (0.1, 5.0)), 0.1
_EDGES = np.arange(-30, 12, _CELL)
_LOGS = _EDGES[1:] - _CELL / 2


class _Kind(NamedTuple):
    """An entry for each node of a grid of parameters."""

    log_weights: NDArray  # prior times evidence
    features: Callable[[int], NDArray]  # in so many observations, up to a factor


def _on_grid(box: NDArray, at: Callable[[NDArray, NDArray], _Kind], weight: float = 1) -> _Kind:
    """The prior is flat on the box of two parameters. The grid closes in on the posterior."""
    whole = np.ptp(box, axis=1).prod()
    for _ in range(_ZOOMS):
        edges = np.linspace(box[:, 0], box[:, 1], _GRID + 1)
        share = np.ptp(box, axis=1).prod() / whole
        nodes = np.meshgrid(*((edges[1:] + edges[:-1]) / 2).T, indexing="ij")
        logs, features = at(*(axis.ravel() for axis in nodes))
        held = np.nonzero(logs.reshape(_GRID, _GRID) > logs.max() - _NEGLIGIBLE)
        for axis, near in enumerate(held):
            box[axis] = edges[[max(near.min() - 1, 0), min(near.max() + 2, _GRID)], axis]
    return _Kind(logs + np.log(weight * share), features)


def _betas(columns: Columns, concentration: float | None) -> _Kind:
    """Processes and pools, or only the processes of one concentration."""

    def at(place: NDArray, log_tail: NDArray) -> _Kind:
        found = parameters_at(place, log_tail)
        if concentration is not None:
            found = 0 * place + concentration, place
        return _Kind(log_evidence(columns, *found), lambda count: features_a_unit(*found, count))

    box = np.array([[LEAST_PLACE if concentration is None else 0.0, 1.0], np.log(TAILS)])
    return _on_grid(box, at, weight=2)


def _log_normals(columns: Columns) -> _Kind:
    """A feature of abundance λ occurs in an observation with the chance 1 − exp(−λ)."""
    absences = columns.observations - columns.ones
    heads, tails, rates = columns.ones + 1.0, np.maximum(absences, 1.0), np.exp(_LOGS)[:, None]
    # A likelihood may be narrower than a cell, so it is integrated over each.
    cells = np.diff(betainc(heads, tails, -np.expm1(-np.exp(_EDGES))[:, None]), axis=0) / rates
    cells = np.where(absences, cells.clip(0), _CELL * heads * (-np.expm1(-rates)) ** columns.ones)
    constant = columns.repeats @ betaln(heads, tails)

    def at(mean: NDArray, deviation: NDArray) -> _Kind:
        density = np.exp(-(((_LOGS - mean[:, None]) / deviation[:, None]) ** 2 / 2).clip(max=500))

        def features(count: int) -> NDArray:
            return density @ -np.expm1(-count * rates[:, 0]) * _CELL

        shares = density @ cells / features(columns.observations)[:, None]
        return _Kind(constant + np.log(shares.clip(1e-300)) @ columns.repeats, features)

    return _on_grid(np.array(_NORMALS), at)


class Predictive:
    """The number of new features, which is a mixture of negative binomials."""

    def __init__(self, columns: Columns, concentration: float | None = None) -> None:
        self._columns, self._kinds = columns, [_betas(columns, concentration)]
        if concentration is None:
            self._kinds.append(_log_normals(columns))
        weights = softmax(np.concatenate([kind.log_weights for kind in self._kinds]))
        self.is_log_normal = bool(weights[_GRID**2 :].sum() > _DECISIVE)
        self._kept = weights > 1e-7
        self._weights = weights[self._kept] / weights[self._kept].sum()

    def _features(self, observations: int) -> NDArray:
        return np.concatenate([kind.features(observations) for kind in self._kinds])[self._kept]

    def expected_features(self, observations: int) -> float:
        """The posterior mean, in a sample of this size that holds the table or is a part of it."""
        growth = self._features(observations) / self._features(self._columns.observations)
        return self._columns.features * float(self._weights @ growth)

    def _quantile(self, chances: NDArray, level: float) -> int:
        def reaches(count: int) -> bool:
            return self._weights @ stats.nbinom.cdf(count, self._columns.features, chances) >= level

        low, high = -1, 1
        while not reaches(high):
            low, high = high, 4 * high
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if reaches(middle) else (middle, high)
        return high

    def interval(self, more: int) -> tuple[int, int]:
        """The central 95%."""
        now = self._columns.observations
        chances = np.minimum(self._features(now) / self._features(now + more), 1)
        return self._quantile(chances, 0.025), self._quantile(chances, 0.975)
