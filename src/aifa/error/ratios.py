"""log Q/P: an allocation's prior probability under an approximation, over that under its process.

An allocation is a partition, or a matrix of traits up to the order of its columns. Two posteriors
over allocations differ by this ratio alone, whatever the likelihood of the data. So it gives the
worst-case distance, and it turns draws from either posterior into weighted draws from the other:

    allocations = given_allocations(process, counts, observations)
    log_weights = log_prior_ratios(allocations, Exchangeable(process, atoms))
"""

from collections.abc import Callable

import numpy as np

from aifa.approximations.exchangeable import Exchangeable
from aifa.approximations.independent import IFA
from aifa.approximations.inverse_levy import InverseLevy
from aifa.approximations.protocols import ProcessApproximation
from aifa.approximations.simplex import FSD, TSB
from aifa.approximations.truncations import Bondesson
from aifa.error import scale_mixtures, truncated
from aifa.error.allocations import Allocations
from aifa.exceptions import FitError, InputError
from aifa.numerics.quadrature import Array
from aifa.processes.likelihoods import Bernoulli, Likelihood

# For each of these, the ratio is an integral over what its atoms have in common.
_DEPENDENT: dict[type, Callable[..., Array]] = {
    Bondesson: truncated.bondesson_log_ratios,
    TSB: truncated.stick_log_ratios,
    Exchangeable: scale_mixtures.exchangeable_log_ratios,
    InverseLevy: scale_mixtures.inverse_levy_log_ratios,
}


def has_exact_distance(
    approximation: ProcessApproximation, likelihood: Likelihood | None = None
) -> bool:
    if type(approximation) is Bondesson:
        return isinstance(likelihood or Bernoulli(), Bernoulli)
    return isinstance(approximation, IFA) or type(approximation) in (FSD, *_DEPENDENT)


def check_has_ratio(approximation: ProcessApproximation, likelihood: Likelihood | None) -> None:
    if not has_exact_distance(approximation, likelihood):
        raise InputError(f"{type(approximation).__name__} has no exact distance for this model")


def log_prior_ratios(allocations: Allocations, approximation: ProcessApproximation) -> Array:
    """One for each allocation. It is −inf where there are more traits or blocks than atoms."""
    check_has_ratio(approximation, allocations.likelihood)
    if integrate := _DEPENDENT.get(type(approximation)):
        logs = integrate(allocations, approximation)
    else:
        logs = allocations.log_likelihood_ratios(approximation)
    if np.isnan(logs).any():
        raise FitError(f"the likelihood ratio of {approximation} is not a number")
    return logs
