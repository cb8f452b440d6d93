"""Exchangeable atoms from their quantiles: the scale s from its mass, and then each size.

Both families are written in x = log(bh), with the hazard h of `standard`, and in r = log(s/b).
b is the gamma process's rate, or α + d for the beta process. With ρ = θ/h and u = exp(x + r),

    ν(dθ) w(sθ) ∝ exp(−dx − eˣ) ρ^(−1−d) (1 − exp(−u) + ρ^p Σ_i a_i u^p exp(−u/x_i)) dx.

ρ is 1 for the gamma process, which is asked for by leaving out b.
"""

from functools import partial

import numpy as np

from aifa.languages.formulas import tables
from aifa.languages.formulas.arrays import Arrays
from aifa.languages.formulas.standard import log_size_over_hazard
from aifa.languages.formulas.tables import Curve
from aifa.numerics.elementwise import Numeric
from aifa.numerics.weight import POWER, rule_polynomials

# The mass is summed by the trapezoid rule in x, at each r. Every x + r is then on one lattice.
_STEP = 0.25
_SCALES = _STEP * np.arange(-50, 67)
_NODES = 2 * _STEP * np.arange(-60, 9)
_LATTICE_INDEX = np.add.outer(range(len(_SCALES)), 2 * np.arange(len(_NODES)), dtype=np.int32)
_LATTICE = _SCALES[0] + _NODES[0] + _STEP * np.arange(_LATTICE_INDEX.max() + 1)

# The sizes' density has two edges: w's, in log u, and the process's own, in x. Between them it is a
# power law, and the pieces grow geometrically from both sides.
_LOWER = tables.comb((-15, -7.5, 6), (-7.5, 3, 42))
_UPPER = tables.comb((-3, -1, 7), (-1, 3.8, 24))
_BETWEEN, _FIRST_SPAN, _LEAST_GAP = np.linspace(0, 1, 17), 3.0, 0.5
_PIECES = len(_LOWER) + len(_UPPER) + 2 * len(_BETWEEN) - 4
# A smaller discount changes no digit, and could not be divided by.
_LEAST_DISCOUNT = 1e-15
# Above this r the dust is a power of s. Stirling's series is good from z + `_SHIFT` up.
_FAR, _SHIFT = 20.0, 6
BUMPS = rule_polynomials()[1].shape[1]


def gauss_rule(xp: Arrays, discount: Numeric, dust: bool) -> tuple[Numeric, Numeric]:
    """log ω_i and log x_i, for a column of discounts."""
    coefficients, orders = rule_polynomials(dust)
    columns = coefficients.reshape(len(coefficients), -1).T
    powers = discount ** xp.array(np.arange(1, len(coefficients)))
    rule = (
        xp.array(columns[:, 0]) + xp.total(xp.array(columns[:, 1:]) * powers[..., None, :])[..., 0]
    )
    rule = rule + xp.array(orders.ravel()) * xp.log1p(-discount)
    return rule[..., :BUMPS], rule[..., BUMPS:]


def weight_terms(
    xp: Arrays, log_u: Numeric, discount: Numeric, dust: bool
) -> tuple[Numeric, Numeric]:
    """The thinning, and the sum of the bumps."""
    log_masses, log_points = gauss_rule(xp, discount, dust)
    rising = xp.total(xp.log(xp.array(np.arange(1, POWER + 1)) - discount))
    log_heights = log_masses - rising - (POWER + 1 - discount) * log_points
    speeds, held = xp.exp(-log_points), xp.clip(log_u, -60.0, 4.5)
    u = xp.exp(held)
    logs = (
        log_heights[..., i, None] + POWER * held - speeds[..., i, None] * u for i in range(BUMPS)
    )
    return -xp.expm1(-u), sum(xp.exp(xp.clip(each, -80.0)) for each in logs)


def _scale_table(dust: bool, xp: Arrays, discount: Numeric, tail: Numeric | None = None) -> Curve:
    """r against log t, where t = T(s) / (γb) and γ is the process's mass."""
    nodes = xp.array(_NODES)
    bend = 0 * nodes if tail is None else log_size_over_hazard(xp, nodes - xp.log(tail))
    measure = xp.exp(-discount * nodes - xp.exp(nodes) - (1 + discount) * bend)
    # Below the first node, the terms of a sum that is linear in θ form a geometric series.
    further = xp.array(_NODES[0] == _NODES) / xp.expm1((1 - discount) * 2 * _STEP)
    thinned, bumped = measure * (1 + further), measure * xp.exp(POWER * bend)
    thinning, bumps = weight_terms(xp, xp.array(_LATTICE), discount, dust)
    if tail is None:
        terms = (thinning + bumps)[..., _LATTICE_INDEX] * thinned[..., None, :]
    else:
        terms = thinning[..., _LATTICE_INDEX] * thinned[..., None, :]
        terms = terms + bumps[..., _LATTICE_INDEX] * bumped[..., None, :]
    logs = xp.log(xp.total(terms)[..., 0] / xp.total(thinned * xp.exp(nodes + bend)))
    differences = 8 * (logs[..., 3:-1] - logs[..., 1:-3]) - (logs[..., 4:] - logs[..., :-4])
    slopes, starts = 12 * _STEP / differences, logs[..., 2:-3]
    zero = 0 * starts
    heights, widths = xp.array(_SCALES[2:-3]) + zero, logs[..., 3:-2] - starts
    return Curve(starts, widths, heights, _STEP + zero, slopes[..., :-1], slopes[..., 1:])


