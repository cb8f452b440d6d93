"""Likelihood ratios of `Exchangeable`, and of the priors that keep a process's largest atoms.

Each is C_k times the integral of `scale_integral`, with H and the moments m_n of
`aifa.approximations.shared_scale`. For a CRM, C_k is exp(Λ), where Λ is the expected number of
traits. For a partition it is (α)_N / Π_{j<k} (α + jd). The largest atoms, in random order, have
the weight 1{sθ > 1}.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from aifa.approximations.exchangeable import Exchangeable
from aifa.approximations.inverse_levy import InverseLevy
from aifa.approximations.rivals import LargestWithDust, LargestWithRest, log_mass_left, log_one_atom
from aifa.approximations.scale_factors import Factors, WeightFactors, with_poisson_dust
from aifa.error.allocations import Allocations
from aifa.error.scale_integral import (
    Remainder,
    Tables,
    atom_left,
    dust_left,
    integrate,
    log_openings,
    nothing_left,
)
from aifa.numerics import elementwise as ew
from aifa.numerics import peaks
from aifa.numerics.densities import Beta, Gamma, Numerical
from aifa.numerics.quadrature import Array
from aifa.numerics.size import Size, size_at
from aifa.numerics.tails import UpperTail
from aifa.processes.crm import CRM
from aifa.processes.kinds import Partitioning
from aifa.processes.likelihoods import Likelihood, exposure

_ALL_SCALES = peaks.LOWEST, peaks.HIGHEST


def _posteriors(
    process: CRM, likelihood: Likelihood, observations: int, totals: Array
) -> Beta | Gamma:
    """The size of a trait with each total, under the process itself. A row for each."""
    found = process.conjugate_form(-process.discount, likelihood, totals[:, None], observations)
    assert isinstance(found, Beta | Gamma)
    return found


def _log_wholes(process: CRM, likelihood: Likelihood, observations: int, totals: Array) -> Array:
    """log m_n(∞), as a column."""
    sizes = _posteriors(process, likelihood, observations, totals)
    return process.log_coefficient + sizes.log_normaliser


def _log_constants(allocations: Allocations) -> Array | float:
    if isinstance(process := allocations.process, CRM):
        return allocations.expected_traits
    rising = ew.log_rising(process.concentration + 1, allocations.observations - 1)
    return rising - log_openings(allocations)


def exchangeable_log_ratios(allocations: Allocations, prior: Exchangeable) -> Array:
    scale = prior._scale(allocations.observations, allocations.likelihood)
    measure = scale.measure
    setting = measure.process, measure.likelihood, measure.observations
    single = _log_wholes(*setting, np.ones(1)) if isinstance(prior.process, CRM) else 0.0

    def tabulate(nodes: Array, totals: Array) -> Tables:
        log_scales, log_slopes = peaks.log_scale_at(nodes)
        moments, factors = (
            measure.log_moments(log_scales, np.append(0, totals)),
            scale.factors(log_scales),
        )
        shares = moments[1:] - _log_wholes(*setting, totals)
        return Tables(lambda j: factors(j) + log_slopes - j[:, None] * single, moments[0], shares)

    remainder = dust_left if prior.dust else nothing_left
    logs = integrate(allocations, prior.atoms, tabulate, _ALL_SCALES, remainder)
    return logs + _log_constants(allocations)


def _log_chances_above(sizes: Beta | Gamma, cut: Size) -> Array:
    if isinstance(sizes, Gamma):
        above = special.gammaincc(sizes.a, sizes.rate * cut.value)
    else:
        above = 1 - special.betainc(sizes.a, sizes.b, cut.value)
        a, b, rest = np.broadcast_arrays(sizes.a, sizes.b, np.exp(cut.log_complement))
        small = above < 1e-3
        above[small] = special.betainc(b[small], a[small], rest[small])
    return np.log(np.maximum(above, 1e-300))


def _largest_sizes(
    allocations: Allocations, process: CRM, atoms: int, remainder: Remainder
) -> Array:
    """The nodes are in log T, where T is the arrival after the K-th."""
    likelihood, observations = allocations.likelihood, allocations.observations
    assert likelihood is not None
    setting, most = (
        (process, likelihood, observations),
        2 * (atoms + allocations.expected_traits) + 100,
    )
    measure = Numerical(process.log_kernel, process.upper)
    # The last node may pass the limit by a step.
    tail = UpperTail(measure, 3 * most)
    unseen = measure.tilted(lambda size: likelihood.log_tilt(size, 0.0, observations))
    unseen_tail = UpperTail(unseen, 3 * most)

    def factors_at(cut: Size, logs: Array) -> Factors:
        if remainder is nothing_left:
            return lambda j: logs[None]
        left = log_mass_left(process, cut)
        if remainder is dust_left:
            factors = with_poisson_dust(logs, left, exposure(likelihood, observations))
            return lambda j: factors(j) - j[:, None] * _log_wholes(*setting, np.ones(1))

        def with_atom(j: Array) -> Array:
            tilts = likelihood.log_tilt(log_one_atom(process, left), j[:, None], observations)
            return logs + tilts - (j[:, None] > 0) * _log_wholes(*setting, np.maximum(j, 1))

        return with_atom

    def tabulate(nodes: Array, totals: Array) -> Tables:
        arrivals = np.exp(nodes)
        positions = tail.positions_at(arrivals)
        cut = size_at(positions, process.upper)
        return Tables(
            factors_at(cut, nodes - arrivals - special.gammaln(atoms + 1)),
            np.log(np.maximum(unseen_tail.masses_at(positions), 1e-300)),
            _log_chances_above(_posteriors(*setting, totals), cut),
        )

    return integrate(allocations, atoms, tabulate, (-40.0, math.log(most)), remainder)


@dataclass(frozen=True)
class _Above:
    """The atoms above x = 1/s of the gamma process whose mass and rate are 1."""

    discount: float
    dust = True

    def log_mass(self, log_scales: Array) -> tuple[Array, Array]:
        discount, x = self.discount, np.exp(np.clip(-log_scales, -700, 300))
        log_slope = discount * log_scales - x - special.gammaln(1 - discount)
        near, far = np.minimum(x, 30), np.maximum(x, 30)
        # t(s) over s t′(s).
        if discount < 1e-7:
            ratio = special.exp1(near) * np.exp(near) + np.maximum(log_scales - 700, 0)
        else:
            above = special.gammaincc(1 - discount, near) * special.gamma(1 - discount)
            ratio = (
                1 - above * np.exp(near - discount * np.maximum(log_scales, -math.log(30)))
            ) / discount
        fraction = 1 / (far + 1 + discount - (1 + discount) / (far + 3 + discount))
        return log_slope + np.log(np.where(x < 30, ratio, fraction)), log_slope

    def log_moments(self, log_scales: Array, totals: Array) -> Array:
        """Over those of the whole process."""
        cut = Size(-log_scales, 0.0)
        return _log_chances_above(Gamma(totals[:, None] - self.discount, 1.0), cut)

    def log_dust(self, log_scales: Array) -> Array:
        held = np.minimum(log_scales, 100)
        below = np.log(
            np.maximum(special.gammainc(1 - self.discount, Size(-held, 0.0).value), 1e-300)
        )
        return below - (1 - self.discount) * (log_scales - held)


def _largest_weights(
    allocations: Allocations, process: Partitioning, atoms: int, remainder: Remainder
) -> Array:
    measure = _Above(process.discount)
    over_rates = WeightFactors(process, measure, atoms, allocations.observations)

    def log_wholes(j: Array) -> Array:
        return (remainder is atom_left) * ew.log_rising(1 - process.discount, np.maximum(j - 1, 0))

    def tabulate(nodes: Array, totals: Array) -> Tables:
        log_scales, log_slopes = peaks.log_scale_at(nodes)
        factors = over_rates(log_scales)
        return Tables(
            lambda j: factors(j) + log_slopes - log_wholes(j)[:, None],
            measure.log_mass(log_scales)[0],
            measure.log_moments(log_scales, totals),
        )

    return integrate(allocations, atoms, tabulate, (-8.0, peaks.HIGHEST), remainder)


def largest_log_ratios(
    allocations: Allocations, prior: InverseLevy | LargestWithDust | LargestWithRest
) -> Array:
    process, atoms, remainder = prior.process, prior.atoms, nothing_left
    if not isinstance(prior, InverseLevy):
        atoms, remainder = prior.largest, dust_left if prior.dust else atom_left
    if isinstance(process, CRM):
        logs = _largest_sizes(allocations, process, atoms, remainder)
    else:
        logs = _largest_weights(allocations, process, atoms, remainder)
    return logs + _log_constants(allocations)
