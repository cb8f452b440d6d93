"""Bounds on the worst-case distance: the paper's, with their explicit constants, and one more."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from scipy.special import digamma, polygamma

from aifa.approximations.automated import AIFA
from aifa.approximations.independent import IFA
from aifa.approximations.protocols import ProcessApproximation
from aifa.approximations.simplex import FSD, TSB
from aifa.approximations.truncations import Bondesson
from aifa.error.conditions import check_conditions
from aifa.error.hellinger import hellinger_bound
from aifa.error.search import Builder, smallest
from aifa.error.traits import checked_approximation, likelihood_for
from aifa.error.truncated import tail_bound
from aifa.numerics.failures import OutOfRange
from aifa.processes.dirichlet import DirichletProcess
from aifa.processes.families import BetaProcess
from aifa.processes.kinds import Process
from aifa.processes.likelihoods import Bernoulli, Likelihood
from aifa.processes.parameters import with_floats
from aifa.processes.ranges import Range, check_count

_LOG_2 = math.log(2)
_SEARCH_LIMIT = 10**18


def _exp(power: float) -> float:
    return math.exp(power) if power < 700 else math.inf


def growth(observations: int, concentration: float) -> float:
    """C(N, α) = Σ_{n≤N} α/(n − 1 + α)."""
    return float(concentration * (digamma(concentration + observations) - digamma(concentration)))


def _polylog(constants: tuple[float, float, float, float], observations: int, atoms: int) -> float:
    log_n, log_k = math.log(observations), math.log(atoms)
    terms = (1, log_n**2, log_n * log_k, log_k)
    return float(sum(c * term for c, term in zip(constants, terms, strict=True)) / atoms)


def crm_upper_bound(c1: float, c5: float, observations: int, atoms: int) -> float:
    """The upper bound for exponential-family CRMs, at C₂ = C₄ = 0."""
    # 1 + β, where β²/(1 + β) = 4/C₁.
    slack, head = 1 + 2 * (1 + math.sqrt(1 + c1)) / c1, c1 * math.log1p(1 / c1)
    first = slack * head * (4 * head + c5 + 2) + c1**2 * polygamma(1, c1)
    first += _exp(2 * c1 * (digamma(c1) + 1))
    second = slack * c1 * (2 * c1 + (1 + 6 * head + c5) / _LOG_2)
    third = 2 * slack * c1 * head
    return _polylog((first, second, third, third + slack * c1), observations, atoms)


def dirichlet_upper_bound(concentration: float, observations: int, atoms: int) -> float:
    """For the FSD. It keeps the factor 1 + δ that the proof has and the printed constants drop."""
    # δ²/(2 + δ) = 2/α.
    scale = concentration**2 * (1 + (1 + math.sqrt(1 + 4 * concentration)) / concentration)
    head = math.log1p(1 / concentration)
    first = _exp(concentration * (digamma(concentration) + 1)) + 2 * scale * head**2
    constants = (first, scale * (1 + 3 * head / _LOG_2), scale, scale * head)
    return _polylog(constants, observations, atoms)


def too_few_atoms_bound(expected_traits: float, atoms: int) -> float | None:
    """The lower bound where K is at most half the expected number of traits."""
    return -math.expm1(-expected_traits / 8) if atoms <= expected_traits / 2 else None


def one_over_atoms_bound(mass: float, atoms: int) -> float:
    """The lower bound for beta–Bernoulli, with the factor 1/8 of the proposition behind it."""
    spread = mass + (mass + 1) * max(12 * mass**2, 48 * mass, 28) / math.e
    return mass**2 / (8 * spread * atoms * (1 + mass / atoms) ** 2)


def paper_upper_bound(
    approximation: ProcessApproximation, observations: int, *, likelihood: Likelihood | None = None
) -> float | None:
    """The upper bound where one of the paper's theorems gives it."""
    observations = check_count("observations", observations)
    approximation = checked_approximation(approximation)
    process, atoms, kind = approximation.process, approximation.atoms, type(approximation)
    likelihood = likelihood_for(process, likelihood)
    if type(approximation) is FSD:
        return dirichlet_upper_bound(approximation.process.concentration, observations, atoms)
    if kind is TSB or (kind is Bondesson and isinstance(likelihood, Bernoulli)):
        return tail_bound(approximation, observations)
    if kind is AIFA and likelihood is not None:
        c1, c5, _ = check_conditions(process, likelihood)
        return None if c1 is None or c5 is None else crm_upper_bound(c1, c5, observations, atoms)
    return None


