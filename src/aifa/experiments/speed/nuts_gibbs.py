"""The mixture of `nuts_reference`, by blocked Gibbs sampling from a prior's public updates.

It is the sampler of examples/blocked_gibbs.py.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from aifa.approximations.exchangeable import Exchangeable
from aifa.approximations.simplex import TSB
from aifa.experiments.speed.nuts_reference import (
    CENTRE_SPREAD,
    LOG_SPREAD_DEVIATION,
    LOG_SPREAD_MEAN,
)

# log α moves on a lattice, so that each prior's tables are built once.
_STEP, _REACH = 0.1, 12


def _log_spread_target(log_spread: float, squares: float, size: int) -> float:
    prior = ((log_spread - LOG_SPREAD_MEAN) / LOG_SPREAD_DEVIATION) ** 2 / 2
    return -size * log_spread - squares / (2 * math.exp(2 * log_spread)) - prior


def chains(
    rng: np.random.Generator,
    build: Callable[[float], Exchangeable | TSB],
    points: NDArray,
    shape: tuple[int, int],
) -> dict[str, NDArray]:
    """Chains × sweeps of α and of the number of clusters. `points` has one column."""
    prior_at = cache(lambda place: build(math.exp(_STEP * place)))
    atoms, size, kept = prior_at(0).atoms, len(points), np.zeros((*shape, 2))

    def log_target(place: int, counts: NDArray) -> float:
        return prior_at(place).log_evidence(counts) + _STEP * place - math.exp(_STEP * place)

    for chain in kept:
        place, log_spread, labels = 0, LOG_SPREAD_MEAN, rng.integers(min(atoms, 5), size=size)
        for row in chain:
            counts = np.bincount(labels, minlength=atoms)
            moved = place + int(rng.integers(-_REACH, _REACH + 1))
            if -rng.exponential() < log_target(moved, counts) - log_target(place, counts):
                place = moved
            log_weights, variance = (
                prior_at(place).draw_log_weights(rng, counts),
                math.exp(2 * log_spread),
            )
            doubt = 1 / (CENTRE_SPREAD**-2 + counts / variance)
            sums = np.bincount(labels, points[:, 0], atoms)
            squares = (points - rng.normal(doubt * sums / variance, np.sqrt(doubt))) ** 2
            joint = log_weights - squares / (2 * variance)
            totals = np.exp(joint - joint.max(axis=1, keepdims=True)).cumsum(axis=1)
            labels = (totals < rng.random((size, 1)) * totals[:, -1:]).sum(axis=1)
            fit = squares[np.arange(size), labels].sum(), size
            other = log_spread + 1.5 * rng.normal() / math.sqrt(size)
            if -rng.exponential() < _log_spread_target(other, *fit) - _log_spread_target(
                log_spread, *fit
            ):
                log_spread = other
            row[:] = math.exp(_STEP * place), np.count_nonzero(counts)
    return {"concentration": kept[..., 0], "clusters": kept[..., 1]}
