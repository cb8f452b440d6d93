"""The worst-case distance between a model and its finite approximation.

The worst observation model shows the trait allocation itself. Both laws of that allocation have
densities, so the total variation is E[(1 − Q/P)₊] under the target P.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from aifa.approximations.independent import IFA
from aifa.approximations.protocols import ProcessApproximation
from aifa.approximations.simplex import FSD, TSB
from aifa.approximations.truncations import Bondesson
from aifa.error import truncated
from aifa.error.allocations import Allocations, draw_allocations
from aifa.error.traits import checked_approximation, likelihood_for
from aifa.exceptions import FitError, InputError
from aifa.processes.kinds import Process
from aifa.processes.likelihoods import Bernoulli, Likelihood
from aifa.processes.ranges import check_count

MOST_OBSERVATIONS = 10_000_000
MOST_ATOMS = 1_000_000_000
RESOLUTION = 1e-9
_TRUNCATIONS: dict[type, Callable[..., np.ndarray]] = {
    Bondesson: truncated.bondesson_log_ratios,
    TSB: truncated.stick_log_ratios,
}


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
    return type(approximation) in _TRUNCATIONS


def has_exact_distance(
    approximation: ProcessApproximation, likelihood: Likelihood | None = None
) -> bool:
    if type(approximation) is Bondesson:
        return isinstance(likelihood or Bernoulli(), Bernoulli)
    return isinstance(approximation, IFA) or type(approximation) in (FSD, TSB)


def sample_target(
    process: Process, observations: int, likelihood: Likelihood | None, draws: int, seed: int
) -> Allocations:
    observations, draws = check_count("observations", observations), check_count("draws", draws, 2)
    if observations > MOST_OBSERVATIONS:
        raise InputError(f"observations: the limit is {MOST_OBSERVATIONS:,}, not {observations:,}")
    rng = np.random.default_rng(check_count("seed", seed, 0) if np.isscalar(seed) else seed)
    return draw_allocations(rng, process, likelihood_for(process, likelihood), observations, draws)


def distance_on(allocations: Allocations, approximation: ProcessApproximation) -> Distance:
    kind = type(approximation)
    if not has_exact_distance(approximation, allocations.likelihood):
        raise InputError(f"{kind.__name__} has no exact distance for this model")
    if approximation.atoms > MOST_ATOMS:
        raise InputError(f"atoms: the limit is {MOST_ATOMS:,}, not {approximation.atoms:,}")
    if not is_truncation(approximation):
        logs = allocations.log_likelihood_ratios(approximation)
    elif (bound := truncated.tail_bound(approximation, allocations.observations)) < RESOLUTION:
        return Distance(0.0, bound / 1.96)
    else:
        logs = _TRUNCATIONS[kind](allocations, approximation)
    shortfalls = -np.expm1(np.minimum(logs, 0))
    if np.isnan(shortfalls).any():
        raise FitError(f"the likelihood ratio of {approximation} is not a number")
    error = shortfalls.std(ddof=1) / math.sqrt(len(shortfalls))
    return Distance(abs(float(shortfalls.mean())), float(error))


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

    Parameters
    ----------
    approximation : approximation
        Any IFA for beta–Bernoulli, gamma–Poisson or beta–negative binomial; `Bondesson` with
        Bernoulli traits; `FSD`; or `TSB`.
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
