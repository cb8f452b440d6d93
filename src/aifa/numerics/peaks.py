"""Integrals of densities with one peak, whose place and width are not known."""

import math
from collections.abc import Callable

import numpy as np

from aifa.exceptions import FitError
from aifa.numerics.quadrature import Array, log_sum

# A density this far below its peak, on the log scale, holds no mass that matters.
DEPTH = 28.0
# Positions run over every log s within ±8e13.
LOWEST, HIGHEST = -32.0, 32.0

_MOST_NODES = 100_000


def log_scale_at(position: Array | float) -> tuple[Array, Array]:
    """log s = 2 sinh(position), and the logarithm of its derivative.

    Without a discount log s grows as K, so a grid must be far coarser there than near s = 1.
    """
    return 2 * np.sinh(position), np.log(2 * np.cosh(position))


def span_of(logs: Array) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the nodes just outside those within `DEPTH` of its largest value."""
    held, last = logs >= logs.max(axis=-1, keepdims=True) - DEPTH, logs.shape[-1] - 1
    first, past = held.argmax(axis=-1) - 1, last + 1 - held[..., ::-1].argmax(axis=-1)
    return np.maximum(first, 0), np.minimum(past, last)


def row_nodes(
    log_integrand: Callable[[Array], Array], rows: int, reach: float, count: int
) -> tuple[Array, Array]:
    """For each row, `count` equally spaced nodes across its peak, and the log of their spacing.

    `log_integrand` maps rows × points to the same shape, and every peak lies within ±`reach`.
    """
    low, width, probes = np.full(rows, -reach), np.full(rows, 2 * reach), np.linspace(0, 1, 25)
    for _ in range(8):
        first, past = span_of(log_integrand(low[:, None] + width[:, None] * probes))
        low, width = low + width * probes[first], width * (probes[past] - probes[first])
        if (past - first).min() >= 8:
            break
    nodes = low[:, None] + width[:, None] * np.linspace(0, 1, count)
    return nodes, np.log(width / (count - 1))


def settled_nodes(
    log_terms: Callable[[Array], Array], low: float, high: float, step: float, tolerance: float
) -> tuple[Array, float]:
    """Equally spaced nodes and their step, made finer until every row's integral has settled."""
    limits = low, high
    for _ in range(40):
        nodes = np.arange(low, high + step, step)
        terms = log_terms(nodes)
        totals = log_sum(terms)
        held = np.flatnonzero((terms > totals[:, None] - 36).any(axis=0))
        low, high = np.clip([nodes[held[0]] - 2 * step, nodes[held[-1]] + 2 * step], *limits)
        # Halving the step of the trapezoid rule squares its error, at least.
        if abs(log_sum(terms[:, ::2]) + math.log(2) - totals).max() < tolerance:
            return np.arange(low, high + step, step), step
        step /= 2
        if high - low > _MOST_NODES * step:
            break
    raise FitError("the integral that gives the ratio of the two priors did not settle")
