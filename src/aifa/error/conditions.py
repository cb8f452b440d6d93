"""The paper's Condition 1, checked numerically: the smallest constants that its clauses allow.

For all n and K, with r = C₁/(n − 1 + C₁):

    1. Σ_x M_{n,x} ≤ r                       3. d_TV(h, h̃) ≤ r/K for a trait already seen
    2. K Σ_{x>0} h̃(x | zeros) ≤ r            4. K Σ_x |M_{n,x} − K h̃(x | zeros)| ≤ C₅ r/C₁

The paper's clause 4 also allows a term C₄ ln n and a least K; the conjugate pairs need neither.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from aifa.approximations.automated import AIFA
from aifa.error.traits import likelihood_for
from aifa.exceptions import InputError
from aifa.processes.crm import CRM
from aifa.processes.kinds import Process
from aifa.processes.likelihoods import Bernoulli, Likelihood
from aifa.processes.marginal import MarginalProcess
from aifa.processes.parameters import refuse_draws

_EARLIER = (0, 1, 2, 3, 5, 10, 30, 100, 300, 1000)
_ATOMS = (1, 3, 10, 100, 500, 1000)
_ROUNDING = 1e-9


class Conditions(NamedTuple):
    """The smallest constants that the paper's Condition 1 allows, or why there are none.

    Parameters
    ----------
    c1 : float or None
        C₁, which bounds the expected number of new traits.
    c5 : float or None
        C₅, which bounds the approximation's error in that number.
    failure : str or None
        The reason, if there are no constants.

    References
    ----------
    Nguyen et al., Section 4.1, Condition 1, and Appendix F.
    """

    c1: float | None
    c5: float | None
    failure: str | None = None


def _gaps(marginal: MarginalProcess, atoms: int, seen: int, counts: np.ndarray) -> list[float]:
    """The left sides of clauses 2, 3 and 4, each times K where the right side has 1/K."""
    finite = AIFA(marginal.process, atoms)
    fresh = atoms * marginal.finite_trait(finite, counts[1:], 0, seen)
    totals = {1, 2, max(seen // 2, 1), seen} if seen else set()
    old = [0.0]
    for total in (total for total in totals if total <= seen * marginal.likelihood.largest_count):
        gap = marginal.old_trait(counts, total, seen)
        gap -= marginal.finite_trait(finite, counts, total, seen)
        # The ratio of the two laws is monotone, so the counts left out differ in one direction.
        old.append((abs(gap).sum() + abs(gap.sum())) / 2)
    new = abs(marginal.new_traits(counts[1:], seen) - fresh).sum()
    return [fresh.sum(), atoms * max(old), atoms * new]


def check_conditions(process: Process, likelihood: Likelihood | None = None) -> Conditions:
    """Check numerically the condition under which the paper bounds an AIFA's error.

    It is checked on a grid of n up to 1,001 and K up to 1,000, and both limits are extrapolated.

    Parameters
    ----------
    process : CRM
        The process to approximate.
    likelihood : trait likelihood, optional
        The default is Bernoulli for a beta process, and Poisson for a gamma process.

    Returns
    -------
    Conditions
        The constants for `upper_bound`, or why there are none.

    References
    ----------
    Nguyen et al., Section 4.1, Condition 1, and Appendix F.

    Examples
    --------
    >>> from aifa.processes import BetaProcess
    >>> check_conditions(BetaProcess(discount=0.5)).failure
    'the theorem needs discount 0'
    """
    refuse_draws(process, "check_conditions")
    return _conditions(process, likelihood)


@cache
def _conditions(process: Process, likelihood: Likelihood | None) -> Conditions:
    likelihood = likelihood_for(process, likelihood)
    if likelihood is None or not isinstance(process, CRM):
        raise InputError("the conditions need a CRM and a trait likelihood")
    marginal = MarginalProcess(process, likelihood)
    if process.discount:
        return Conditions(None, None, "the theorem needs discount 0")
    if process.conjugate_form(1.0, likelihood, 0.0, 1) is None:
        return Conditions(None, None, "the conditions are checked only for closed conjugate pairs")
    counts = np.arange(2 if isinstance(likelihood, Bernoulli) else 4000)
    rates = np.array([marginal.new_traits(counts[1:], seen).sum() for seen in _EARLIER])
    gaps = np.array([[_gaps(marginal, atoms, n, counts) for n in _EARLIER] for atoms in _ATOMS])
    # The gaps approach their limits as 1/K.
    gaps = np.maximum(gaps.max(axis=0), 2 * gaps[-1] - gaps[-2])
    left_sides, earlier = np.column_stack([rates, gaps[:, :2]]), np.array(_EARLIER)
    too_large = left_sides > np.where(earlier == 0, 1 + _ROUNDING, 1 - _ROUNDING)[:, None]
    for row, clause in np.argwhere(too_large)[:1]:
        problem = f"clause {clause + 1} of its condition fails at n={earlier[row] + 1}"
        return Conditions(None, None, f"{problem}: {left_sides[row, clause]:.3g} is above 1")

    def largest(values: np.ndarray) -> float:
        limit = values[-1] + (values[-1] - values[-2]) * earlier[-2] / (earlier[-1] - earlier[-2])
        return float(max(values.max(), limit))

    worst = left_sides[1:].max(axis=1)
    c1 = largest(worst * earlier[1:] / (1 - worst))
    return Conditions(c1, largest(gaps[:, 2] * (earlier + c1)))
