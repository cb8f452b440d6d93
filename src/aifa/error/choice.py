"""The smallest K that meets a tolerance."""

from collections.abc import Callable
from typing import Any, NamedTuple

from aifa.error.distance import MOST_ATOMS, Distance, distance_on, sample_target
from aifa.exceptions import InputError
from aifa.processes.likelihoods import Likelihood
from aifa.processes.ranges import Range, check_count

Builder = Callable[[Any, int], Any]


class Choice(NamedTuple):
    """If no K within the limit will do, `atoms` is None and `distance` is that at the limit."""

    atoms: int | None
    distance: Distance


def smallest(
    approximation: Builder, process: Any, test: Callable[[Any], bool], limit: int
) -> int | None:
    """By doubling and bisection, for a test of an approximation that stays true as K grows."""

    def suffices(atoms: int) -> bool:
        try:
            built = approximation(process, atoms)
        except InputError:
            # Some constructions need a least K.
            return False
        return test(built)

    approximation(process, limit)  # refuses a process that no K covers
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
    allocations = sample_target(process, observations, likelihood, draws, seed)

    def suffices(built: Any) -> bool:
        return distance_on(allocations, built).upper_limit <= tolerance

    atoms = smallest(approximation, process, suffices, limit)
    return Choice(atoms, distance_on(allocations, approximation(process, atoms or limit)))
