"""The site of exchangeable weights, in closed form. docs/exchangeable.md has the notation.

The prior's density depends on the sizes θ through their total S and the products u = sθ:

    s t′(s) Π_{j=0…K} (α + jd) (1 + d t(s))^(−α/d−K−1) / K!
        · s^(Kd) e^(−S) Π_k u_k^(−d) w(u_k) / Γ(1−d),

in log s and log θ. The weights are u over its sum. So the site writes u = s̃θ̃, with *lifted*
sizes θ̃ whose total has the law that `weights` explains, and keeps S as a number of its own, on
which the weights do not depend. That leaves their law exactly as it was, at every K.

The K scores of θ̃ come first, then that of s̃, and then that of S. With dust there is one
more, for the process's mass.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from aifa.languages.formulas import maps
from aifa.languages.formulas.arrays import Arrays
from aifa.languages.formulas.base import Formula, Noise
from aifa.languages.formulas.exchangeable import BUMPS, gauss_rule, weight_terms
from aifa.languages.formulas.maps import Growth, log_expm1, log_hit, log_softplus
from aifa.languages.formulas.weights import LIFT
from aifa.numerics.elementwise import Numeric
from aifa.numerics.weight import POWER

# Below this log u, w(u) is u.
_LINEAR = -25.0
# A draw finds its scale by so many rounds of search on a grid, to about 10⁻⁶.
_ROUNDS, _GRID = 3, np.arange(1, 257) / 256
# Below this, a gamma variable's cube root is normal to 10⁻⁵, and its own digits would be lost.
_LEAST_DEVIATION = 0.03


class _Measure:
    """t(s) = ((1 + s)^d − 1)/d + (1 + s)^d Σ_i B_i(s), where each bump of w has a term B_i."""

    def __init__(self, xp: Arrays, discount: Numeric, dust: bool = False) -> None:
        self.xp, self.discount, self.growth = xp, xp.column(discount), Growth(xp, discount)
        log_masses, self.log_points = gauss_rule(xp, self.discount, dust)
        self._log_limits = log_masses - self.log_points - xp.log(POWER - self.discount)
        # For a large s, the bumps add as many atoms as multiplying s by this would.
        self.log_gain = xp.exp(self.growth.depth(maps.log_total(xp, self._log_limits)))

    def bumps(self, log_scales: Numeric) -> tuple[Numeric, Numeric]:
        """log B_i and s/(s + x_i), along a new last axis."""
        xp, discount, log_scales = self.xp, self.discount[..., None], log_scales[..., None]
        log_parts = -xp.softplus(self.log_points[..., None, :] - log_scales)
        logs = (POWER - discount) * log_parts - discount * xp.softplus(-log_scales)
        return self._log_limits[..., None, :] + logs, xp.exp(log_parts)

    def added_depth(self, log_bumps: Numeric) -> Numeric:
        """log(1 + d t(s))/d − log(1 + s)."""
        return self.xp.exp(self.growth.depth(maps.log_total(self.xp, log_bumps)[..., 0]))

    def log_scale_at(self, depth: Numeric) -> Numeric:
        """The log s at which log(1 + d t(s))/d is `depth`."""
        xp, width = self.xp, 2 * self.log_gain + 3
        low = log_expm1(xp, xp.log(depth)) - width
        for _ in range(_ROUNDS):
            grid = low + width * xp.array(_GRID)
            below = xp.softplus(grid) + self.added_depth(self.bumps(grid)[0]) < depth
            width = width / len(_GRID)
            low = low + width * xp.total(xp.array(below))
        return low + width / 2

    def draw_log_sizes(self, noise: Noise, log_scale: Numeric, atoms: int) -> Numeric:
        """Each term of w gives a gamma variable. The thinning's has a random rate, up to 1 + s."""
        xp, discount, log_depth = self.xp, self.discount, log_softplus(self.xp, log_scale)
        log_count, log_bumps = self.growth.count(log_depth), self.bumps(log_scale)[0][..., 0, :]
        best = log_count - discount * xp.exp(log_depth) + noise.standard("Gumbel", atoms)
        log_part = -xp.exp(-noise.standard("Gumbel", atoms))
        log_rates, shapes = xp.exp(self.growth.depth(log_count + log_part)), 1 - discount
        for i in range(BUMPS):
            bid = log_bumps[..., i, None] + noise.standard("Gumbel", atoms)
            log_rate = xp.softplus(log_scale - self.log_points[..., i, None])
            log_rates = xp.where(bid > best, log_rate, log_rates)
            shapes = xp.where(bid > best, POWER - discount, shapes)
            best = xp.where(bid > best, bid, best)
        return noise.log_gamma(shapes) - log_rates


