"""Parameter ranges, held as data."""

import math
from numbers import Integral
from typing import Any, ClassVar, NamedTuple

import numpy as np

from aifa.exceptions import InputError
from aifa.numerics.elementwise import to_numpy


class Range(NamedTuple):
    low: float
    high: float = math.inf
    includes_low: bool = False

    def check(self, owner: str, name: str, value: Any) -> None:
        values = to_numpy(value)
        above = values >= self.low if self.includes_low else values > self.low
        wrong = ~(above & (values < self.high))
        if wrong.any():
            interval = f"{'[' if self.includes_low else '('}{self.low:g}, {self.high:g})"
            raise InputError(f"{owner} needs {name} in {interval}, not {values[wrong].flat[0]:g}")


POSITIVE = Range(0)
DISCOUNT = Range(0, 1, includes_low=True)


class Checked:
    """A dataclass whose fields are checked against `ranges`."""

    ranges: ClassVar[dict[str, Range]] = {}

    def __post_init__(self) -> None:
        for name, allowed in self.ranges.items():
            allowed.check(type(self).__name__, name, getattr(self, name))


def check_count(name: str, value: Any, least: int = 1) -> None:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")


def check_totals(totals: Any, most: float = math.inf) -> None:
    values = np.asarray(totals)
    wrong = ~((values >= 0) & (values <= most) & np.isfinite(values))
    if wrong.any():
        raise InputError(f"counts must lie in [0, {most:g}], not {values[wrong].flat[0]:g}")
