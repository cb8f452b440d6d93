"""log Q/P: an allocation's prior probability under an approximation, over that under its process.

An allocation is a partition, or a matrix of traits up to the order of its columns. Two posteriors
over allocations differ by this ratio alone, whatever the likelihood of the data. So it gives the
worst-case distance, and it turns draws from either posterior into weighted draws from the other:

    allocations = given_allocations(process, counts, observations)
    log_weights = log_prior_ratios(allocations, Exchangeable(process, atoms))
"""

import math
from collections.abc import Callable

import numpy as np

from aifa.approximations.exchangeable import Exchangeable, ExchangeableWithDust
from aifa.approximations.independent import IFA
from aifa.approximations.inverse_levy import InverseLevy
from aifa.approximations.protocols import ProcessApproximation, has_dust
from aifa.approximations.rivals import (
    LargestWithDust,
    LargestWithRest,
    PitmanYorMultinomial,
    SticksWithDust,
)
from aifa.approximations.simplex import FSD, TSB
from aifa.approximations.truncations import BetaStickBreaking, Bondesson
from aifa.error import multinomial, scale_mixtures, truncated
from aifa.error.allocations import Allocations
from aifa.exceptions import FitError, InputError
from aifa.numerics.quadrature import Array
from aifa.processes.likelihoods import Bernoulli, Likelihood
from aifa.processes.parameters import replaced

_SMALLEST = 1e-6
# For each of these, the ratio is an integral over what its atoms have in common.
_DEPENDENT: dict[type, Callable[..., Array]] = {
    Bondesson: truncated.bondesson_log_ratios,
    TSB: truncated.stick_log_ratios,
    Exchangeable: scale_mixtures.exchangeable_log_ratios,
    ExchangeableWithDust: scale_mixtures.exchangeable_log_ratios,
    InverseLevy: scale_mixtures.largest_log_ratios,
    LargestWithDust: scale_mixtures.largest_log_ratios,
    LargestWithRest: scale_mixtures.largest_log_ratios,
    SticksWithDust: truncated.dusty_stick_log_ratios,
    PitmanYorMultinomial: multinomial.multinomial_log_ratios,
    BetaStickBreaking: truncated.round_log_ratios,
}


def least_on_an_atom(approximation: ProcessApproximation) -> float:
    """The least total for which a trait needs one of the K atoms. Rounds hold any number."""
    if isinstance(approximation, BetaStickBreaking):
        return math.inf
    return 2 if has_dust(approximation) else 1


def has_exact_distance(
    approximation: ProcessApproximation, likelihood: Likelihood | None = None
) -> bool:
    if type(approximation) in (Bondesson, BetaStickBreaking):
        return isinstance(likelihood or Bernoulli(), Bernoulli)
    return isinstance(approximation, IFA) or type(approximation) in (FSD, *_DEPENDENT)


def check_has_ratio(approximation: ProcessApproximation, likelihood: Likelihood | None) -> None:
    if not has_exact_distance(approximation, likelihood):
        raise InputError(f"{type(approximation).__name__} has no exact distance for this model")


def _within_floats(
    allocations: Allocations, approximation: ProcessApproximation
) -> tuple[Allocations, ProcessApproximation]:
    """A vague prior draws masses and concentrations like 10⁻³⁰, whose scales no grid can reach.

    Q/P has a limit at 0, and at `_SMALLEST` it is that limit to about five digits.
    """
    process = approximation.process
    tiny = [name for name in ("mass", "concentration") if 0 < getattr(process, name, 0) < _SMALLEST]
    if not tiny:
        return allocations, approximation
    process = replaced(process, **dict.fromkeys(tiny, _SMALLEST))
    return allocations.under(process), replaced(approximation, process=process)


def log_prior_ratios(allocations: Allocations, approximation: ProcessApproximation) -> Array:
    """One for each allocation. It is −inf where the traits or blocks need more than K atoms."""
    check_has_ratio(approximation, allocations.likelihood)
    if integrate := _DEPENDENT.get(type(approximation)):
        logs = integrate(*_within_floats(allocations, approximation))
    else:
        logs = allocations.log_likelihood_ratios(approximation)
    if np.isnan(logs).any():
        raise FitError(f"the likelihood ratio of {approximation} is not a number")
    return logs