@dataclass(frozen=True)
class ExchangeableWeights(Formula):
    """The lifted sizes lie between e^(−ℓ) and about 1, where e^ℓ − 1 is s̃ times the bumps' gain.

    An atom's logistic score cuts their number in two. The upper part reaches down by x, and the
    lower part by y = ℓ − x more. Then θ̃ = (1 − e^(−y)) / (eˣ − 1).
    """

    discount: Numeric
    concentration: Numeric
    is_normalised = True
    dust: ClassVar[bool] = False

    @property
    def length(self) -> int:
        return self.atoms + 2

    def _rates(self, xp: Arrays) -> Numeric:
        """α + jd for j = 0 … K. log(1 + d t(s))/d is a sum of exponentials with these rates."""
        order = xp.array(np.arange(self.atoms + 1))
        return xp.column(self.concentration) + xp.column(self.discount) * order

    def _centre_and_spread(self, xp: Arrays) -> tuple[Numeric, Numeric]:
        """Of log ℓ. The first exponential belongs to S."""
        means = 1 / self._rates(xp)[..., 1:]
        mean = xp.total(means)
        return xp.log(mean), xp.sqrt(xp.total((means / mean) ** 2))

    def _lifted(self, xp: Arrays, values: Numeric) -> tuple[maps.Mapped, Numeric, Numeric]:
        """θ̃, log((e^ℓ − 1) θ̃) and log ℓ. ℓ can be huge, so none is a difference of the others."""
        growth, discount = Growth(xp, self.discount), xp.column(self.discount)
        centre, spread = self._centre_and_spread(xp)
        log_depth, scores = centre + spread * values[..., -2:-1], values[..., :-2]
        log_upper = growth.count(log_depth) - xp.softplus(scores)
        log_x = growth.depth(log_upper)
        x = xp.exp(log_x)
        log_y = growth.depth(log_upper + scores - discount * x)
        hits = log_hit(xp, log_y) - log_hit(xp, log_x)
        logs, rest = hits - x, hits + log_hit(xp, log_depth)
        slopes = log_upper - xp.softplus(-scores) - discount * x + 2 * xp.softplus(logs) - rest
        return maps.Mapped(logs, slopes), xp.exp(log_y) + rest, log_depth

    def _log_sizes(self, xp: Arrays, values: Numeric) -> Numeric:
        return xp.normalise(self._lifted(xp, values)[0].log)

    def _log_density(self, xp: Arrays, values: Numeric) -> Numeric:
        measure, concentration = (
            _Measure(xp, self.discount, self.dust),
            xp.column(self.concentration),
        )
        discount, rates = measure.discount, self._rates(xp)
        sizes, log_u, log_depth = self._lifted(xp, values)
        log_u = log_u - measure.log_gain
        log_w = xp.log(sum(weight_terms(xp, xp.clip(log_u, _LINEAR), discount, self.dust)))
        each = log_w + xp.clip(log_u - _LINEAR, high=0.0) - discount * log_u + sizes.log_slope
        of_atoms = xp.total(each - xp.log_gamma(1 - discount))

        lifted, shape = maps.log_total(xp, sizes.log), concentration + LIFT
        total = maps.gamma_at(xp, concentration, values[..., -1:])
        of_totals = shape * lifted - xp.exp(lifted) - xp.log_gamma(shape)
        of_totals = of_totals - xp.exp(total.log) + total.log_slope

        log_scale = log_expm1(xp, log_depth) - measure.log_gain + lifted - total.log
        log_bumps, parts = measure.bumps(log_scale)
        log_share = -xp.softplus(-log_scale)
        rises = xp.exp(log_bumps - log_share[..., None])
        rises = rises * (POWER - (POWER - discount[..., None]) * parts)
        of_scale = (
            (1 + self.atoms * discount) * log_share
            + xp.log1p(xp.total(rises)[..., 0])
            - concentration * xp.softplus(log_scale)
            - (rates[..., -1:] + discount) * measure.added_depth(log_bumps)
            + xp.log(self._centre_and_spread(xp)[1])
            + (log_depth - log_hit(xp, log_depth))
        )
        constant = xp.total(xp.log(rates)) - math.lgamma(self.atoms + 1)
        return of_atoms + of_totals + of_scale + constant

    def draw(self, xp: Arrays, noise: Noise) -> Numeric:
        measure, concentration = (
            _Measure(xp, self.discount, self.dust),
            xp.column(self.concentration),
        )
        waits = xp.exp(-noise.standard("Gumbel", self.atoms + 1)) / self._rates(xp)
        log_scale = measure.log_scale_at(xp.total(waits))
        logs = measure.draw_log_sizes(noise, log_scale, self.atoms)
        total, lifted = maps.log_total(xp, logs), noise.log_gamma(concentration + LIFT)
        logs, log_range = xp.normalise(logs) + lifted, log_scale + total - lifted + measure.log_gain
        # The maps, backwards.
        log_hits = -xp.softplus(-logs)
        log_y = log_softplus(xp, log_hits + log_range)
        log_x = log_softplus(xp, -xp.softplus(logs) - xp.module.logaddexp(log_hits, -log_range))
        growth, (centre, spread) = measure.growth, self._centre_and_spread(xp)
        scores = growth.count(log_y) - growth.count(log_x) + measure.discount * xp.exp(log_x)
        scale = (log_softplus(xp, log_range) - centre) / spread
        return xp.join([scores, scale, maps.score_of_gamma(xp, concentration, total)])


