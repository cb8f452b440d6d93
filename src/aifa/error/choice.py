"""The smallest K that meets a tolerance."""

from typing import Literal, NamedTuple

from numpy.typing import ArrayLike

from aifa.approximations.protocols import ProcessApproximation
from aifa.error.distance import MOST_ATOMS, MOST_OBSERVATIONS, Distance
from aifa.error.fit_input import checked_counts, observed_counts
from aifa.error.ratios import least_on_an_atom
from aifa.error.search import Builder, check_builder, smallest
from aifa.error.target import AfterCounts, Target, target_for
from aifa.error.traits import likelihood_for
from aifa.exceptions import InputError
from aifa.processes.kinds import Process
from aifa.processes.likelihoods import Likelihood
from aifa.processes.ranges import Range, check_count


class Choice(NamedTuple):
    """The number of atoms that `choose_atoms` found.

    Parameters
    ----------
    atoms : int or None
        The smallest K that meets the tolerance, or None if none within the limit does.
    distance : Distance
        The distance at that K, or else at the limit.

    References
    ----------
    docs/choosing-k.md.
    """

    atoms: int | None
    distance: Distance


def choose_on(target: Target, approximation: Builder, tolerance: float, limit: int) -> Choice:
    found: dict[int, Distance] = {}

    def suffices(built: ProcessApproximation) -> bool:
        found[built.atoms] = target.distance(approximation, built.atoms, tolerance)
        return found[built.atoms].upper_limit <= tolerance

    check_builder(approximation)
    limit = min(limit, MOST_ATOMS)
    total = least_on_an_atom(approximation(target.process, limit))
    least = target.too_few_atoms(tolerance, total) + 1
    atoms = smallest(approximation, target.process, suffices, limit, least)
    # At the limit, the search has asked only whether the distance passes the tolerance.
    return Choice(atoms, found[atoms] if atoms else target.distance(approximation, max(found)))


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
    summary: Literal["mean", "max"] = "mean",
    further: int | None = None,
    observed: ArrayLike | None = None,
) -> Choice:
    """The smallest K at which the upper 95% limit of `total_variation` meets the tolerance.

    Every K is tried on the same draws from the process.

    Parameters
    ----------
    approximation : callable
        A class such as `AIFA`, or any function that is called as `(process, atoms)`.
    process : CRM, DirichletProcess or PitmanYorProcess
        The process to approximate. A parameter that is not known may be an array of draws from
        its prior or posterior.
    observations : int
        N, the number of observations.
    tolerance : float
        The largest total variation distance to accept, in (0, 1).
    likelihood : trait likelihood, optional
        The default is Bernoulli for a beta process, and Poisson for a gamma process.
    limit : int
        The largest K to try.
    draws : int
        The number of Monte Carlo draws from the process. Fewer are made if each is large.
    seed : int
        The seed of those draws.
    summary : {"mean", "max"}
        For arrays of parameters, whether their mean distance must meet the tolerance, or each one.
        The mean is the distance of the model in which the parameters are random.
    further : int, optional
        How many observations beyond the N the distance must cover. The default is 1 with
        `observed`, and otherwise 0.
    observed : array_like, optional
        The counts of the N observations, if they are data. The distance is then that of the further
        observations given these, and any draws of the parameters are from their posterior.

    Returns
    -------
    Choice
        K, and the distance there.

    References
    ----------
    Nguyen et al., Section 4, define the distance. docs/choosing-k.md compares the approximations by
    it.

    Examples
    --------
    >>> from aifa.approximations import AIFA
    >>> from aifa.processes import BetaProcess
    >>> choice = choose_atoms(AIFA, BetaProcess(), observations=20, tolerance=0.05, draws=2000)
    >>> choice.atoms > 10 and choice.distance.upper_limit <= 0.05
    True
    """
    Range(0, 1).check("choose_atoms", "tolerance", tolerance)
    limit = check_count("limit", limit)
    if summary not in ("mean", "max"):
        raise InputError(f"summary must be 'mean' or 'max', not {summary!r}")
    observations, draws = check_count("observations", observations), check_count("draws", draws, 2)
    further = int(observed is not None) if further is None else further
    further = check_count("further", further, 0, MOST_OBSERVATIONS)
    if observed is None:
        setting = process, observations + further, likelihood, draws, seed, summary == "max"
        return choose_on(target_for(*setting), approximation, tolerance, limit)
    if summary == "max":
        raise InputError("with observed counts, arrays of parameters are draws, and not a range")
    likelihood = likelihood_for(process, likelihood)
    check_builder(approximation)
    counts = observed_counts(approximation(process, limit), observed)
    counts, _ = checked_counts(counts, observations, likelihood)
    target = AfterCounts(process, counts, observations, likelihood, further, draws, seed)
    return choose_on(target, approximation, tolerance, limit)
