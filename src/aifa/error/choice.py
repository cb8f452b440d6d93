"""The smallest K that meets a tolerance."""

from typing import NamedTuple

from aifa.approximations.protocols import ProcessApproximation
from aifa.error.allocations import Allocations
from aifa.error.distance import MOST_ATOMS, Distance, distance_on, sample_target
from aifa.error.search import Builder, smallest
from aifa.processes.kinds import Process
from aifa.processes.likelihoods import Likelihood
from aifa.processes.parameters import with_floats
from aifa.processes.ranges import Range, check_count


class Choice(NamedTuple):
    """If no K within the limit will do, `atoms` is None and `distance` is that at the limit."""

    atoms: int | None
    distance: Distance


def choose_on(
    allocations: Allocations, approximation: Builder, process: Process, tolerance: float, limit: int
) -> Choice:
    found: dict[int, Distance] = {}

    def suffices(built: ProcessApproximation) -> bool:
        found[built.atoms] = distance_on(allocations, built)
        return found[built.atoms].upper_limit <= tolerance

    atoms = smallest(approximation, process, suffices, min(limit, MOST_ATOMS))
    return Choice(atoms, found[atoms or max(found)])


def choose_atoms(
    approximation: Builder,
    process: Process,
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
    limit, process = check_count("limit", limit), with_floats(process, "choose_atoms")
    allocations = sample_target(process, observations, likelihood, draws, seed)
    return choose_on(allocations, approximation, process, tolerance, limit)