def upper_bound(
    approximation: ProcessApproximation, observations: int, *, likelihood: Likelihood | None = None
) -> float | None:
    """An upper bound on the distance that `total_variation` estimates.

    It is the paper's for `FSD`, `TSB`, `Bondesson` with Bernoulli traits, and an `AIFA` that passes
    `check_conditions`. For the modified HDP, pass its FSD and D·T observations. Every other IFA
    with Bernoulli, Poisson or negative binomial traits gets a bound by quadrature.

    Parameters
    ----------
    approximation : approximation
        A finite prior, as in `AIFA(process, atoms)`.
    observations : int
        N, the number of observations.
    likelihood : trait likelihood, optional
        The default is Bernoulli for a beta process, and Poisson for a gamma process.

    Returns
    -------
    float or None
        The bound, which may exceed 1, or None where no theorem applies.

    References
    ----------
    Nguyen et al., Sections 4.1 and 4.2, and Appendices G.1 and H. docs/departures.md lists the
    constants that differ from the printed ones. docs/matched.md derives the bound by quadrature.

    Examples
    --------
    >>> from aifa.processes import BetaProcess
    >>> round(upper_bound(Bondesson(BetaProcess(), atoms=10), observations=64), 6)  # N / 2^K
    0.0625
    """
    bound = paper_upper_bound(approximation, observations, likelihood=likelihood)
    if bound is None and isinstance(approximation, IFA):
        finite = with_floats(approximation, "aifa.error")
        # Near K = 10¹⁵, an AIFA's log sizes pass the reach of the quadrature.
        with suppress(OutOfRange):
            return hellinger_bound(finite, observations, likelihood_for(finite.process, likelihood))
    return bound


def lower_bound(
    approximation: ProcessApproximation, observations: int, *, likelihood: Likelihood | None = None
) -> float | None:
    """The larger of the paper's two lower bounds on the distance that `total_variation` estimates.

    They cover `FSD`, and the `AIFA` of a beta process with discount 0 and Bernoulli traits.

    Parameters
    ----------
    approximation : approximation
        A finite prior, as in `AIFA(process, atoms)`.
    observations : int
        N, the number of observations.
    likelihood : trait likelihood, optional
        The default is Bernoulli.

    Returns
    -------
    float or None
        The bound, or None where neither applies.

    References
    ----------
    Nguyen et al., Section 4.1, and Appendices G.2 and H.2. docs/departures.md lists the constants
    that differ from the printed ones.
    """
    observations = check_count("observations", observations)
    approximation = checked_approximation(approximation)
    process, atoms, kind = approximation.process, approximation.atoms, type(approximation)
    likelihood = likelihood_for(process, likelihood) if likelihood else Bernoulli()
    binary = isinstance(likelihood, Bernoulli)
    if kind is FSD and isinstance(process, DirichletProcess) and observations >= 2:
        traits = growth(observations, process.concentration)
        reciprocal = process.concentration / (1 + process.concentration) / atoms
    elif kind is AIFA and isinstance(process, BetaProcess) and binary and process.discount == 0:
        traits = process.mass * growth(observations, process.concentration)
        reciprocal = one_over_atoms_bound(process.mass, atoms)
    else:
        return None
    return float(max(reciprocal, too_few_atoms_bound(traits, atoms) or 0))


def atoms_by_theorem(
    approximation: Builder,
    process: Process,
    observations: int,
    tolerance: float,
    *,
    likelihood: Likelihood | None = None,
) -> int | None:
    """The smallest K whose `upper_bound` meets the tolerance.

    Parameters
    ----------
    approximation : callable
        A class such as `AIFA`, or any function that is called as `(process, atoms)`.
    process : CRM, DirichletProcess or PitmanYorProcess
        The process to approximate.
    observations : int
        N, the number of observations.
    tolerance : float
        The largest total variation distance to accept, in (0, 1).
    likelihood : trait likelihood, optional
        The default is Bernoulli for a beta process, and Poisson for a gamma process.

    Returns
    -------
    int or None
        K, or None where no theorem applies or no K up to 10¹⁸ is enough.

    References
    ----------
    Nguyen et al., Section 4.
    """
    Range(0, 1).check("atoms_by_theorem", "tolerance", tolerance)
    return atoms_by_bound(
        partial(upper_bound, observations=observations, likelihood=likelihood),
        approximation,
        process,
        tolerance,
    )


def atoms_by_bound(
    bound_of: Callable[[ProcessApproximation], float | None],
    approximation: Builder,
    process: Process,
    tolerance: float,
) -> int | None:
    def suffices(built: ProcessApproximation) -> bool:
        bound = bound_of(built)
        return bound is not None and bound <= tolerance

    return smallest(approximation, process, suffices, _SEARCH_LIMIT)
