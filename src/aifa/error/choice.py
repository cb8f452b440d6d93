"""The smallest K that meets a tolerance."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from aifa.error.distance import MOST_ATOMS, Distance, distance_on, sample_target
from aifa.processes.likelihoods import Likelihood
from aifa.processes.ranges import Range, check_count

Builder = Callable[[Any, int], Any]


class Choice(NamedTuple):
    """If no K within the limit will do, `atoms` is None and `distance` is that at the limit."""

    atoms: int | None
    distance: Distance


def smallest(suffices: Callable[[int], bool], limit: int) -> int | None:
    """By doubling and bisection, for a test that stays true once it is true."""
    low, high = 0, 1
    while not suffices(high):
        if high >= limit:
            return None
        low, high = high, min(4 * high, limit)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high


def choose_atoms(
    approximation: Builder,
    process: Any,
    observations: int,
    tolerance: float,
    *,
    likelihood: Likelihood | None = None,
    limit: int = MOST_ATOMS,
    draws: int = 100_000,
    seed: int = 0,
) -> Choice:
    """The smallest K at which the upper 95% limit of `total_variation` meets the tolerance.

    `approximation` is a class, such as `AIFA`. Every K is tried on the same draws of the target.
    """
    Range(0, 1).check("choose_atoms", "tolerance", tolerance)
    check_count("limit", limit)
    approximation(process, limit)  # refuses a process outside its range before any draw
    allocations = sample_target(process, observations, likelihood, draws, seed)

    @cache
    def distance(atoms: int) -> Distance:
        return distance_on(allocations, approximation(process, atoms))

    atoms = smallest(lambda atoms: distance(atoms).upper_limit <= tolerance, limit)
    return Choice(atoms, distance(atoms or limit))
