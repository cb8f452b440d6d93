"""The sites of Dirichlet weights and of stick-breaking.

Weights are sizes over their total, of which no likelihood says anything. Under the prior that
total is Gamma(α, 1), so at a small α its logarithm wanders over a range of 1/α, and the scores of
the large atoms grow stiffer as it falls. That is a funnel. The total is independent of the weights,
so a site is free to give it another law, and gives it Gamma(α + `LIFT`, 1).
"""

from dataclasses import dataclass

import numpy as np

from aifa.languages.formulas import maps
from aifa.languages.formulas.arrays import Arrays
from aifa.languages.formulas.base import Formula, Noise
from aifa.languages.formulas.standard import LEAST_SHAPE
from aifa.numerics.elementwise import Numeric

# More would hold the total more firmly, but an atom would have further to go to become large.
LIFT = 4
# The breaks before this one are the likeliest to hold many observations.
_FREE_BREAK = 10


@dataclass(frozen=True)
class _Dirichlet(Formula):
    """A score for each gamma variable."""

    concentration: Numeric
    is_normalised = True

    def _shares(self, xp: Arrays) -> Numeric:
        return xp.array(np.full(self.atoms, 1 / self.atoms))

    def _shapes(self, xp: Arrays) -> Numeric:
        return xp.clip(xp.column(self.concentration) * self._shares(xp), LEAST_SHAPE)

    def _positives(self) -> list[Numeric]:
        return [self.concentration]

    def _log_sizes(self, xp: Arrays, values: Numeric) -> Numeric:
        return xp.normalise(maps.gamma_at(xp, self._shapes(xp), values).log)

    def _log_density(self, xp: Arrays, values: Numeric) -> Numeric:
        shapes = self._shapes(xp)
        logs, slopes = maps.gamma_at(xp, shapes, values)
        each = shapes * logs - xp.exp(logs) - xp.log_gamma(shapes) + slopes
        rising = xp.total(xp.log(xp.total(shapes) + xp.array(np.arange(LIFT))))
        return xp.total(each) + LIFT * maps.log_total(xp, logs) - rising

    def draw(self, xp: Arrays, noise: Noise) -> Numeric:
        shapes = self._shapes(xp)
        logs = xp.normalise(noise.log_gamma(shapes)) + noise.log_gamma(xp.total(shapes) + LIFT)
        return maps.score_of_gamma(xp, shapes, logs)


@dataclass(frozen=True)
class SymmetricWeights(_Dirichlet):
    """FSD."""


@dataclass(frozen=True)
class GroupWeights(_Dirichlet):
    """Dirichlet(cβ), for one vector β of shared weights. The batch is that of c."""

    log_shared: Numeric

    @property
    def batch_shape(self) -> tuple[int, ...]:
        return np.shape(self.concentration)

    def _shares(self, xp: Arrays) -> Numeric:
        return xp.exp(xp.array(self.log_shared))


@dataclass(frozen=True)
class Breaks(Formula):
    """TSB: log h, with a shift, for each Beta(a, b) break V, where h = −log(1 − V).

    h is about Gamma(a, 1)/b, so b shifts these numbers and does not stretch them, as it does the
    logits. A shift makes no funnel.
    """

    discount: Numeric
    concentration: Numeric
    is_normalised = True

    @property
    def length(self) -> int:
        return self.atoms - 1

    def _positives(self) -> list[Numeric]:
        return [self.concentration + self.discount]

    def _shapes(self, xp: Arrays) -> tuple[Numeric, Numeric]:
        """a and b for every break."""
        discount, order = xp.column(self.discount), xp.array(np.arange(1, self.atoms))
        left = xp.column(self.concentration) + discount * order
        return 1 - discount + 0 * left, left

    def _shifts(self, xp: Arrays) -> Numeric:
        """Data pin down h in the early breaks. In the late ones, the prior pins down bh."""
        shares = np.minimum(np.arange(self.length) / _FREE_BREAK, 1)
        return xp.array(shares) * xp.log(self._shapes(xp)[1])

    def _log_sizes(self, xp: Arrays, values: Numeric) -> Numeric:
        logs, zero = values - self._shifts(xp), xp.array([0.0])
        log_left = xp.running_total(-xp.exp(logs))
        return xp.join([maps.log_hit(xp, logs), zero]) + xp.join([zero, log_left])

    def _log_density(self, xp: Arrays, values: Numeric) -> Numeric:
        (a, b), logs = self._shapes(xp), values - self._shifts(xp)
        # log Γ(a + b) − log Γ(b) by Stirling's series, where single precision would lose it.
        large, small = xp.clip(b, 50.0), xp.clip(b, high=51.0)
        series = (large - 0.5) * xp.log1p(a / large) + a * (xp.log(large + a) - 1)
        series = series - a / (12 * large * (large + a))
        rising = xp.where(b > 50.5, series, xp.log_gamma(small + a) - xp.log_gamma(small))
        kernel = (a - 1) * maps.log_hit(xp, logs) - b * xp.exp(logs) + logs
        return xp.total(kernel + rising - xp.log_gamma(a))

    def draw(self, xp: Arrays, noise: Noise) -> Numeric:
        a, b = self._shapes(xp)
        return maps.log_softplus(xp, noise.log_gamma(a) - noise.log_gamma(b)) + self._shifts(xp)
