"""Likelihood ratios of the truncations. Each is an integral over one variable.

Bondesson. Given the arrival Γ_{K+1} = τ, the first K atoms are independent, so the truncation is
a mixture of IFAs over τ ~ Gamma(K + 1).

TSB. Give each atom of the unnormalised measure an exponential clock at a rate of its size. The
first K − 1 to ring are the sticks, and all the rest is the last weight. Given the time they are
independent too, and the scale integrates out. For k blocks of sizes n_i, with β = α + (K − 1)d
and y = (1 − e^(−dx))/d,

    Q/P = Π_{k≤i<K} (α + id) / (K − k)! · ∫ e^(−x(α + kd)) y^(K−k) Π_i (1 − e^(−x(n_i − d)))
          · [(K − k)/y + Σ_i (β + 1)_{n_i} / ((1 − d)_{n_i − 1} (e^(x(n_i − d)) − 1))] dx.

The first term has every block on a stick of its own. In the others, block i has the last weight.
If that weight is dust, it may instead hold any j of the singletons.

Beta stick-breaking. The atoms of K rounds are a Poisson process, so the columns with m ones are
Poisson too. The later rounds are the whole process, thinned K times by a Beta(α, 1) variable.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse
from scipy.special import betaln, gammainccinv, gammaincinv, gammaln

from aifa.approximations.independent import IFA
from aifa.approximations.protocols import ProcessApproximation
from aifa.approximations.rivals import SticksWithDust
from aifa.approximations.simplex import TSB
from aifa.approximations.truncations import BetaStickBreaking, Bondesson
from aifa.error.allocations import Allocations
from aifa.error.scale_integral import Tables, dust_left, integrate, log_openings
from aifa.numerics import elementwise as ew
from aifa.numerics import quadrature
from aifa.numerics.peaks import settled_nodes
from aifa.numerics.quadrature import Array, log_sum
from aifa.numerics.size import Size
from aifa.processes.families import BetaProcess
from aifa.processes.ibp import IBP
from aifa.processes.kinds import Partitioning

_ARRIVAL_PANELS = 10


def _log_stick_left(process: Partitioning, breaks: int) -> float:
    """log Π_{i ≤ breaks} (α + id)/(α + id + 1 − d), the expected length after so many breaks."""
    concentration, discount = process.concentration, process.discount
    if not breaks:
        return 0.0
    if discount < 1e-9:
        # Each factor is at most the last, and as good as equal to it.
        return -breaks * math.log1p((1 - discount) / (concentration + breaks * discount))
    first, gap = concentration / discount + 1, 1 / discount - 1
    steps, shift = sorted([float(breaks), gap])
    return float(ew.log_rising(first, steps) - ew.log_rising(first + shift, steps))


def tail_bound(truncation: ProcessApproximation, observations: int) -> float:
    """N times the expected mass that is cut off, which bounds the distance."""
    process, atoms = truncation.process, truncation.atoms
    if isinstance(process, Partitioning):
        # The printed 2N·exp(−(K−1)/α) fails for small α.
        return observations * math.exp(_log_stick_left(process, atoms - 1))
    assert isinstance(process, BetaProcess)
    log_ratio = -math.log1p(1 / (process.mass * process.concentration))
    return float(observations * process.mass * math.exp(atoms * log_ratio))


@dataclass(frozen=True)
class _Leading(IFA):
    """An atom of Bondesson's series before time τ. Those after it are a scaled copy of them all."""

    process: BetaProcess
    log_shrinkage: float  # −τ/(γα)

    def log_kernel(self, size: Size) -> Array:
        # The copy's fraction of ν is (1 − x)^(α−1), where x reaches 1 at the copy's upper end.
        log_x = size.log - size.log_complement - self.log_shrinkage
        log_x = np.minimum(log_x + ew.log1mexp(self.log_shrinkage), -1e-300)
        log_rate = ew.log_softplus(log_x - ew.log1mexp(log_x))
        kept = ew.log_hit_probability(log_rate + math.log(self.process.concentration - 1 + 1e-200))
        return self.process.log_kernel(size) + np.where(size.log < self.log_shrinkage, kept, 0.0)

    def landmarks(self) -> Sequence[float]:
        # The copy ends as a fractional power, which only graded panels resolve.
        grades = 3.0 ** -np.arange(1, 16 if self.process.concentration % 1 else 1)
        return [self.log_shrinkage, *(self.log_shrinkage - grade for grade in grades)]


def bondesson_log_ratios(allocations: Allocations, truncation: Bondesson) -> Array:
    process, atoms = truncation.process, truncation.atoms
    # Panels of equal width in √τ, in which a gamma density has the same spread everywhere.
    ends = np.sqrt([gammaincinv(atoms + 1, 1e-14), gammainccinv(atoms + 1, 1e-14)])
    edges = np.linspace(ends[0], ends[1], _ARRIVAL_PANELS + 1) ** 2
    arrivals, log_weights = quadrature.nodes_and_log_weights(edges)
    log_weights += atoms * np.log(arrivals / atoms) - (arrivals - atoms)
    log_weights -= log_sum(log_weights)
    logs = np.full(len(allocations.traits), -np.inf)
    for arrival, log_weight in zip(arrivals, log_weights, strict=True):
        given = _Leading(process, atoms, -arrival / (process.mass * process.concentration))
        logs = np.logaddexp(logs, log_weight + allocations.log_likelihood_ratios(given))
    return logs


