"""The factor H(s) of `shared_scale`, which holds all that does not depend on the atoms' counts.

For sizes, H = s T′(s) exp(−T(s)) / K!. Weights are gamma sizes over their sum. Writing that sum's
power −N as an integral over U gives each size the rate τ = 1 + U. A change of unit takes τ out of
the moments and leaves the weights as they are, so that s stands for the prior's scale over τ, and

    H(s) = ∫ sτ t′(sτ) G(t(sτ)) (U/τ)^N τ^(Kd) d(log U) / Γ(N),
    G(t) = Π_{j=0…K} (α + jd) (1 + dt)^(−α/d−K−1) / K!.

If j observations or traits lie in the dust c(s), H becomes H_j. For sizes, H_j = H c^j exp(−Nc).
For weights, the integrand gains (τc)^j, and G has t + Uc in place of t and K + j in place of K,
except in K!.
"""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy.special import digamma, gammaln

from aifa.numerics import elementwise as ew
from aifa.numerics import peaks
from aifa.numerics.quadrature import Array, log_sum
from aifa.processes.kinds import Partitioning

# Below this, d changes no digit, and α/d could overflow.
NO_DISCOUNT = 1e-100
_RATE_NODES = 96

# log H_j, with a row for each j that is asked for.
Factors = Callable[[Array], Array]


class Measure(Protocol):
    """The atoms that a prior keeps at the scale s, and the dust that stands for the others."""

    @property
    def dust(self) -> bool: ...

    def log_mass(self, log_scales: Array) -> tuple[Array, Array]: ...

    def log_dust(self, log_scales: Array) -> Array: ...


def with_poisson_dust(log_factor: Array, log_dust: Array, exposure: float) -> Factors:
    """H_j from H, where the observations show Poisson(`exposure` · c) traits of the dust."""
    unseen = log_factor - exposure * np.exp(log_dust)
    return lambda in_dust: unseen + np.multiply.outer(in_dust, log_dust)


class WeightFactors:
    """H_j of a Dirichlet or Pitman–Yor process, for a measure of the gamma process of mass 1."""

    def __init__(
        self, process: Partitioning, measure: Measure, atoms: int, observations: float
    ) -> None:
        self._measure, self._atoms, self._observations = measure, atoms, observations
        self._discount = process.discount
        # Beside a discount, a smaller α changes less than the rounding in its long tail would.
        self._concentration = max(process.concentration, 1e-8 * process.discount)
        # The integral over U has a tail of U^(−α), so log U must reach well past 1/α.
        self._reach = max(18.0, math.log(2 * peaks.DEPTH / self._concentration))

    def _log_constant(self, in_dust: Array) -> Array:
        count, discount = self._atoms + 1 + in_dust, self._discount
        if discount < NO_DISCOUNT:
            return count * math.log(self._concentration) - gammaln(self._atoms + 1)
        rising = ew.log_rising(self._concentration / discount, count)
        return count * math.log(discount) + rising - gammaln(self._atoms + 1)

    def _log_prior_terms(self, log_scales: Array, log_u: Array | None) -> tuple[Array, Array]:
        """Without the constant: the term for j = 0, and what each j adds to it."""
        log_mass, log_slope = self._measure.log_mass(log_scales)
        step = np.zeros(())
        if self._measure.dust and log_u is not None:
            step = self._measure.log_dust(log_scales)
            log_mass = np.logaddexp(log_mass, log_u + step)
        if self._discount < NO_DISCOUNT:
            return log_slope - self._concentration * np.exp(np.minimum(log_mass, 600)), step
        growth = ew.softplus(math.log(self._discount) + log_mass)
        power = self._concentration / self._discount + self._atoms + 1
        return log_slope - power * growth, step - growth

    def _log_terms(self, log_scales: Array, points: Array) -> tuple[Array, Array]:
        log_u = self._log_u_at(points)
        log_rates = ew.softplus(log_u)
        logs, step = self._log_prior_terms(log_scales[:, None] + log_rates, log_u)
        logs += self._atoms * self._discount * log_rates + np.log(2 * np.cosh(points))
        return logs - self._observations * ew.softplus(-log_u), step + log_rates

    def _log_u_at(self, points: Array) -> Array:
        # The tails fall as U^N and U^(−α), which may be very slowly.
        return math.log1p(self._observations) + 2 * np.sinh(points)

    def points(self, log_scales: Array) -> Array:
        """For each scale, equally spaced nodes across the integral over U, whatever j is."""

        def ends(in_dust: float) -> Array:
            def log_terms(points: Array) -> Array:
                logs, step = self._log_terms(log_scales, points)
                return logs + in_dust * step

            return peaks.row_nodes(log_terms, len(log_scales), self._reach, 2)[0]

        found, count = ends(0), _RATE_NODES
        if self._measure.dust:
            found = np.hstack([found, ends(self._observations)])
            # The peak narrows where both N and α are large, and j then moves it far.
            narrowing = math.sqrt(min(self._observations, self._concentration) / 300)
            count *= min(math.ceil(narrowing), 16)
        return np.linspace(found.min(axis=1), found.max(axis=1), count, axis=1)

    def _over_rates(self, log_scales: Array) -> tuple[Array, Array, Array]:
        points = self.points(log_scales)
        logs, step = self._log_terms(log_scales, points)
        logs += np.log(points[:, 1:2] - points[:, :1]) - gammaln(self._observations)
        return logs, step, points

    def __call__(self, log_scales: Array) -> Factors:
        if self._observations:
            logs, step, _ = self._over_rates(log_scales)
        else:
            logs, step = (part[..., None] for part in self._log_prior_terms(log_scales, None))

        def factors(in_dust: Array) -> Array:
            rows = zip(in_dust, self._log_constant(in_dust), strict=True)
            return np.array([constant + log_sum(logs + j * step) for j, constant in rows])

        return factors

    def slopes(self, log_scales: Array) -> Array:
        """The derivative of log H in N."""
        logs, _, points = self._over_rates(log_scales)
        chances = np.exp(logs - log_sum(logs)[:, None])
        log_shares = -ew.softplus(-self._log_u_at(points))
        return (chances * log_shares).sum(axis=1) - digamma(self._observations)
