"""Which likelihood a process takes, and how many traits the observations then show."""

import math

from aifa.approximations.protocols import ProcessApproximation
from aifa.exceptions import InputError
from aifa.numerics.densities import Numerical
from aifa.processes.crm import CRM
from aifa.processes.families import BetaProcess, GammaProcess
from aifa.processes.kinds import Process
from aifa.processes.likelihoods import Bernoulli, Likelihood, Poisson, check_likelihood
from aifa.processes.parameters import with_floats
from aifa.processes.ranges import check_kind

_USUAL: dict[type, Likelihood] = {BetaProcess: Bernoulli(), GammaProcess: Poisson()}


def likelihood_for(process: Process, given: Likelihood | None) -> Likelihood | None:
    """The given one if it fits, or else Bernoulli for a beta process and Poisson for a gamma."""
    check_kind("process", process, Process, "a process, such as BetaProcess()")
    if given is None:
        return _USUAL.get(type(process))
    if not isinstance(process, CRM):
        raise InputError(f"a {type(process).__name__} takes no trait likelihood")
    check_likelihood(given, process.upper)
    return given


def check_built(approximation: ProcessApproximation) -> None:
    if isinstance(approximation, type) or not hasattr(approximation, "atoms"):
        raise InputError(
            f"approximation must be built, as in AIFA(process, atoms), not {approximation!r}"
        )


def checked_approximation(approximation: ProcessApproximation) -> ProcessApproximation:
    check_built(approximation)
    return with_floats(approximation, "aifa.error")


def seen_sizes(measure: Numerical, likelihood: Likelihood, observations: int) -> Numerical:
    """The measure times the chance that the observations show an atom of that size."""
    return measure.tilted(lambda size: likelihood.log_chance_seen(size, observations))


def expected_traits(process: CRM, likelihood: Likelihood, observations: int) -> float:
    measure = Numerical(process.log_kernel, process.upper, [-math.log(observations)])
    return math.exp(seen_sizes(measure, likelihood, observations).log_normaliser)
