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

    def groups(self) -> list[tuple[Process, NDArray[np.intp]]]:
        """Each distinct process, and its rows."""
        members, sizes = self._distinct()
        each = np.split(np.argsort(members, kind="stable"), sizes.cumsum()[:-1])
        return [(self.at(rows[0]), rows) for rows in each]

    def _distinct(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        table = np.column_stack(list(self.values.values()))
        _, members, sizes = np.unique(table, axis=0, return_inverse=True, return_counts=True)
        return members.ravel(), sizes

    @property
    def distinct(self) -> int:
        return len(self._distinct()[1])

    @property
    def varying(self) -> list[str]:
        return [name for name, draws in self.values.items() if np.ptp(draws) > 0]

    def __len__(self) -> int:
        return len(next(iter(self.values.values())))

    def evaluate(self, function: AtRows, rows: NDArray[np.intp] | None = None) -> Array:
        """`function(process, rows)` at each row's own parameters. It must be smooth in them.

        Among many distinct draws it is interpolated, since each process costs a quadrature. Where
        spot checks find that too coarse, the draws are split in two.
        """
        rows, varying = np.arange(len(self)) if rows is None else rows, self.varying
        count, found = _NODES.get(len(varying), 0), np.empty(len(rows))
        if not count or self.distinct <= 2 * count ** len(varying):
            for process, members in self.groups():
                found[members] = function(process, rows[members])
            return found
        found = self._interpolate(function, rows, varying, count)
        # A polynomial strays most at the ends of its axes.
        ranks = np.argsort([self.values[name] for name in varying], axis=1)
        spots = np.unique(ranks[:, [0, len(rows) // 50, len(rows) // 2, -1]])
        exact = np.concatenate([function(self.at(spot), rows[[spot]]) for spot in spots])
        if abs(found[spots] - exact).max() > _ERROR + _RELATIVE_ERROR * found.std():
            widest = np.argmax([np.ptp(self.axis(name)) for name in varying])
            for half in np.array_split(ranks[widest], 2):
                found[half] = self.take(half).evaluate(function, rows[half])
        return found

    @property
    def _is_shifted(self) -> bool:
        """A concentration that may be negative is held as its distance above −d."""
        values = self.values.get("concentration")
        return values is not None and bool(np.ptp(values) > 0 >= values.min())

    def axis(self, name: str) -> Array:
        """The draws on a scale whose every point is a valid process."""
        if name == "discount":
            return -np.log1p(-self.values[name])
        shift = self.values["discount"] if name == "concentration" and self._is_shifted else 0
        return np.log(self.values[name] + shift)

    def on_axes(self, point: dict[str, float]) -> Process:
        """The process at this point of each varying parameter's `axis`."""
        setting = {name: draws.item(0) for name, draws in self.values.items()}
        for name, place in point.items():
            setting[name] = -math.expm1(-place) if name == "discount" else math.exp(place)
        if self._is_shifted:
            setting["concentration"] -= setting["discount"]
        return replaced(self.process, **setting)

    def _interpolate(
        self, function: AtRows, rows: NDArray[np.intp], names: list[str], count: int
    ) -> Array:
        """By a product of Chebyshev polynomials."""
        nodes = chebyshev.chebpts1(count)
        grids, bases = [], []
        for name in names:
            axis = self.axis(name)
            middle, half = (axis.max() + axis.min()) / 2, np.ptp(axis) / 2 + 1e-300
            grids.append(middle + half * nodes)
            at_draws = chebyshev.chebvander(((axis - middle) / half).clip(-1, 1), count - 1)
            bases.append(at_draws @ np.linalg.inv(chebyshev.chebvander(nodes, count - 1)))
        found = np.zeros(len(rows))
        for corner in product(range(count), repeat=len(names)):
            point = {n: grid.item(i) for n, grid, i in zip(names, grids, corner, strict=True)}
            weights = np.prod([basis[:, i] for basis, i in zip(bases, corner, strict=True)], axis=0)
            found += weights * function(self.on_axes(point), rows)
        return found
