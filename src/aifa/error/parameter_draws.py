"""A process whose parameters are arrays of draws."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from aifa.exceptions import InputError
from aifa.numerics.elementwise import to_numpy
from aifa.numerics.quadrature import Array
from aifa.processes.kinds import Process
from aifa.processes.parameters import replaced
from aifa.processes.ranges import check_kind

# The nodes on each axis of an interpolation, by the number of axes.
_NODES = {1: 10, 2: 7, 3: 5}
# The error that an interpolation may have: so much, plus a share of the values' spread.
_ERROR, _RELATIVE_ERROR = 0.002, 0.05

AtRows = Callable[[Process, NDArray[np.intp]], Array]


def draws_shape(process: Process) -> tuple[int, ...]:
    """The shape of the parameters' draws, which is () if each is one number."""
    check_kind("process", process, Process, "a process, such as BetaProcess()")
    shapes = {name: tuple(np.shape(getattr(process, name))) for name in process.ranges}
    drawn = {name: shape for name, shape in shapes.items() if math.prod(shape) != 1}
    if len(set(drawn.values())) > 1 or any(0 in shape for shape in drawn.values()):
        raise InputError(f"the parameters' draws need one shape that is not empty, not {drawn}")
    return next(iter(drawn.values()), ())


@dataclass(frozen=True)
class ParameterDraws:
    process: Process
    values: dict[str, Array]  # for each parameter, a flat array of the same length

    @classmethod
    def of(cls, process: Process, count: int) -> "ParameterDraws":
        flat = {name: to_numpy(getattr(process, name)).ravel() for name in process.ranges}
        return cls(process, {name: np.broadcast_to(draws, count) for name, draws in flat.items()})

    def take(self, rows: NDArray[np.intp]) -> "ParameterDraws":
        return ParameterDraws(self.process, {n: draws[rows] for n, draws in self.values.items()})

    def at(self, row: int) -> Process:
        return replaced(self.process, **{n: draws.item(row) for n, draws in self.values.items()})

    def evaluate(self, function: AtRows, rows: NDArray[np.intp] | None = None) -> Array:
        """`function(process, rows)` at each row's own parameters. It must be smooth in them.

        Among many distinct draws it is interpolated, since each process costs a quadrature. Where
        spot checks find that too coarse, the draws are split in two.
        """
        table = np.column_stack(list(self.values.values()))
        rows = np.arange(len(table)) if rows is None else rows
        _, firsts, groups = np.unique(table, axis=0, return_index=True, return_inverse=True)
        varying = [name for name, draws in self.values.items() if np.ptp(draws) > 0]
        count, found = _NODES.get(len(varying), 0), np.empty(len(rows))
        if not count or len(firsts) <= 2 * count ** len(varying):
            for group, first in enumerate(firsts):
                members = groups.ravel() == group
                found[members] = function(self.at(first), rows[members])
            return found
        found = self._interpolate(function, rows, varying, count)
        # A polynomial strays most at the ends of its axes.
        ranks = np.argsort([self.values[name] for name in varying], axis=1)
        spots = np.unique(ranks[:, [0, len(rows) // 50, len(rows) // 2, -1]])
        exact = np.concatenate([function(self.at(spot), rows[[spot]]) for spot in spots])
        if abs(found[spots] - exact).max() > _ERROR + _RELATIVE_ERROR * found.std():
            widest = np.argmax([np.ptp(self._axis(name)) for name in varying])
            for half in np.array_split(ranks[widest], 2):
                found[half] = self.take(half).evaluate(function, rows[half])
        return found

    @property
    def _is_shifted(self) -> bool:
        """A concentration that may be negative is held as its distance above −d."""
        values = self.values.get("concentration")
        return values is not None and bool(np.ptp(values) > 0 >= values.min())

    def _axis(self, name: str) -> Array:
        """The draws on a scale whose every point is a valid process."""
        if name == "discount":
            return -np.log1p(-self.values[name])
        shift = self.values["discount"] if name == "concentration" and self._is_shifted else 0
        return np.log(self.values[name] + shift)

    def _interpolate(
        self, function: AtRows, rows: NDArray[np.intp], names: list[str], count: int
    ) -> Array:
        """By a product of Chebyshev polynomials."""
        nodes = chebyshev.chebpts1(count)
        grids, bases = [], []
        for name in names:
            axis = self._axis(name)
            middle, half = (axis.max() + axis.min()) / 2, np.ptp(axis) / 2 + 1e-300
            grid = middle + half * nodes
            grids.append(-np.expm1(-grid) if name == "discount" else np.exp(grid))
            at_draws = chebyshev.chebvander(((axis - middle) / half).clip(-1, 1), count - 1)
            bases.append(at_draws @ np.linalg.inv(chebyshev.chebvander(nodes, count - 1)))
        found = np.zeros(len(rows))
        for corner in product(range(count), repeat=len(names)):
            setting = {name: draws.item(0) for name, draws in self.values.items()}
            setting |= {n: grid.item(i) for n, grid, i in zip(names, grids, corner, strict=True)}
            if self._is_shifted:
                setting["concentration"] -= setting["discount"]
            weights = np.prod([basis[:, i] for basis, i in zip(bases, corner, strict=True)], axis=0)
            found += weights * function(replaced(self.process, **setting), rows)
        return found
