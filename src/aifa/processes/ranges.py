"""Parameter ranges, held as data."""

import math
import reprlib
import sys
from numbers import Integral
from types import UnionType
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aifa.exceptions import InputError
from aifa.numerics.elementwise import is_symbolic, is_tensor, to_numpy
from aifa.numerics.failures import OutOfRange


class Range(NamedTuple):
    low: float
    high: float = math.inf
    includes_low: bool = False

    def check(self, owner: str, name: str, value: object) -> None:
        if value is None or isinstance(value, str | bytes):
            raise InputError(f"{owner} needs a number as its {name}, not {value!r}")
        if is_symbolic(value):
            return
        values = as_numbers(name, value)
        above = values >= self.low if self.includes_low else values > self.low
        wrong = ~(above & (values < self.high))
        if wrong.any():
            interval = f"{'[' if self.includes_low else '('}{self.low:g}, {self.high:g})"
            raise OutOfRange(f"{owner} needs {name} in {interval}, not {values[wrong].flat[0]:g}")


POSITIVE = Range(0)
DISCOUNT = Range(0, 1, includes_low=True)


class Checked:
    """A dataclass whose fields are checked against `ranges`."""

    ranges: ClassVar[dict[str, Range]] = {}
    takes_arrays: ClassVar[bool] = False
    # A process may hold draws of its parameters, for `check_fit` and `choose_atoms` alone.
    takes_draws: ClassVar[bool] = False

    def __post_init__(self) -> None:
        owner = type(self).__name__
        for name, allowed in self.ranges.items():
            value = getattr(self, name)
            allowed.check(owner, name, value)
            if isinstance(value, int | float) or is_tensor(value) or is_symbolic(value):
                continue
            if not np.ndim(value):
                # A narrow NumPy type would round, or wrap, all that is computed from it.
                object.__setattr__(self, name, float(value))
            elif self.takes_draws:
                object.__setattr__(self, name, as_numbers(name, value))
            elif not self.takes_arrays:
                raise InputError(f"{owner} needs one number as its {name}, not an array")


def is_positive_sum(*terms: object) -> bool:
    """A sum with a symbolic term has no value to check, and passes."""
    return any(map(is_symbolic, terms)) or bool(np.all(sum(map(to_numpy, terms)) > 0))


def check_count(name: str, value: object, least: int = 1, most: float = math.inf) -> int:
    """The value as an int, if it is a whole number from `least` to `most`."""
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return int(value)
    span = f"of at least {least}" if most == math.inf else f"from {least} to {most:,}"
    raise InputError(f"{name} must be a whole number {span}, not {value!r}")


def as_numbers(name: str, values: object) -> NDArray[np.float64]:
    try:
        return to_numpy(values)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, not {reprlib.repr(values)}") from None


def check_totals(
    totals: object, most: float = math.inf, whole: bool = False
) -> NDArray[np.float64]:
    """The counts as floats. Expected counts need not be whole."""
    values = as_numbers("counts", totals)
    right = (values >= 0) & (values <= min(most, sys.float_info.max))
    if not right.all():
        raise InputError(f"counts must lie in [0, {most:g}], not {values[~right].flat[0]:g}")
    if whole and (values % 1).any():
        raise InputError(f"counts must be whole numbers, not {values[values % 1 > 0].flat[0]:g}")
    return values


def check_generator(rng: object) -> None:
    if not hasattr(rng, "standard_gamma"):
        raise InputError(f"rng must be a generator, as from np.random.default_rng(0), not {rng!r}")


def check_kind(name: str, value: object, kind: type | UnionType, example: str) -> None:
    if not isinstance(value, kind):
        found = f"the class {value.__name__}" if isinstance(value, type) else reprlib.repr(value)
        raise InputError(f"{name} must be {example}, not {found}")
