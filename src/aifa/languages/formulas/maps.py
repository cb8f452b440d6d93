"""Rising maps from the real line, in closed form both ways, that are roughly quantile functions.

A site that uses one has the exact density of its result, times the exact slope. So the site's law
is right whatever the map, which affects only how well a sampler mixes.
"""

from typing import NamedTuple

from aifa.languages.formulas.arrays import Arrays
from aifa.languages.formulas.standard import log_size_over_hazard
from aifa.numerics.elementwise import Numeric

# Below this, exp(x) is lost beside 1 to ten digits.
_LINEAR = -25.0


class Mapped(NamedTuple):
    log: Numeric
    log_slope: Numeric  # of the logarithm, in the score


def log_softplus(xp: Arrays, x: Numeric) -> Numeric:
    return xp.log(xp.softplus(xp.clip(x, _LINEAR))) + xp.clip(x - _LINEAR, high=0.0)


def log_hit(xp: Arrays, log_x: Numeric) -> Numeric:
    """log(1 − e^(−x))."""
    held = xp.clip(log_x, _LINEAR, 4.0)
    return xp.log(-xp.expm1(-xp.exp(held))) + xp.clip(log_x - _LINEAR, high=0.0)


def log_expm1(xp: Arrays, log_x: Numeric) -> Numeric:
    """log(eˣ − 1), which undoes `log_softplus`."""
    return xp.exp(log_x) + log_hit(xp, log_x)


def log_total(xp: Arrays, logs: Numeric) -> Numeric:
    top = xp.largest(logs)
    return top + xp.log(xp.total(xp.exp(logs - top)))


def gamma_at(xp: Arrays, shape: Numeric, scores: Numeric) -> Mapped:
    """G = (1 + a) E^(1/√(1+a)), where (E/(1 + E))^(a/(1+a)) is the logistic function of the score.

    It is roughly a Gamma(a, 1) variable if the score is logistic. At the top, log G is linear in
    the score, so that the score of a large atom is no stiffer when the atom is smaller.
    """
    growth = xp.log1p(shape)
    log_power = xp.log(shape) - growth
    odds = -log_expm1(xp, log_softplus(xp, -scores) - log_power)
    slope = -growth / 2 + xp.softplus(odds) - xp.softplus(scores) - log_power
    return Mapped(growth + odds * xp.exp(-growth / 2), slope)


def score_of_gamma(xp: Arrays, shape: Numeric, logs: Numeric) -> Numeric:
    growth = xp.log1p(shape)
    odds = (logs - growth) * xp.exp(growth / 2)
    return -log_expm1(xp, log_softplus(xp, -odds) + xp.log(shape) - growth)


class Growth:
    """r = (e^(dx) − 1)/d, roughly the number of atoms above e^(−x) under the discount d.

    Both ways take and give logarithms.
    """

    def __init__(self, xp: Arrays, discount: Numeric) -> None:
        self._xp, self._is_none = xp, isinstance(discount, int | float) and discount == 0
        self._discount = xp.column(discount)
        # A smaller discount changes no digit.
        self._log_discount = xp.log(xp.clip(self._discount, 1e-25))

    def count(self, log_depth: Numeric) -> Numeric:
        if self._is_none:
            return log_depth
        bend = log_size_over_hazard(self._xp, log_depth + self._log_discount)
        return log_depth + self._discount * self._xp.exp(log_depth) + bend

    def depth(self, log_count: Numeric) -> Numeric:
        if self._is_none:
            return log_count
        return log_softplus(self._xp, log_count + self._log_discount) - self._log_discount
