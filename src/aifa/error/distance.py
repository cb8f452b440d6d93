"""The worst-case distance between a model and its finite approximation.

The worst observation model shows the trait allocation itself. Both laws of that allocation have
densities, so the total variation is E[(1 − Q/P)₊] under the target P.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from aifa.approximations.independent import IFA
from aifa.approximations.simplex import FSD
from aifa.error.allocations import Allocations, draw_allocations, usual_likelihood
from aifa.exceptions import FitError, InputError
from aifa.processes.likelihoods import Likelihood
from aifa.processes.ranges import check_count

MOST_OBSERVATIONS = 10_000_000
MOST_ATOMS = 1_000_000_000


class Distance(NamedTuple):
    total_variation: float
    standard_error: float

    @property
    def upper_limit(self) -> float:
        """The upper end of the 95% interval."""
        return self.total_variation + 1.96 * self.standard_error


def has_exact_distance(approximation: Any) -> bool:
    return isinstance(approximation, IFA | FSD)


def sample_target(
    process: Any, observations: int, likelihood: Likelihood | None, draws: int, seed: int
) -> Allocations:
    check_count("observations", observations)
    check_count("draws", draws, 2)
    check_count("seed", seed, 0)
    if observations > MOST_OBSERVATIONS:
        raise InputError(f"observations: the limit is {MOST_OBSERVATIONS:,}, not {observations:,}")
    likelihood = likelihood or usual_likelihood(process)
    return draw_allocations(np.random.default_rng(seed), process, likelihood, observations, draws)


def distance_on(allocations: Allocations, approximation: Any) -> Distance:
    if not has_exact_distance(approximation):
        raise InputError(f"{type(approximation).__name__} has bounds but no exact distance")
    if approximation.atoms > MOST_ATOMS:
        raise InputError(f"atoms: the limit is {MOST_ATOMS:,}, not {approximation.atoms:,}")
    shortfalls = -np.expm1(np.minimum(allocations.log_likelihood_ratios(approximation), 0))
    if np.isnan(shortfalls).any():
        raise FitError(f"the likelihood ratio of {approximation} is not a number")
    error = shortfalls.std(ddof=1) / math.sqrt(len(shortfalls))
    return Distance(float(shortfalls.mean()), float(error))


def total_variation(
    approximation: Any,
    observations: int,
    *,
    likelihood: Likelihood | None = None,
    draws: int = 100_000,
    seed: int = 0,
) -> Distance:
    """The largest distance, over all observation models, between the laws of N observations.

    It covers any IFA of a beta process with Bernoulli traits, the AIFA for gamma–Poisson and
    beta–negative binomial at discount 0, and the FSD. The likelihood is Bernoulli for a beta
    process and Poisson for a gamma process unless given. For the modified HDP, the FSD's distance
    at D·T observations is an upper bound.
    """
    allocations = sample_target(approximation.process, observations, likelihood, draws, seed)
    return distance_on(allocations, approximation)
