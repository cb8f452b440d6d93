"""What a language samples for each prior, and how those numbers become log sizes.

The numbers' law hardly depends on the process's parameters, so the atoms that the data say nothing
of do not hold those parameters still. For all but `Breaks` they are independent *scores*, and
each size has the quantile that its score has.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import ClassVar

import numpy as np

from aifa.exceptions import InputError
from aifa.languages.formulas import exchangeable
from aifa.languages.formulas.arrays import Arrays
from aifa.languages.formulas.standard import (
    gumbel_odds,
    log_beta_variable,
    log_gamma_variable,
    log_size_of_hazard,
    normal_odds,
)
from aifa.numerics.elementwise import Numeric, library_of

# A gamma variable of a larger shape than this is its mean, for any use here.
_MOST_SHAPE = 1e8


@dataclass(frozen=True)
class Formula(ABC):
    """Every field after `atoms` is a parameter: a plain number, or an array of the language."""

    atoms: int
    # The scores' law, which every language has under this name. Its location is 0 and its scale 1.
    law: ClassVar[str] = "Normal"

    @property
    def length(self) -> int:
        """How many numbers are sampled."""
        return self.atoms

    @property
    def parameters(self) -> dict[str, Numeric]:
        return {field.name: getattr(self, field.name) for field in fields(self)[1:]}

    @property
    def batch_shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*(getattr(v, "shape", ()) for v in self.parameters.values()))

    def check_library(self, method: str, library: str) -> None:
        for value in self.parameters.values():
            if (found := library_of(value)) not in (None, library):
                raise InputError(f"{method} takes numbers and {library} values, not {found} ones")

    @abstractmethod
    def log_sizes(self, xp: Arrays, values: Numeric) -> Numeric: ...


@dataclass(frozen=True)
class BetaSizes(Formula):
    """The AIFA of a beta process without a discount."""

    mass: Numeric
    concentration: Numeric

    def log_sizes(self, xp: Arrays, values: Numeric) -> Numeric:
        shape = self.mass * self.concentration / self.atoms
        return log_beta_variable(xp, shape, self.concentration, normal_odds(xp, values))


@dataclass(frozen=True)
class GammaSizes(Formula):
    """The AIFA of a gamma process without a discount."""

    mass: Numeric
    rate: Numeric

    def log_sizes(self, xp: Arrays, values: Numeric) -> Numeric:
        shape = self.mass * self.rate / self.atoms
        logs = log_gamma_variable(xp, shape, normal_odds(xp, values))
        return logs - xp.log(xp.column(self.rate))


@dataclass(frozen=True)
class SymmetricWeights(Formula):
    concentration: Numeric

    def log_sizes(self, xp: Arrays, values: Numeric) -> Numeric:
        shape = self.concentration / self.atoms
        return xp.normalise(log_gamma_variable(xp, shape, normal_odds(xp, values)))


@dataclass(frozen=True)
class _Exchangeable(Formula):
    """The atoms' scores come first, and then that of T(s) ~ Gamma(K + 1, 1).

    The data pin down the largest atoms, which are in the scores' upper tail. A Gumbel law has a
    longer one than a normal law, so those scores are held less tightly.
    """

    discount: Numeric
    law = "Gumbel"

    @property
    def length(self) -> int:
        return self.atoms + 1

    def _log_hazards(
        self, xp: Arrays, values: Numeric, log_unit: Numeric, *tail: Numeric
    ) -> Numeric:
        odds = gumbel_odds(xp, values)
        log_total = log_gamma_variable(xp, self.atoms + 1, odds[..., self.atoms, None])
        scale = exchangeable.log_scale(xp, log_total - log_unit, self.discount, *tail)
        return exchangeable.log_hazards(xp, scale, odds[..., : self.atoms], self.discount, *tail)


@dataclass(frozen=True)
class ExchangeableBeta(_Exchangeable):
    mass: Numeric
    concentration: Numeric

    def log_sizes(self, xp: Arrays, values: Numeric) -> Numeric:
        tail = self.concentration + self.discount
        logs = self._log_hazards(xp, values, xp.log(xp.column(self.mass * tail)), tail)
        return log_size_of_hazard(xp, logs - xp.log(xp.column(tail)))


@dataclass(frozen=True)
class ExchangeableGamma(_Exchangeable):
    mass: Numeric
    rate: Numeric

    def log_sizes(self, xp: Arrays, values: Numeric) -> Numeric:
        logs = self._log_hazards(xp, values, xp.log(xp.column(self.mass * self.rate)))
        return logs - xp.log(xp.column(self.rate))


@dataclass(frozen=True)
class ExchangeableWeights(_Exchangeable):
    """With a discount, one more score gives the gamma process's mass, d · Gamma(α/d, 1)."""

    concentration: Numeric

    @property
    def _is_dirichlet(self) -> bool:
        return isinstance(self.discount, int | float) and self.discount == 0

    @property
    def length(self) -> int:
        return self.atoms + (1 if self._is_dirichlet else 2)

    def log_sizes(self, xp: Arrays, values: Numeric) -> Numeric:
        log_mass = xp.log(xp.column(self.concentration))
        if not self._is_dirichlet:
            shape = self.concentration / (self.discount + self.concentration / _MOST_SHAPE)
            drawn = log_gamma_variable(xp, shape, gumbel_odds(xp, values[..., -1:]))
            log_mass = log_mass + drawn - xp.log(xp.column(shape))
        return xp.normalise(self._log_hazards(xp, values, log_mass))


