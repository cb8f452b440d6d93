"""What a language needs of a prior: the law of some unconstrained numbers, and their log sizes."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from functools import reduce
from operator import and_
from typing import ClassVar, Protocol

import numpy as np

from aifa.exceptions import InputError
from aifa.languages.formulas.arrays import Arrays
from aifa.numerics.elementwise import Numeric, library_of


class Noise(Protocol):
    """A language's random numbers. Each result has the whole batch's shape before its last axis."""

    def log_gamma(self, shapes: Numeric) -> Numeric:
        """log G for G ~ Gamma(shape, 1), finite however small the shape is."""

    def standard(self, law: str, length: int) -> Numeric:
        """From "Normal" or "Gumbel", which every language has under these names."""


@dataclass(frozen=True)
class Formula(ABC):
    """Every field after `atoms` is a parameter: a plain number, or an array of the language.

    A random parameter has no value to check while a model is built. So outside its range the
    density is 0, which a sampler rejects, and the log sizes are NaN.
    """

    atoms: int
    # Whether the sizes are weights, which sum to 1.
    is_normalised: ClassVar[bool] = False

    @property
    def length(self) -> int:
        """How many numbers are sampled."""
        return self.atoms

    @property
    def parameters(self) -> dict[str, Numeric]:
        return {field.name: getattr(self, field.name) for field in fields(self)[1:]}

    @property
    def variables(self) -> dict[str, Numeric]:
        """The parameters that a compiled program takes. A fixed discount is built into it."""
        return {
            name: value
            for name, value in self.parameters.items()
            if name != "discount" or not isinstance(value, int | float)
        }

    @property
    def batch_shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*(getattr(v, "shape", ()) for v in self.parameters.values()))

    def check_library(self, method: str, library: str) -> None:
        for value in self.parameters.values():
            if (found := library_of(value)) not in (None, library):
                raise InputError(f"{method} takes numbers and {library} values, not {found} ones")

    def _positives(self) -> list[Numeric]:
        return [value for name, value in self.parameters.items() if name != "discount"]

    def _in_range(self, xp: Arrays) -> Numeric:
        discount = xp.column(self.parameters.get("discount", 0.0))
        positives = [(x > 0) & (x < math.inf) for x in map(xp.column, self._positives())]
        return reduce(and_, positives, (discount >= 0) & (discount < 1))

    def log_sizes(self, xp: Arrays, values: Numeric) -> Numeric:
        return xp.where(self._in_range(xp), self._log_sizes(xp, values), xp.array(math.nan))

    def log_density(self, xp: Arrays, values: Numeric) -> Numeric:
        logs = self._log_density(xp, values)
        return xp.where(self._in_range(xp), logs, xp.array(-math.inf))[..., 0]

    @abstractmethod
    def _log_sizes(self, xp: Arrays, values: Numeric) -> Numeric: ...

    @abstractmethod
    def _log_density(self, xp: Arrays, values: Numeric) -> Numeric:
        """As a column."""

    @abstractmethod
    def draw(self, xp: Arrays, noise: Noise) -> Numeric:
        """The numbers, from the law that `log_density` gives."""
