"""Quantile functions as tables that a language builds itself, and so can compile and differentiate.

The knots are formulas in the parameters, and their number is fixed. Probabilities are held as log
odds, which keeps the digits of both tails in single precision.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from aifa.languages.formulas.arrays import NUMPY, Arrays
from aifa.numerics.elementwise import Numeric

# Lobatto's four points and weights on (0, 1).
_POINTS = (0.0, (1 - 0.2**0.5) / 2, (1 + 0.2**0.5) / 2, 1.0)
_WEIGHTS = (1 / 12, 5 / 12, 5 / 12, 1 / 12)
# Densities are held from exp(_TOP − _DEPTH) to exp(_TOP), well inside single precision's range.
_TOP, _DEPTH = 20.0, 80.0


class Curve(NamedTuple):
    """A rising cubic spline. Each field has a number for every piece."""

    start: Numeric
    width: Numeric
    height: Numeric
    rise: Numeric
    first_slope: Numeric
    last_slope: Numeric

    def at(self, xp: Arrays, points: Numeric) -> Numeric:
        """It is flat beyond its ends."""
        piece = xp.rank(self.start[..., 1:], points)
        start, width, height, rise, first, last = (xp.take(field, piece) for field in self)
        part = (points - start) / width
        # Rounding may put a point just outside its piece, and it must keep its gradient there.
        part = xp.where(points < self.start[..., :1], 0.0, xp.where(points > self.end, 1.0, part))
        # A slope of at most three chords keeps the cubic rising.
        first, last = (xp.clip(slope * width / rise, high=3.0) - 1 for slope in (first, last))
        return height + rise * part * (1 + (1 - part) * (first - part * (first + last)))

    @property
    def end(self) -> Numeric:
        return self.start[..., -1:] + self.width[..., -1:]


def tabulate(xp: Arrays, build: Callable[..., Curve], *parameters: Numeric) -> Curve:
    """`build(xp, *columns)`. NumPy does it, and only once, if every parameter is a plain number."""
    if all(isinstance(value, int | float) for value in parameters):
        return Curve(*map(xp.array, _fixed(build, *parameters)))
    return build(xp, *map(xp.column, parameters))


@lru_cache(maxsize=64)
def _fixed(build: Callable[..., Curve], *parameters: float) -> Curve:
    return build(NUMPY, *map(NUMPY.column, parameters))


def points_in(xp: Arrays, starts: Numeric, widths: Numeric) -> Numeric:
    """Where `quantiles` needs the density: the first point of every piece, then the second, …"""
    return xp.join([starts + point * widths for point in _POINTS])


def quantiles(
    xp: Arrays, starts: Numeric, widths: Numeric, logs: Numeric, pieces: int, power: Numeric
) -> Curve:
    """x against the log odds of its distribution function, given a log density at `points_in`.

    Below the first knot the density must be proportional to exp(`power` · x), and above the last
    it must fall as exp(−eˣ).
    """
    logs = xp.clip(logs - xp.largest(logs), -_DEPTH) + _TOP
    heights = xp.exp(logs)
    rows = [heights[..., j * pieces : (j + 1) * pieces] for j in range(len(_POINTS))]
    masses = widths * sum(weight * row for weight, row in zip(_WEIGHTS, rows, strict=True))
    # The last two points give eˣ at the last knot, and the mass beyond is the density over that.
    step = widths[..., -1:] * _POINTS[1]
    fall = (logs[..., -pieces - 1 : -pieces] - logs[..., -1:] + step) / -xp.expm1(-step)
    # Each tail is summed from its own end, or the upper one would round away.
    below = xp.running_total(xp.join([heights[..., :1] / power, masses]))
    above = xp.join([masses, heights[..., -1:] / xp.clip(fall, 1.0)])
    above = xp.reverse(xp.running_total(xp.reverse(above)))
    log_below, log_above = xp.log(below), xp.log(above)
    odds = log_below - log_above
    at_knots = xp.join([logs[..., :pieces], logs[..., -1:]])
    slopes = xp.exp(log_below + log_above - xp.log(below + above) - at_knots)
    steps = xp.clip(odds[..., 1:] - odds[..., :-1], 1e-10)
    zero = 0 * steps
    return Curve(
        odds[..., :-1], steps, starts + zero, widths + zero, slopes[..., :-1], slopes[..., 1:]
    )


def quantile_at(xp: Arrays, curve: Curve, power: Numeric, odds: Numeric) -> Numeric:
    """The x whose distribution function has these log odds, in the tails too."""
    first = curve.start[..., :1]
    below = xp.where(odds < first, xp.softplus(-first) - xp.softplus(-odds), 0.0) / power
    above = xp.log1p(curve.last_slope[..., -1:] * xp.clip(odds - curve.end, 0.0))
    return curve.at(xp, odds) + below + above


def comb(*stretches: tuple[float, float, int]) -> np.ndarray:
    """Knots from stretches that follow each other, each with its ends and its number of pieces."""
    parts = [np.linspace(low, high, pieces + 1)[:-1] for low, high, pieces in stretches]
    return np.concatenate([*parts, [stretches[-1][1]]])
