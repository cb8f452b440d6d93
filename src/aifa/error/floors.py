"""The distances that no prior with K atoms, and no independent one, can beat.

A statistic's distance is a lower bound for that of the whole allocation. Here the statistic is the
number of traits in N observations. It is at most K under any prior with K atoms. It is Poisson(λ)
under a CRM, and Binomial(K, p) for some p if the atoms are independent and identically distributed.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from aifa.error.overflow import chance_of_more
from aifa.error.search import smallest_count
from aifa.error.traits import expected_traits, likelihood_for
from aifa.exceptions import InputError
from aifa.numerics.elementwise import log_rising
from aifa.processes.crm import CRM
from aifa.processes.kinds import Process
from aifa.processes.likelihoods import Likelihood
from aifa.processes.parameters import with_floats
from aifa.processes.ranges import Range, check_count

_MOST_TRAITS = 1e8
_MOST_ATOMS = 10**18
# Beyond so many atoms for each trait, the floor is a constant over K, and rounding would show.
_ASYMPTOTIC = 1e6


def _binomial_distances(mean: float, atoms: int) -> Callable[[float], float]:
    """The total variation of Binomial(K, p) from Poisson(mean), as a function of Kp."""
    spread = math.sqrt(mean) + 1
    counts = np.arange(max(0, int(mean - 9 * spread)), mean + 12 * spread, dtype=float)
    poisson = np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1))
    poisson /= poisson.sum()
    held = counts[counts <= atoms]
    labels = log_rising(atoms - held + 1, held) - held * math.log(atoms)

    def distance(centre: float) -> float:
        logs = labels + xlogy(held, centre / mean) + xlog1py(atoms - held, -centre / atoms) + mean
        shortfalls = -np.expm1(np.minimum(logs, 0))
        return float(poisson[: len(held)] @ shortfalls + poisson[len(held) :].sum())

    return distance


def binomial_distance(mean: float, atoms: int) -> float:
    """The total variation between Binomial(K, mean/K) and Poisson(mean)."""
    held = min(atoms, math.ceil(_ASYMPTOTIC * max(mean, 1)))
    return _binomial_distances(mean, held)(mean) * held / atoms


def _closest_binomial(mean: float, atoms: int) -> float:
    """min over p of the total variation between Binomial(K, p) and Poisson(mean)."""
    far = math.ceil(_ASYMPTOTIC * max(mean, 1))
    if atoms > far:
        return _closest_binomial(mean, far) * far / atoms
    distance, spread = _binomial_distances(mean, atoms), math.sqrt(mean) + 1
    low, high = max(min(mean, atoms) - 3 * spread, 0), min(mean + 3 * spread, atoms)
    if mean < 1:
        high = min(3 * mean, atoms)
    # The distance has kinks in p, so a grid is narrowed instead of a slope followed.
    for points in (61, *[11] * 16):
        centres = np.linspace(low, high, points)
        distances = [distance(centre) for centre in centres]
        best = int(np.argmin(distances))
        low, high = centres[max(best - 1, 0)], centres[min(best + 1, points - 1)]
    return min(distances[best], 1.0)


def _floor_by_atoms(
    process: Process,
    observations: int,
    likelihood: Likelihood | None,
    independent: bool,
    dust: bool,
) -> Callable[[int], float] | None:
    process = with_floats(process, "the floor")
    observations = check_count("observations", observations)
    likelihood = likelihood_for(process, likelihood)
    independent = independent and not dust
    if not isinstance(process, CRM):
        return None if independent else chance_of_more(process, observations, None, dust)
    if likelihood is None:
        raise InputError(f"the floor for a {type(process).__name__} needs a trait likelihood")
    if not independent:
        return chance_of_more(process, observations, likelihood, dust)
    mean = expected_traits(process, likelihood, observations)
    if mean > _MOST_TRAITS:
        raise InputError(f"the floor takes up to {_MOST_TRAITS:g} expected traits, not {mean:.3g}")
    return partial(_closest_binomial, mean)


def floor(
    process: Process,
    atoms: int,
    observations: int,
    *,
    likelihood: Likelihood | None = None,
    independent: bool = True,
    dust: bool = False,
) -> float | None:
    """A distance that no IFA with K atoms can beat, or that no prior with K atoms can.

    For IFAs it is the least distance of a Binomial(K, p) from the Poisson(λ) number of traits that
    the process shows, and is about 0.24 λ/K. For any prior it is the chance of more than K traits.

    Parameters
    ----------
    process : CRM, DirichletProcess or PitmanYorProcess
        The process to approximate.
    atoms : int
        K, the number of atoms.
    observations : int
        N, the number of observations.
    likelihood : trait likelihood, optional
        The default is Bernoulli for a beta process, and Poisson for a gamma process.
    independent : bool
        True for the floor of the IFAs, and False for that of any prior with K atoms.
    dust : bool
        True for the floor of any prior with K atoms and dust, whatever `independent` is. It is the
        chance of more than K traits that are seen twice.

    Returns
    -------
    float or None
        A lower bound on `total_variation`. A Dirichlet or Pitman–Yor process has none for IFAs, and
        has the other for up to 100,000 observations, or 10,000 with dust.

    References
    ----------
    The comparison of a binomial with a Poisson is that of Nguyen et al., Appendix G.2. See
    docs/matched.md.

    Examples
    --------
    >>> from aifa.processes import BetaProcess
    >>> round(floor(BetaProcess(mass=100), atoms=10_000, observations=1), 4)
    0.0024
    >>> round(floor(BetaProcess(mass=1), atoms=1, observations=1, independent=False), 4)  # 1 − 2/e
    0.2642
    """
    atoms = check_count("atoms", atoms)
    by_atoms = _floor_by_atoms(process, observations, likelihood, independent, dust)
    return by_atoms(atoms) if by_atoms else None


def fewest_atoms_possible(
    process: Process,
    observations: int,
    tolerance: float,
    *,
    likelihood: Likelihood | None = None,
    independent: bool = True,
    dust: bool = False,
) -> int | None:
    """The smallest K whose `floor` meets the tolerance. No prior that it binds needs fewer.

    Parameters
    ----------
    process : CRM, DirichletProcess or PitmanYorProcess
        The process to approximate.
    observations : int
        N, the number of observations.
    tolerance : float
        The largest total variation distance to accept, in (0, 1).
    likelihood : trait likelihood, optional
        The default is Bernoulli for a beta process, and Poisson for a gamma process.
    independent : bool
        True for the floor of the IFAs, and False for that of any prior with K atoms.
    dust : bool
        True for the floor of any prior with K atoms and dust, whatever `independent` is. It is the
        chance of more than K traits that are seen twice.

    Returns
    -------
    int or None
        K, or None where there is no floor.

    References
    ----------
    It is not in the paper; see docs/choosing-k.md.
    """
    Range(0, 1).check("fewest_atoms_possible", "tolerance", tolerance)
    by_atoms = _floor_by_atoms(process, observations, likelihood, independent, dust)
    if by_atoms is None:
        return None
    return smallest_count(lambda atoms: by_atoms(atoms) <= tolerance, _MOST_ATOMS)