_SCALE_TABLES = [partial(_scale_table, dust) for dust in (False, True)]


def log_scale(
    xp: Arrays, log_mass: Numeric, discount: Numeric, *tail: Numeric, dust: bool = False
) -> Numeric:
    """The r at which log t is `log_mass`. Below the table t ∝ s, and above it s t′(s) ∝ s^d."""
    table = tables.tabulate(xp, _SCALE_TABLES[dust], discount, *tail)
    discount = xp.clip(xp.column(discount), _LEAST_DISCOUNT)
    excess = xp.clip(log_mass - table.end, 0.0)
    growth = table.last_slope[..., -1:] * xp.expm1(xp.clip(excess, high=30.0))
    above = xp.log1p(discount * growth) + xp.clip(excess - 30.0, 0.0)
    below = xp.clip(log_mass - table.start[..., :1], high=0.0)
    return table.at(xp, log_mass) + below + above / discount


def log_hazards(
    xp: Arrays,
    scale: Numeric,
    odds: Numeric,
    discount: Numeric,
    tail: Numeric | None = None,
    dust: bool = False,
) -> Numeric:
    """Each atom's x, given r as a column and the log odds of the atom's quantile."""
    discount = xp.column(discount)
    # Where the edges would overlap, the lower one's knots make way.
    room = scale + float(_UPPER[0] - _LOWER[-1])
    gap, moved = _LEAST_GAP + xp.softplus(room), _LEAST_GAP + xp.softplus(-room)
    spans = _FIRST_SPAN * xp.expm1(xp.array(_BETWEEN) * xp.log1p(gap / (2 * _FIRST_SPAN)))
    lower = xp.join([xp.array(_LOWER[:-1]), float(_LOWER[-1]) + spans]) - moved
    upper = xp.join([float(_UPPER[0]) - xp.reverse(spans), xp.array(_UPPER[1:])])
    # r can be huge, so each half keeps the digits of its own coordinate.
    widths = xp.join([lower[..., 1:] - lower[..., :-1], upper[..., 1:] - upper[..., :-1]])
    starts = xp.join([lower[..., :-1] - scale, upper[..., :-1]])
    log_u = tables.points_in(xp, xp.join([lower[..., :-1], upper[..., :-1] + scale]), widths)
    points = tables.points_in(xp, starts, widths)
    thinning, bumps = weight_terms(xp, log_u, discount, dust)
    logs = -discount * log_u - xp.exp(xp.clip(points, -80.0))
    if tail is not None:
        bend = log_size_over_hazard(xp, points - xp.log(xp.column(tail)))
        logs, bumps = logs - (1 + discount) * bend, bumps * xp.exp(POWER * bend)
    logs = logs + xp.log(thinning + bumps)
    table = tables.quantiles(xp, starts, widths, logs, _PIECES, 1 - discount)
    return tables.quantile_at(xp, table, 1 - discount, odds)


def _log_rising(xp: Arrays, log_z: Numeric, step: Numeric) -> Numeric:
    """log Γ(z + step) − log Γ(z), for a step of at most 1. Log gammas would cancel at a large z."""
    z = xp.exp(log_z)
    middle = z + _SHIFT + (step - 1) / 2
    shifted = step * xp.log(middle) - (step**3 - step) / 24 * (1 / middle) ** 2
    return shifted - sum(xp.log1p(step / (z + i)) for i in range(_SHIFT))


def log_dust_share(
    xp: Arrays, scale: Numeric, discount: Numeric, tail: Numeric | None = None
) -> Numeric:
    """log(c(s)/γ), given r as a column. It is what thinning cuts, less what the bumps give back."""
    discount, held = xp.column(discount), xp.clip(scale, high=_FAR)
    shape, (log_masses, log_points) = 1 - discount, gauss_rule(xp, discount, True)
    # (b + s)/b, and then each (b + s/x_i)/b.
    log_cut, log_rates = xp.softplus(held), xp.softplus(held - log_points)
    if tail is None:
        cut, given = -shape * log_cut, -(POWER + shape) * log_rates
    else:
        log_tail = xp.log(xp.column(tail))
        whole = _log_rising(xp, log_tail, shape)
        cut = whole - _log_rising(xp, log_tail + log_cut, shape)
        given = whole - _log_rising(xp, log_tail + log_rates, shape) - POWER * log_rates
        for i in range(int(POWER)):
            given = given - xp.log1p((shape + i) * xp.exp(-log_tail - log_rates))
    given = given + log_masses + POWER * held - (POWER + shape) * log_points
    return cut + xp.log1p(-xp.total(xp.exp(given - cut))) - shape * (scale - held)
