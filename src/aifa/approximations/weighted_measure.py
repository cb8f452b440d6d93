"""The measure ν(dθ) w(sθ) as a function of the scale s: its mass T(s), its moments, and draws."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from aifa.exceptions import InputError
from aifa.numerics import elementwise as ew
from aifa.numerics import quadrature, weight, weighted_beta
from aifa.numerics.densities import Beta, Floats, Gamma, Numerical
from aifa.numerics.quadrature import Array, log_sum
from aifa.numerics.size import Size, size_at
from aifa.numerics.weighted_beta import WeightedBeta
from aifa.numerics.weighted_gamma import WeightedGamma
from aifa.processes.crm import CRM
from aifa.processes.families import BetaProcess, GammaProcess
from aifa.processes.likelihoods import Bernoulli, Likelihood, Poisson

_OFFSETS = np.concatenate([-(4.0 ** np.arange(2, 9)), np.arange(-9.0, 6), 4.0 ** np.arange(2, 24)])


def _sum_of_terms(log_terms: Array) -> Array:
    top = log_terms.max(axis=0)
    return top + np.log(np.exp(log_terms - top).sum(axis=0))


@dataclass(frozen=True)
class WeightedMeasure:
    """ν(dθ) w(sθ) times the likelihood of an atom's total count over the observations.

    It has closed forms for a beta or gamma process with a conjugate likelihood. All else is
    quadrature.
    """

    process: CRM
    likelihood: Likelihood
    observations: int = 0
    dust: bool = False

    @classmethod
    def of(cls, process: CRM, dust: bool = False) -> "WeightedMeasure":
        """Before any observation, and with the likelihood that is usual for its sizes."""
        return cls(process, Bernoulli() if process.upper <= 1 else Poisson(), 0, dust)

    @property
    def bumps(self) -> Array:
        return weight.bumps(self.process.discount, self.dust)

    def log_weight(self, size: Size, log_scale: Floats) -> Array:
        if type(self.process) is BetaProcess:
            return weighted_beta.log_weight(size, log_scale, self.bumps)
        return weight.log_weight_with(size.log + log_scale, self.bumps)

    def _closed_form(self, totals: Array) -> WeightedBeta | WeightedGamma | None:
        process, discount = self.process, self.process.discount
        if type(process) not in (BetaProcess, GammaProcess):
            return None
        kernel = process.conjugate_form(-discount, self.likelihood, totals, self.observations)
        if isinstance(kernel, Beta):
            return WeightedBeta(kernel.a, kernel.b + 0 * totals, self.bumps)
        return (
            WeightedGamma(kernel.a, kernel.rate, self.bumps) if isinstance(kernel, Gamma) else None
        )

    def log_mass(self, log_scales: Array) -> tuple[Array, Array]:
        """log T(s) and log(s T′(s)). The observations play no part."""
        prior = self.of(self.process, self.dust)
        closed = prior._closed_form(np.zeros(()))
        if closed is None:
            return prior._log_mass_by_quadrature(log_scales)
        terms, constant = closed.log_terms(log_scales), self.process.log_coefficient
        slopes = closed.log_slopes(log_scales, terms)
        return constant + _sum_of_terms(terms), constant + _sum_of_terms(slopes)

    def log_dust(self, log_scales: Floats) -> Array:
        """log c(s), where c = ∫ θ ν(dθ) (1 − w(sθ)). The observations play no part."""
        from aifa.numerics.weighted_kernel import log_left_of_betas, log_left_of_gammas

        process, scales = self.process, np.asarray(log_scales, float)
        if isinstance(process, BetaProcess):
            left, tail = log_left_of_betas, process.concentration + process.discount
        else:
            assert isinstance(process, GammaProcess)
            left, tail = log_left_of_gammas, process.rate
        logs = left(1.0 - process.discount, float(tail), scales.ravel(), self.bumps)
        return process.log_coefficient + logs.reshape(scales.shape)

    def log_moments(self, log_scales: Array, totals: Array) -> Array:
        """The logarithm of the integral: a row for each total, and a column for each scale."""
        closed = self._closed_form(totals[:, None])
        if closed is not None:
            return self.process.log_coefficient + _sum_of_terms(closed.log_terms(log_scales))
        edges = [self._member(0.0, total).edges for total in totals if total]
        size, log_terms = self._nodes(log_scales, np.concatenate([self._edges, *edges]))
        log_terms += self.log_weight(size, log_scales[:, None])
        tilts = (self.likelihood.log_tilt(size, total, self.observations) for total in totals)
        return np.array([log_sum(log_terms + tilt) for tilt in tilts])

    def draw(
        self, rng: np.random.Generator, log_scale: float, totals: Array, members: NDArray[np.intp]
    ) -> Array:
        """A log size for each index into `totals`."""
        closed = self._closed_form(totals)
        if closed is None:
            drawn = np.full(len(members), np.nan)
        else:
            drawn = closed.draw(rng, log_scale, members)
        waiting = np.isnan(drawn)
        for member in np.unique(members[waiting]) if waiting.any() else ():
            chosen = waiting & (members == member)
            density = self._member(log_scale, totals.item(member))
            drawn[chosen] = density.draw(rng, int(chosen.sum()))
        return drawn

    def _member(self, log_scale: float, total: float) -> Numerical:
        def log_kernel(size: Size) -> Array:
            kept = self.log_weight(size, log_scale)
            tilt = self.likelihood.log_tilt(size, total, self.observations)
            return self.process.log_kernel(size) + kept + tilt

        marks = [
            mark - log_scale for mark in weight.log_breakpoints(self.process.discount, self.dust)
        ]
        return Numerical(log_kernel, self.process.upper, marks)

    @cached_property
    def _edges(self) -> Array:
        """Panels that resolve the process, with and without the observations."""
        unseen = self._member(0.0, 0.0).edges
        return np.union1d(unseen, self.of(self.process, self.dust)._member(0.0, 0.0).edges)

    def _nodes(self, log_scales: Array, edges: Array) -> tuple[Size, Array]:
        """For each scale, a row of sizes and ν's log mass at each, with panels added near 1/s."""
        upper, marks = self.process.upper, _OFFSETS - log_scales[:, None]
        if math.isfinite(upper):
            marks = np.minimum(marks - math.log(upper), -1e-3)
            marks -= ew.log1mexp(marks)
        edges = np.unique(edges)
        edges = np.sort(np.hstack([marks, np.tile(edges, (len(marks), 1))]))
        with np.errstate(divide="ignore"):
            rules = [quadrature.nodes_and_log_weights(row) for row in edges]
        nodes, log_weights = np.swapaxes(rules, 0, 1)
        size = size_at(nodes, upper)
        return size, self.process.log_kernel(size) + size.log_complement + log_weights

    def _log_mass_by_quadrature(self, log_scales: Array) -> tuple[Array, Array]:
        size, log_terms = self._nodes(log_scales.ravel(), self._edges)
        log_u, step = size.log + log_scales.reshape(-1, 1), 1e-4
        here, below, above = (
            weight.log_weight(log_u + shift, self.process.discount) for shift in (0, -step, step)
        )
        log_mass = log_sum(log_terms + here)
        # The difference is taken before the sum, in which rounding would swamp it.
        shares = np.exp(np.minimum(log_terms + here - log_mass[:, None], 0))
        slopes = (shares * (above - below)).sum(axis=1) / (2 * step)
        if (slopes < -1e-3)[abs(log_scales.ravel()) < 1e6].any():
            raise InputError(
                "Exchangeable needs a mass T(s) that grows with the scale s, and this rate measure "
                "has a peak too sharp for that; MatchedIFA takes any"
            )
        log_slopes = log_mass + np.log(np.maximum(slopes, 1e-300))
        return log_mass.reshape(log_scales.shape), log_slopes.reshape(log_scales.shape)
