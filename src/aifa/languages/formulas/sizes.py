"""The sites of a beta or gamma process: independent *scores*, and the sizes at their quantiles.

The scores' law does not depend on the process's parameters, so the atoms that the data say nothing
of do not hold those parameters still.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

from aifa.languages.formulas import exchangeable
from aifa.languages.formulas.arrays import Arrays
from aifa.languages.formulas.base import Formula, Noise
from aifa.languages.formulas.standard import (
    gumbel_odds,
    log_beta_variable,
    log_gamma_variable,
    log_size_of_hazard,
    normal_odds,
)
from aifa.numerics.elementwise import Numeric


@dataclass(frozen=True)
class _Quantiles(Formula):
    law: ClassVar[str] = "Normal"

    def _log_density(self, xp: Arrays, values: Numeric) -> Numeric:
        if self.law == "Gumbel":
            return -xp.total(values + xp.exp(-values))
        return -xp.total(values**2 + math.log(2 * math.pi)) / 2

    def draw(self, xp: Arrays, noise: Noise) -> Numeric:
        return noise.standard(self.law, self.length)


@dataclass(frozen=True)
class BetaSizes(_Quantiles):
    """The AIFA of a beta process without a discount."""

    mass: Numeric
    concentration: Numeric

    def _log_sizes(self, xp: Arrays, values: Numeric) -> Numeric:
        shape = self.mass * self.concentration / self.atoms
        return log_beta_variable(xp, shape, self.concentration, normal_odds(xp, values))


@dataclass(frozen=True)
class GammaSizes(_Quantiles):
    """The AIFA of a gamma process without a discount."""

    mass: Numeric
    rate: Numeric

    def _log_sizes(self, xp: Arrays, values: Numeric) -> Numeric:
        shape = self.mass * self.rate / self.atoms
        logs = log_gamma_variable(xp, shape, normal_odds(xp, values))
        return logs - xp.log(xp.column(self.rate))


@dataclass(frozen=True)
class _Exchangeable(_Quantiles):
    """The atoms' scores come first, and then that of T(s) ~ Gamma(K + 1, 1).

    The data pin down the largest atoms, which are in the scores' upper tail. A Gumbel law has a
    longer one than a normal law, so those scores are held less tightly.
    """

    discount: Numeric
    mass: Numeric
    law = "Gumbel"
    dust: ClassVar[bool] = False

    @property
    def length(self) -> int:
        return self.atoms + 1

    def _log_hazards(
        self, xp: Arrays, values: Numeric, log_unit: Numeric, *tail: Numeric
    ) -> tuple[Numeric, Numeric]:
        """With the scale."""
        odds, discount, dust = gumbel_odds(xp, values), self.discount, self.dust
        log_total = log_gamma_variable(xp, self.atoms + 1, odds[..., self.atoms, None])
        scale = exchangeable.log_scale(xp, log_total - log_unit, discount, *tail, dust=dust)
        odds, bend = odds[..., : self.atoms], tail[0] if tail else None
        return exchangeable.log_hazards(xp, scale, odds, discount, bend, dust), scale

    def _with_dust(self, xp: Arrays, logs: Numeric, scale: Numeric, *tail: Numeric) -> Numeric:
        if not self.dust:
            return logs
        share = exchangeable.log_dust_share(xp, scale, self.discount, *tail)
        return xp.join([logs, xp.log(xp.column(self.mass)) + share])


@dataclass(frozen=True)
class ExchangeableBeta(_Exchangeable):
    concentration: Numeric

    def _positives(self) -> list[Numeric]:
        return [self.mass, self.concentration + self.discount]

    def _log_sizes(self, xp: Arrays, values: Numeric) -> Numeric:
        tail = self.concentration + self.discount
        logs, scale = self._log_hazards(xp, values, xp.log(xp.column(self.mass * tail)), tail)
        logs = log_size_of_hazard(xp, logs - xp.log(xp.column(tail)))
        return self._with_dust(xp, logs, scale, tail)


@dataclass(frozen=True)
class ExchangeableGamma(_Exchangeable):
    rate: Numeric

    def _log_sizes(self, xp: Arrays, values: Numeric) -> Numeric:
        logs, scale = self._log_hazards(xp, values, xp.log(xp.column(self.mass * self.rate)))
        return self._with_dust(xp, logs - xp.log(xp.column(self.rate)), scale)


@dataclass(frozen=True)
class DustyBeta(ExchangeableBeta):
    dust = True


@dataclass(frozen=True)
class DustyGamma(ExchangeableGamma):
    dust = True
