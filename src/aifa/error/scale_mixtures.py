"""Likelihood ratios of the priors whose atoms are independent given a scale s.

With H and the moments m_n of `aifa.approximations.shared_scale`, k traits with totals n_j have

    Q/P = C_k · K!/(K − k)! · ∫ H(s) m_0(s)^(K−k) Π_j (m_{n_j}(s) / m_{n_j}(∞)) d(log s).

For a CRM, C_k is exp(Λ), where Λ is the expected number of traits. For a partition it is
(α)_N / Π_{j<k} (α + jd). The inverse-Lévy truncation, in random order, has the weight 1{sθ > 1}.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from aifa.approximations.exchangeable import Exchangeable
from aifa.approximations.inverse_levy import InverseLevy
from aifa.error.allocations import Allocations
from aifa.numerics import elementwise as ew
from aifa.numerics import peaks
from aifa.numerics.densities import Beta, Gamma, Numerical
from aifa.numerics.quadrature import Array, log_sum
from aifa.numerics.size import Size, size_at
from aifa.numerics.tails import UpperTail
from aifa.processes.crm import CRM
from aifa.processes.likelihoods import Likelihood

_ROWS_AT_ONCE = 2048


class _Tables(NamedTuple):
    """A column for each node of the integral."""

    log_factor: Array  # H, as a density in the nodes' variable
    log_unused: Array  # m_0
    log_shares: Array  # m_n(s) / m_n(∞), with a row for each total


def rounding_error(atoms: int) -> float:
    """What these ratios can be off by. Their logarithms are sums of terms as large as K log K."""
    return 1e-7 + 2e-12 * atoms


def _log_ratios(
    allocations: Allocations,
    atoms: int,
    tabulate: Callable[[Array, Array], _Tables],
    limits: tuple[float, float],
) -> Array:
    """All but the constant C_k. `tabulate` takes the nodes and the totals."""
    traits, totals = allocations.traits, allocations.totals.astype(float)
    logs, possible = np.full(len(traits), -np.inf), np.flatnonzero(traits <= atoms)
    if not len(possible):
        return logs
    pilot = allocations.spread_among(possible)
    present = np.unique(allocations.counts[pilot].indices)
    pilot_counts = allocations.counts[pilot][:, present]

    def log_terms(rows: np.ndarray, shares: Array, tables: _Tables) -> Array:
        return tables.log_factor + (atoms - traits[rows, None]) * tables.log_unused + shares

    def pilot_terms(nodes: Array) -> Array:
        tables = tabulate(nodes, totals[present])
        return log_terms(pilot, pilot_counts @ tables.log_shares, tables)

    nodes, step = peaks.settled_nodes(pilot_terms, *limits, 1.0, 1e-5 + rounding_error(atoms))
    tables = tabulate(nodes, totals)
    for rows in np.array_split(possible, len(possible) // _ROWS_AT_ONCE + 1):
        logs[rows] = log_sum(log_terms(rows, allocations.counts[rows] @ tables.log_shares, tables))
    labels = ew.log_rising(atoms - traits[possible] + 1.0, traits[possible])
    logs[possible] += labels + math.log(step)
    return logs


def _posteriors(
    process: CRM, likelihood: Likelihood, observations: int, totals: Array
) -> Beta | Gamma:
    """The size of a trait with each total, under the process itself. A row for each."""
    found = process.conjugate_form(-process.discount, likelihood, totals[:, None], observations)
    assert isinstance(found, Beta | Gamma)
    return found


def exchangeable_log_ratios(allocations: Allocations, prior: Exchangeable) -> Array:
    process, observations = prior.process, allocations.observations
    scale = prior._scale(observations, allocations.likelihood)
    measure = scale.measure

    def tabulate(nodes: Array, totals: Array) -> _Tables:
        log_scales, log_slopes = peaks.log_scale_at(nodes)
        moments = measure.log_moments(log_scales, np.append(0, totals))
        whole = _posteriors(measure.process, measure.likelihood, measure.observations, totals)
        shares = moments[1:] - (measure.process.log_coefficient + whole.log_normaliser)
        return _Tables(scale.log_factor(log_scales) + log_slopes, moments[0], shares)

    logs = _log_ratios(allocations, prior.atoms, tabulate, (peaks.LOWEST, peaks.HIGHEST))
    if isinstance(process, CRM):
        return logs + allocations.expected_traits
    opened = np.log(process.concentration + process.discount * np.arange(allocations.traits.max()))
    rising = ew.log_rising(process.concentration, observations)
    return logs + rising - np.cumsum(opened)[allocations.traits - 1]


def _log_chances_above(sizes: Beta | Gamma, cut: Size) -> Array:
    if isinstance(sizes, Gamma):
        above = special.gammaincc(sizes.a, sizes.rate * cut.value)
    else:
        above = 1 - special.betainc(sizes.a, sizes.b, cut.value)
        a, b, rest = np.broadcast_arrays(sizes.a, sizes.b, np.exp(cut.log_complement))
        small = above < 1e-3
        above[small] = special.betainc(b[small], a[small], rest[small])
    return np.log(np.maximum(above, 1e-300))


def inverse_levy_log_ratios(allocations: Allocations, prior: InverseLevy) -> Array:
    """The nodes are in log T, where T is the arrival after the K-th."""
    process, atoms, observations = prior.process, prior.atoms, allocations.observations
    likelihood = allocations.likelihood
    assert likelihood is not None
    most = 2 * (atoms + allocations.expected_traits) + 100
    measure = Numerical(process.log_kernel, process.upper)
    # The last node may pass the limit by a step.
    tail = UpperTail(measure, 3 * most)
    unseen = measure.tilted(lambda size: likelihood.log_tilt(size, 0.0, observations))
    unseen_tail = UpperTail(unseen, 3 * most)

    def tabulate(nodes: Array, totals: Array) -> _Tables:
        arrivals = np.exp(nodes)
        cuts = tail.positions_at(arrivals)
        sizes = _posteriors(process, likelihood, observations, totals)
        return _Tables(
            nodes - arrivals - special.gammaln(atoms + 1),
            np.log(np.maximum(unseen_tail.masses_at(cuts), 1e-300)),
            _log_chances_above(sizes, size_at(cuts, process.upper)),
        )

    logs = _log_ratios(allocations, atoms, tabulate, (-40.0, math.log(most)))
    return logs + allocations.expected_traits
