"""The mean distance over many draws of the parameters, each of which would cost a quadrature.

The draws are parted into boxes, and one random draw stands for each box, which is unbiased. The
distance grows with every parameter, so a box's lowest and highest corners bound what that draw may
miss. The box that adds most to the standard error is halved, until that error is small. A heavy
tail, whose few draws can hold all of the distance, so ends with a box for each draw.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aifa.error.allocations import Allocations
from aifa.error.distance import Distance, distance_on, sample_target
from aifa.error.parameter_draws import ParameterDraws
from aifa.error.search import Builder
from aifa.processes.kinds import Process
from aifa.processes.likelihoods import Likelihood

# Halving ends at this relative standard error, or so many of them from the tolerance.
_RELATIVE_ERROR, _CLEAR = 0.02, 5
_MOST_BOXES = 48
# A corner only bounds an error, so it gets few allocations.
_CORNER_DRAWS = 400


class _Box(NamedTuple):
    rows: NDArray[np.intp]  # the first stands for all
    total: float  # its part of the mean distance
    variance: float
    is_divisible: bool


class OverDraws:
    def __init__(
        self,
        values: ParameterDraws,
        observations: int,
        likelihood: Likelihood | None,
        draws: int,
        seed: int,
    ) -> None:
        self._values = values.take(np.random.default_rng(seed).permutation(len(values)))
        self._axes = np.column_stack([self._values.axis(name) for name in values.varying])
        self.process, self._names = values.at(0), values.varying
        self._setting, self._draws, self._seed = (observations, likelihood), draws, seed
        self._drawn: dict[tuple[Process, int | None], Allocations] = {}

    def _allocations(self, process: Process, row: int | None) -> Allocations:
        """At a draw, with a seed of its own, or else at a corner."""
        if (process, row) not in self._drawn:
            draws = _CORNER_DRAWS if row is None else self._draws
            drawn = sample_target(process, *self._setting, draws, self._seed + (row or 0))
            self._drawn[process, row] = drawn
        return self._drawn[process, row]

    def _box(self, rows: NDArray[np.intp], at: Callable[[Process, int | None], Distance]) -> _Box:
        share, points = len(rows) / len(self._axes), self._axes[rows]
        found, gap = at(self._values.at(rows[0]), int(rows[0])), 0.0
        if is_divisible := bool(np.ptp(points, axis=0).any()):
            corners = (
                self._values.on_axes(dict(zip(self._names, point.tolist(), strict=True)))
                for point in (points.min(axis=0), points.max(axis=0))
            )
            gap = np.ptp([found[0], *(at(corner, None)[0] for corner in corners)])
        # The distance is taken to be spread evenly between its bounds.
        variance = share**2 * (found.standard_error**2 + gap**2 / 12)
        return _Box(rows, share * found.total_variation, variance, is_divisible)

    def _halves(self, rows: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        points = self._axes[rows]
        along = points[:, np.argmax(np.ptp(points, axis=0) / np.ptp(self._axes, axis=0))]
        lower = along - along.min() <= np.ptp(along) / 2
        return rows[lower], rows[~lower]

    def distance(
        self, approximation: Builder, atoms: int, tolerance: float | None = None
    ) -> Distance:
        @cache
        def at(process: Process, row: int | None) -> Distance:
            return distance_on(self._allocations(process, row), approximation(process, atoms))

        boxes = [self._box(np.arange(len(self._axes)), at)]
        while True:
            mean = sum(box.total for box in boxes)
            error = math.sqrt(sum(box.variance for box in boxes))
            is_clear = tolerance is not None and abs(mean - tolerance) > _CLEAR * error
            worst = max(boxes, key=lambda box: (box.is_divisible, box.variance))
            is_spent = len(boxes) >= _MOST_BOXES or not worst.is_divisible
            if is_clear or is_spent or error <= _RELATIVE_ERROR * mean:
                return Distance(mean, error)
            boxes = [box for box in boxes if box is not worst]
            boxes += [self._box(half, at) for half in self._halves(worst.rows)]

    def too_few_atoms(self, tolerance: float, total: float) -> int:
        """The corner lies below a share of 4 · `tolerance` of the draws, on every axis at once."""
        ranks = self._axes.argsort(axis=0).argsort(axis=0).min(axis=1)
        hardest = np.argsort(-ranks)[: math.ceil(4 * tolerance * len(ranks))]
        lowest = dict(zip(self._names, self._axes[hardest].min(axis=0).tolist(), strict=True))
        traits = self._allocations(self._values.on_axes(lowest), None).traits_from(total)
        return max(int(np.median(traits)) - 1, 0) if 4 * tolerance < 1 else 0