@dataclass(frozen=True)
class Breaks(Formula):
    """TSB: the logit of each Beta(a, b) break, standardised by its prior mean and deviation."""

    discount: Numeric
    concentration: Numeric

    @property
    def length(self) -> int:
        return self.atoms - 1

    def shapes(self, xp: Arrays) -> tuple[Numeric, Numeric]:
        """The prior's a and b for every break."""
        discount, order = xp.column(self.discount), xp.array(np.arange(1, self.atoms))
        left = xp.column(self.concentration) + discount * order
        return 1 - discount + 0 * left, left

    def _centre_and_spread(self, xp: Arrays) -> tuple[Numeric, Numeric]:
        taken, left = 1 - xp.column(self.discount), self.shapes(xp)[1]
        spread = xp.sqrt(xp.trigamma(taken) + xp.trigamma(left))
        return xp.digamma(taken) - xp.digamma(left), spread

    def _log_parts(self, xp: Arrays, values: Numeric) -> tuple[Numeric, Numeric]:
        centre, spread = self._centre_and_spread(xp)
        logits = centre + spread * values
        return -xp.softplus(-logits), -xp.softplus(logits)

    def draw(
        self, xp: Arrays, draw_log_gamma: Callable[[Numeric], Numeric], a: Numeric, b: Numeric
    ) -> Numeric:
        centre, spread = self._centre_and_spread(xp)
        return (draw_log_gamma(a) - draw_log_gamma(b) - centre) / spread

    def log_density(self, xp: Arrays, values: Numeric, a: Numeric, b: Numeric) -> Numeric:
        log_taken, log_left = self._log_parts(xp, values)
        # log Γ(a + b) − log Γ(b) by Stirling's series, where single precision would lose it.
        large, small = xp.clip(b, 50.0), xp.clip(b, high=51.0)
        series = (large - 0.5) * xp.log1p(a / large) + a * (xp.log(large + a) - 1)
        series = series - a / (12 * large * (large + a))
        rising = xp.where(b > 50.5, series, xp.log_gamma(small + a) - xp.log_gamma(small))
        logs = a * log_taken + b * log_left + rising - xp.log_gamma(a)
        return xp.total(logs + xp.log(self._centre_and_spread(xp)[1]))[..., 0]

    def log_sizes(self, xp: Arrays, values: Numeric) -> Numeric:
        log_taken, log_left = self._log_parts(xp, values)
        zero = xp.array([0.0])
        return xp.join([log_taken, zero]) + xp.join([zero, xp.running_total(log_left)])