@dataclass(frozen=True)
class DustyWeights(ExchangeableWeights):
    """Given s, the mass is (α + (K + 1)d) G / (1 + d t(s)), and the dust is c(s) times that.

    G is a gamma variable with the mean 1 and a variance v that falls to 0 with d. Its score is
    log G / √v.
    """

    dust = True

    @property
    def length(self) -> int:
        return self.atoms + 3

    def _strength_and_deviation(self, xp: Arrays) -> tuple[Numeric, Numeric]:
        discount = xp.column(self.discount)
        strength = xp.column(self.concentration) + (self.atoms + 1) * discount
        return strength, xp.sqrt(xp.clip(discount / strength, 1e-14))

    def _log_sizes(self, xp: Arrays, values: Numeric) -> Numeric:
        measure, (strength, deviation) = (
            _Measure(xp, self.discount, True),
            self._strength_and_deviation(xp),
        )
        sizes, _, log_depth = self._lifted(xp, values[..., :-1])
        total = maps.gamma_at(xp, xp.column(self.concentration), values[..., -2:-1])
        log_range = log_expm1(xp, log_depth) - measure.log_gain
        log_scale = log_range + maps.log_total(xp, sizes.log) - total.log
        (log_bumps, parts), log_share = measure.bumps(log_scale), -xp.softplus(-log_scale)
        given = xp.exp(log_bumps - log_share[..., None] + measure.log_points[..., None, :]) * parts
        # s c(s) / (1 + d t(s)), which is nearly constant, and so has no huge logarithms in it.
        log_dust = xp.log1p(-(POWER - measure.discount) * xp.total(given)[..., 0]) + log_share
        log_dust = log_dust - measure.discount * measure.added_depth(log_bumps)
        log_dust = log_dust + xp.log(strength) + deviation * values[..., -1:]
        return xp.normalise(xp.join([sizes.log, log_dust - log_range]))

    def _log_density(self, xp: Arrays, values: Numeric) -> Numeric:
        score, deviation = values[..., -1:], self._strength_and_deviation(xp)[1]
        log_g, variance = score * deviation, deviation**2
        far = xp.where(abs(log_g) > 0.2, log_g, xp.array(1.0))
        series = sum(log_g**i / math.factorial(i + 2) for i in range(1, 6)) + 0.5
        bend = xp.where(abs(log_g) > 0.2, (xp.expm1(far) - far) / far**2, series)
        stirling = variance * (1 / 12 - variance**2 * (1 / 360 - variance**2 / 1260))
        own = -bend * score**2 - stirling - math.log(2 * math.pi) / 2
        return super()._log_density(xp, values[..., :-1]) + own

    def draw(self, xp: Arrays, noise: Noise) -> Numeric:
        deviation = self._strength_and_deviation(xp)[1]
        wide = xp.clip(deviation, _LEAST_DEVIATION)
        exact = (noise.log_gamma(wide**-2) + 2 * xp.log(wide)) / wide
        narrow = xp.clip(deviation, high=_LEAST_DEVIATION)
        cube_root = narrow * noise.standard("Normal", 1) / 3 - narrow**2 / 9
        score = xp.where(deviation > _LEAST_DEVIATION, exact, 3 * xp.log1p(cube_root) / narrow)
        return xp.join([super().draw(xp, noise), score])
