"""Gauss–Legendre panels over the whole real line, for integrands known by their logarithm.

Panels double in width away from each breakpoint. An integrand like exp(t/K), whose mass lies near
t = −K, thus takes a few dozen panels and needs no special case.
"""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from aifa.numerics.failures import OutOfRange

Array = NDArray[np.float64]
LogIntegrand = Callable[[Array], Array]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_LADDER = np.concatenate([2.0 ** np.arange(0, 6), 4.0 ** np.arange(3, 26)])
_TOLERANCE = 1e-12
_MAX_PANELS = 4000
# A panel's nodes, its two halves' nodes, and a probe just inside each end.
_PROBES = np.concatenate([_NODES, (_NODES - 1) / 2, (_NODES + 1) / 2, [-1 + 1e-9, 1 - 1e-9]])


def log_sum(log_terms: Array) -> Array:
    """log Σ exp over the last axis. SciPy's version costs more than the sums made here."""
    top = np.maximum(log_terms.max(axis=-1, keepdims=True), -1e300)
    with np.errstate(divide="ignore"):
        return np.log(np.exp(log_terms - top).sum(axis=-1)) + top[..., 0]


def ladder_edges(breakpoints: Iterable[float], reach: float = np.inf) -> Array:
    marks = np.unique(list(breakpoints))
    steps = _LADDER[reach >= _LADDER]
    room = np.concatenate([[np.inf], np.diff(marks) / 2, [np.inf]])
    below = (marks[:, None] - steps)[steps < room[:-1, None]]
    above = (marks[:, None] + steps)[steps < room[1:, None]]
    return np.unique(np.concatenate([marks, below, above]))


def nodes_and_log_weights(edges: Array) -> tuple[Array, Array]:
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + _NODES)).ravel(), np.log(half * _WEIGHTS).ravel()


def refine(log_integrand: LogIntegrand, edges: Array) -> Array:
    """Halve panels until each is right to 1e-12 of the whole integral."""
    low, high = edges[:-1], edges[1:]
    found, settled = [edges], -np.inf
    while len(low) and sum(map(len, found)) < _MAX_PANELS:
        half = (high - low) / 2
        points = low[:, None] + half[:, None] * (1 + _PROBES)
        logs = log_integrand(points.ravel()).reshape(points.shape) + np.log(half)[:, None]
        if np.isnan(logs).any() or np.isposinf(logs).any():
            raise OutOfRange("the density is NaN or infinite inside its support")
        top = max(logs.max(), settled, -1e300)
        values = np.exp(logs - top)
        whole = values[:, :16] @ _WEIGHTS
        halves = (values[:, 16:32] + values[:, 32:48]) @ _WEIGHTS / 2
        # Rounding in a large logarithm is noise that no halving removes.
        allowed = (_TOLERANCE + 1e-15 * abs(top)) * (halves.sum() + np.exp(settled - top))
        # A peak can hide between a panel's end and its outermost node.
        ends, outermost = values[:, 48:], values[:, [16, 47]]
        hidden = ((ends > 2 * outermost) & (ends > allowed)).any(axis=1)
        middle = low + half
        split = ((abs(whole - halves) > allowed) | hidden) & (low < middle) & (middle < high)
        with np.errstate(divide="ignore"):
            settled = np.logaddexp(settled, np.log(halves[~split].sum()) + top)
        found.append(middle[split])
        low, high = np.append(low[split], middle[split]), np.append(middle[split], high[split])
    return np.unique(np.concatenate(found))


def log_integral(
    log_integrand: LogIntegrand, breakpoints: Iterable[float], reach: float = np.inf
) -> float:
    nodes, log_weights = nodes_and_log_weights(
        refine(log_integrand, ladder_edges(breakpoints, reach))
    )
    return float(log_sum(log_integrand(nodes) + log_weights))


def draw_by_rejection(
    rng: np.random.Generator, log_density: LogIntegrand, edges: Array, count: int
) -> Array:
    """Independent draws, from under a step function laid over the nodes of refined panels."""
    cuts = np.union1d(edges, nodes_and_log_weights(edges)[0])
    widths = np.diff(cuts)
    probes = cuts[:-1, None] + widths[:, None] * np.array([1e-9, 0.5, 1 - 1e-9])
    # Between such close probes a resolved density rises by far less than this margin.
    ceiling = log_density(probes.ravel()).reshape(probes.shape).max(axis=1) + 0.05
    cumulative = np.cumsum(np.exp(ceiling - ceiling.max()) * widths)
    drawn = np.empty(0)
    while len(drawn) < count:
        tries = (count - len(drawn)) * 5 // 4 + 8
        piece = np.searchsorted(cumulative, rng.random(tries) * cumulative[-1], side="right")
        proposal = cuts[piece] + widths[piece] * rng.random(tries)
        kept = log_density(proposal) - ceiling[piece] > -rng.standard_exponential(tries)
        drawn = np.append(drawn, proposal[kept])
    return drawn[:count]
