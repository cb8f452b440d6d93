"""The worst-case distance between a model and its finite approximation.

The worst observation model shows the trait allocation itself. Both laws of that allocation have
densities, so the total variation is E[(1 − Q/P)₊] under the target P.
"""

import math
from typing import NamedTuple

import numpy as np

from aifa.approximations.independent import IFA
from aifa.approximations.protocols import ProcessApproximation
from aifa.approximations.simplex import FSD, TSB
from aifa.approximations.truncations import Bondesson
from aifa.error.allocations import Allocations, draw_allocations
from aifa.error.overflow import chance_of_more
from aifa.error.ratios import check_has_ratio, least_on_an_atom, log_prior_ratios
from aifa.error.scale_integral import rounding_error
from aifa.error.traits import checked_approximation, likelihood_for
from aifa.error.truncated import tail_bound
from aifa.exceptions import InputError
from aifa.processes.kinds import Process
from aifa.processes.likelihoods import Likelihood
from aifa.processes.ranges import check_count

MOST_OBSERVATIONS = 10_000_000
MOST_ATOMS = 1_000_000_000
RESOLUTION = 1e-9


class Distance(NamedTuple):
    """A Monte Carlo estimate of the worst-case distance, as `total_variation` returns it.

    Parameters
    ----------
    total_variation : float
        The estimate, from 0 to 1.
    standard_error : float
        Its Monte Carlo standard error.

    References
    ----------
    Nguyen et al., Section 4.1.
    """

    total_variation: float
    standard_error: float

    @property
    def upper_limit(self) -> float:
        """The upper end of the 95% interval."""
        return self.total_variation + 1.96 * self.standard_error


def is_truncation(approximation: ProcessApproximation) -> bool:
    """Whether it is one of the paper's truncations, which have a bound from the mass cut off."""
    return type(approximation) in (Bondesson, TSB)


def sample_target(
    process: Process, observations: int, likelihood: Likelihood | None, draws: int, seed: int
) -> Allocations:
    observations, draws = check_count("observations", observations), check_count("draws", draws, 2)
    if observations > MOST_OBSERVATIONS:
        raise InputError(f"observations: the limit is {MOST_OBSERVATIONS:,}, not {observations:,}")
    rng = np.random.default_rng(check_count("seed", seed, 0) if np.isscalar(seed) else seed)
    return draw_allocations(rng, process, likelihood_for(process, likelihood), observations, draws)


def distance_on(allocations: Allocations, approximation: ProcessApproximation) -> Distance:
    check_has_ratio(approximation, allocations.likelihood)
    atoms, observations = approximation.atoms, allocations.observations
    if atoms > MOST_ATOMS:
        raise InputError(f"atoms: the limit is {MOST_ATOMS:,}, not {atoms:,}")
    bound = tail_bound(approximation, observations) if is_truncation(approximation) else 1.0
    if bound < RESOLUTION:
        return Distance(0.0, bound / 1.96)
    shortfalls = -np.expm1(np.minimum(log_prior_ratios(allocations, approximation), 0))
    total = least_on_an_atom(approximation)
    if isinstance(approximation, IFA | FSD | Bondesson | TSB) or math.isinf(total):
        return mean_of(shortfalls)
    # Much of the others' distance is the chance of more traits than atoms, which needs no draws.
    overflow = chance_of_more(allocations.process, observations, allocations.likelihood, total > 1)
    if overflow is None:
        found = mean_of(shortfalls)
    else:
        found = mean_of(
            np.where(allocations.traits_from(total) > atoms, 0, shortfalls), overflow(atoms)
        )
    least = rounding_error(atoms)
    return found if found.upper_limit > least else Distance(0.0, least / 1.96)


def mean_of(shortfalls: np.ndarray, known: float = 0.0) -> Distance:
    error = shortfalls.std(ddof=1) / math.sqrt(len(shortfalls))
    return Distance(min(abs(float(shortfalls.mean())) + known, 1.0), float(error))


def total_variation(
    approximation: ProcessApproximation,
    observations: int,
    *,
    likelihood: Likelihood | None = None,
    draws: int = 100_000,
    seed: int = 0,
) -> Distance:
    """The largest distance, over all observation models, between the laws of N observations.

    One law is under the process, and the other under its approximation. For the modified
    hierarchical Dirichlet process (HDP), with D documents of T atoms each, the distance at D·T
    observations is an upper bound.

    Where a truncation's `upper_bound` is below 1e-9, rounding would swamp the estimate. The result
    is then the bracket from 0 to that bound: a distance of 0, with the bound as its `upper_limit`.
    `Exchangeable` and `InverseLevy` give such a bracket below about 1e-7.

    Parameters
    ----------
    approximation : approximation
        Any IFA, `Exchangeable` or `InverseLevy` for beta–Bernoulli, gamma–Poisson or beta–negative
        binomial; `Bondesson` or `BetaStickBreaking` with Bernoulli traits; or `Exchangeable`, `FSD`
        or `TSB` for weights.
    observations : int
        N, the number of observations.
    likelihood : trait likelihood, optional
        The default is Bernoulli for a beta process, and Poisson for a gamma process.
    draws : int
        The number of Monte Carlo draws from the process. Fewer are made if each is large.
    seed : int
        The seed of those draws.

    Returns
    -------
    Distance
        The estimate and its standard error.

    References
    ----------
    Nguyen et al., Section 4, define this distance and bound it. docs/choosing-k.md says how it is
    computed here.

    Examples
    --------
    >>> from aifa.approximations import AIFA
    >>> from aifa.processes import BetaProcess
    >>> round(total_variation(AIFA(BetaProcess(), atoms=10), observations=20).total_variation, 1)
    0.2
    """
    approximation = checked_approximation(approximation)
    allocations = sample_target(approximation.process, observations, likelihood, draws, seed)
    return distance_on(allocations, approximation)