def _stick_terms(truncation: TSB, counts: sparse.csr_array, sizes: Array, log_x: Array) -> Array:
    """The log integrand in log x: a row for each partition, and a column for each x."""
    atoms, x = truncation.atoms, np.exp(log_x)
    concentration, discount = truncation.process.concentration, truncation.process.discount
    blocks = counts.sum(axis=1)[:, None]
    spare = atoms - blocks
    if discount > 1e-12:
        # The powers of d in y and in the product cancel, and K would multiply their rounding.
        log_power = ew.log1mexp(-discount * x)
        log_y, first = log_power - math.log(discount), concentration / discount + blocks
        small, large = np.minimum(first, spare + 1), np.maximum(first, spare + 1)
        constant = ew.log_rising(large, small) - gammaln(small) - np.log(first + spare)
    else:
        log_y, log_power = log_x, log_x + math.log(concentration)
        constant = -gammaln(spare + 1)
    exponents = (sizes - discount)[:, None] * x
    picked = ew.log1mexp(-exponents)
    last = ew.log_rising(concentration + (atoms - 1) * discount + 1, sizes)
    last -= ew.log_rising(1 - discount, sizes - 1)
    # Terms above the cap meet weights that are far smaller still.
    merged = counts @ np.exp(np.clip(last[:, None] - exponents - picked, -650, 650))
    terms = spare * log_power - x * (concentration + blocks * discount) + counts @ picked
    return terms + (constant + log_x) + np.log(spare * np.exp(-log_y) + merged)


def _stick_nodes(truncation: TSB, pilot: sparse.csr_array, sizes: Array) -> tuple[Array, float]:
    slowest = truncation.process.concentration + truncation.process.discount
    low = math.log(1e-15 / (sizes[-1] + truncation.atoms + slowest))
    high = math.log((60 + 3 * truncation.atoms) / slowest)
    return settled_nodes(partial(_stick_terms, truncation, pilot, sizes), low, high, 0.25, 1e-6)


def stick_log_ratios(allocations: Allocations, truncation: TSB) -> Array:
    logs = np.full(len(allocations.traits), -np.inf)
    # More blocks than atoms have probability 0.
    possible = np.flatnonzero(allocations.traits <= truncation.atoms)
    if not len(possible):
        return logs
    counts, sizes = allocations.counts[possible], allocations.totals.astype(float)
    pilot = allocations.counts[allocations.spread_among(possible)]
    nodes, step = _stick_nodes(truncation, pilot, sizes)
    parts = [
        log_sum(_stick_terms(truncation, counts, sizes, chunk))
        for chunk in np.array_split(nodes, len(nodes) // 16 + 1)
    ]
    logs[possible] = log_sum(np.column_stack(parts)) + math.log(step)
    return logs


def dusty_stick_log_ratios(allocations: Allocations, prior: SticksWithDust) -> Array:
    concentration, discount, atoms = (
        prior.process.concentration,
        prior.process.discount,
        prior.atoms,
    )
    # Of Π_{0<i≤K} (α + id) / K!, with the powers of d that y^K cancels.
    if discount > 1e-12:
        small, large = sorted([concentration / discount + 1, atoms + 1.0])
        constant = ew.log_rising(large, small - 1) - gammaln(small) + atoms * math.log(discount)
    else:
        constant = atoms * math.log(concentration) - gammaln(atoms + 1)

    def tabulate(log_x: Array, totals: Array) -> Tables:
        x = np.exp(log_x)

        def factors(j: Array) -> Array:
            left = ew.log_rising(concentration + atoms * discount + 1, j)[:, None]
            return constant + left + log_x - np.outer(concentration + j, x)

        log_y = ew.log1mexp(-discount * x) - math.log(discount) if discount > 1e-12 else log_x
        return Tables(factors, log_y, ew.log1mexp(-np.outer(totals - discount, x)) - discount * x)

    slowest = concentration + discount
    low = math.log(1e-15 / (allocations.observations + atoms + slowest))
    limits = low, math.log((60 + 3 * atoms) / slowest)
    return integrate(allocations, atoms, tabulate, limits, dust_left) - log_openings(allocations)


def round_log_ratios(allocations: Allocations, truncation: BetaStickBreaking) -> Array:
    process, observations = truncation.process, allocations.observations
    concentration, ones = process.concentration, np.arange(1, observations + 1)
    columns = IBP(process).column_log_rates(observations, ones)
    whole = left = columns - np.log(ones) - betaln(ones, observations - ones + 1)
    # Thinning takes m ones to m′ ≤ m with the chance α w(m′) / ((m + α) w(m)).
    log_w = ew.log_rising(ones + 1.0, concentration - 1)
    for _ in range(truncation.atoms):
        passed = left - log_w - np.log1p(ones / concentration)
        left = log_w + np.logaddexp.accumulate(passed[::-1])[::-1]
        if (left - whole).max() < -40:
            break
    shares = ew.log1mexp(np.minimum(left - whole, -1e-300))[allocations.totals - 1]
    return allocations.counts @ shares + math.exp(log_sum(left))
