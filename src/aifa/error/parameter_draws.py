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

    def evaluate(self, function: Callable[[Process, NDArray[np.intp]], Array]) -> Array:
        """`function(process, rows)` at each row's own parameters. It must be smooth in them.

        Among many distinct draws it is interpolated, since each process costs a quadrature.
        """
        table = np.column_stack(list(self.values.values()))
        _, firsts, groups = np.unique(table, axis=0, return_index=True, return_inverse=True)
        varying = [name for name, draws in self.values.items() if np.ptp(draws) > 0]
        if len(firsts) > 1 and len(varying) in _NODES:
            count = _NODES[len(varying)]
            if len(firsts) > count ** len(varying):
                return self._interpolate(function, varying, count)
        found = np.empty(len(table))
        for group, first in enumerate(firsts):
            rows = np.flatnonzero(groups.ravel() == group)
            found[rows] = function(self.at(first), rows)
        return found

    def _interpolate(
        self, function: Callable[[Process, NDArray[np.intp]], Array], names: list[str], count: int
    ) -> Array:
        """By a product of Chebyshev polynomials, on axes whose every point is a valid process."""
        values, nodes = dict(self.values), chebyshev.chebpts1(count)
        # A concentration that may be negative is held as its distance above −d.
        is_shifted = "concentration" in names and values["concentration"].min() <= 0
        if is_shifted:
            values["concentration"] = values["concentration"] + values["discount"]
        grids, bases = [], []
        for name in names:
            axis = -np.log1p(-values[name]) if name == "discount" else np.log(values[name])
            middle, half = (axis.max() + axis.min()) / 2, np.ptp(axis) / 2 + 1e-300
            grid = middle + half * nodes
            grids.append(-np.expm1(-grid) if name == "discount" else np.exp(grid))
            at_draws = chebyshev.chebvander(((axis - middle) / half).clip(-1, 1), count - 1)
            bases.append(at_draws @ np.linalg.inv(chebyshev.chebvander(nodes, count - 1)))
        rows, found = np.arange(len(bases[0])), np.zeros(len(bases[0]))
        for corner in product(range(count), repeat=len(names)):
            setting = {name: draws.item(0) for name, draws in values.items()}
            setting |= {n: grid.item(i) for n, grid, i in zip(names, grids, corner, strict=True)}
            if is_shifted:
                setting["concentration"] -= setting["discount"]
            weights = np.prod([basis[:, i] for basis, i in zip(bases, corner, strict=True)], axis=0)
            found += weights * function(replaced(self.process, **setting), rows)
        return found
