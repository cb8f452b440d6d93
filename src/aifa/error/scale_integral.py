"""The integral over a variable s, given which the atoms are independent.

k traits with totals n_i, of which j lie in the dust, have the term

    K!/(K − k + j)! · H_j(s) m_0(s)^(K−k+j) Π_i (m_{n_i}(s) / m_{n_i}(∞)),

where the product is over the traits on atoms. Without dust j is 0. With it, the terms are summed
over every choice of singletons. If the rest is one more atom, they are summed over the trait that
has it, if any, and j is that trait's total.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline

from aifa.approximations.scale_factors import Factors
from aifa.error.allocations import Allocations
from aifa.numerics import elementwise as ew
from aifa.numerics import peaks
from aifa.numerics.quadrature import Array, log_sum

_ROWS_AT_ONCE = 2048
# log H_j is smooth in j, and is interpolated above so many.
_MOST_FACTORS = 48


class Tables(NamedTuple):
    """A column for each node of the integral."""

    # H_j, as a density in the nodes' variable, over m(∞) of each trait that those j make.
    factors: Factors
    log_unused: Array  # m_0
    log_shares: Array  # m_n(s) / m_n(∞), with a row for each total


# From rows of counts by total, the log integrand at each node.
Terms = Callable[[sparse.csr_array], Array]
# It takes the tables, their totals, K, and the most singletons in any row.
Remainder = Callable[[Tables, Array, int, int], Terms]


def rounding_error(atoms: int) -> float:
    """What these ratios can be off by. Their logarithms are sums of terms as large as K log K."""
    return 1e-7 + 2e-12 * atoms


def _log_labels(atoms: int, used: Array) -> Array:
    return ew.log_rising(atoms - used + 1.0, used)


def nothing_left(tables: Tables, totals: Array, atoms: int, singletons: int) -> Terms:
    factor = tables.factors(np.zeros(1))

    def terms(counts: sparse.csr_array) -> Array:
        used = counts.sum(axis=1)[:, None]
        unused = (atoms - used) * tables.log_unused
        return factor + unused + counts @ tables.log_shares + _log_labels(atoms, used)

    return terms


def _all_factors(factors: Factors, most: int) -> Array:
    if most <= 2 * _MOST_FACTORS:
        return factors(np.arange(most + 1.0))
    knots = np.unique(np.geomspace(4, most + 4, 2 * _MOST_FACTORS).round()) - 4
    return CubicSpline(knots, factors(knots))(np.arange(most + 1))


def dust_left(tables: Tables, totals: Array, atoms: int, singletons: int) -> Terms:
    from aifa.error.ratio_kernel import sum_over_dust

    is_single = totals == 1
    single = tables.log_shares[is_single].sum(axis=0)
    factors = _all_factors(tables.factors, singletons)
    gains = np.ascontiguousarray(
        (factors + np.outer(range(singletons + 1), tables.log_unused - single)).T
    )

    def terms(counts: sparse.csr_array) -> Array:
        used = counts.sum(axis=1)
        kinds = np.column_stack([used, counts @ is_single]).astype(np.int64)
        kinds, members = np.unique(kinds, axis=0, return_inverse=True)
        labels = _log_labels(atoms, np.arange(min(used.max(), atoms) + 1))
        sums = sum_over_dust(gains, kinds, labels)[members.ravel()]
        return sums + (atoms - used[:, None]) * tables.log_unused + counts @ tables.log_shares

    return terms


def atom_left(tables: Tables, totals: Array, atoms: int, singletons: int) -> Terms:
    """`atoms` does not count that one."""
    unseen, factors = np.split(tables.factors(np.append(0, totals)), [1])
    # Terms above the cap meet weights that are far smaller still.
    gains = np.exp(np.clip(factors - unseen - tables.log_shares, -650, 650))

    def terms(counts: sparse.csr_array) -> Array:
        used = counts.sum(axis=1)[:, None]
        spare = atoms + 1 - used
        labels = _log_labels(atoms + 1, used) - math.log(atoms + 1)
        # m_0 can be so small that no power of it may be added and then taken away.
        with np.errstate(divide="ignore"):
            idle = np.log(spare) + (spare - 1) * tables.log_unused
            taken = np.log(counts @ gains) + spare * tables.log_unused
        return unseen + labels + counts @ tables.log_shares + np.logaddexp(idle, taken)

    return terms


def integrate(
    allocations: Allocations,
    atoms: int,
    tabulate: Callable[[Array, Array], Tables],
    limits: tuple[float, float],
    remainder: Remainder = nothing_left,
) -> Array:
    """`tabulate` takes the nodes and the totals."""
    totals, needed = (
        allocations.totals.astype(float),
        allocations.traits_from(1 + (remainder is dust_left)),
    )
    logs = np.full(len(needed), -np.inf)
    possible = np.flatnonzero(needed <= atoms + (remainder is atom_left))
    if not len(possible):
        return logs
    singletons = (allocations.traits - needed)[possible]
    pilot = allocations.counts[allocations.spread_among(possible)]
    present = np.unique(pilot.indices)

    def terms_at(nodes: Array, totals: Array) -> Terms:
        return remainder(tabulate(nodes, totals), totals, atoms, int(singletons.max()))

    def pilot_terms(nodes: Array) -> Array:
        return terms_at(nodes, totals[present])(pilot[:, present])

    nodes, step = peaks.settled_nodes(pilot_terms, *limits, 1.0, 1e-5 + rounding_error(atoms))
    terms = terms_at(nodes, totals)
    # Rows that are alike share their sum over the dust.
    possible = possible[np.lexsort([needed[possible], singletons])]
    for rows in np.array_split(possible, len(possible) // _ROWS_AT_ONCE + 1):
        logs[rows] = log_sum(terms(allocations.counts[rows])) + math.log(step)
    return logs


def log_openings(allocations: Allocations) -> Array:
    """log Π_{0<i<k} (α + id) for each partition of k blocks."""
    process, most = allocations.process, allocations.traits.max()
    opened = np.log(process.concentration + process.discount * np.arange(1, most))  # type: ignore[union-attr]
    return np.append(0, np.cumsum(opened))[allocations.traits - 1]
