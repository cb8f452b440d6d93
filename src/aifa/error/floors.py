"""The distance that no independent approximation can beat.

The number of traits in N observations is Poisson(λ) under the process, and Binomial(K, p) for
some p under any IFA. A statistic's distance is a lower bound for that of the whole allocation.
"""

import math

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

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


def _closest_binomial(mean: float, atoms: int) -> float:
    """min over p of the total variation between Binomial(K, p) and Poisson(mean)."""
    far = math.ceil(_ASYMPTOTIC * max(mean, 1))
    if atoms > far:
        return _closest_binomial(mean, far) * far / atoms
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


def _traits(process: Process, observations: int, likelihood: Likelihood | None) -> float | None:
    process = with_floats(process, "the floor")
    observations = check_count("observations", observations)
    likelihood = likelihood_for(process, likelihood)
    if not isinstance(process, CRM):
        return None
    if likelihood is None:
        raise InputError(f"the floor for a {type(process).__name__} needs a trait likelihood")
    mean = expected_traits(process, likelihood, observations)
    if mean > _MOST_TRAITS:
        raise InputError(f"the floor takes up to {_MOST_TRAITS:g} expected traits, not {mean:.3g}")
    return mean


def floor(
    process: Process, atoms: int, observations: int, *, likelihood: Likelihood | None = None
) -> float | None:
    """No IFA of this CRM with K atoms has a smaller `total_variation`. It is about 0.24 λ/K.

    Truncations are not bound by it. It is None for a Dirichlet or Pitman–Yor process.
    """
    atoms, mean = check_count("atoms", atoms), _traits(process, observations, likelihood)
    return None if mean is None else _closest_binomial(mean, atoms)


def fewest_atoms_possible(
    process: Process, observations: int, tolerance: float, *, likelihood: Likelihood | None = None
) -> int | None:
    """The smallest K whose `floor` meets the tolerance, or None where there is no floor."""
    Range(0, 1).check("fewest_atoms_possible", "tolerance", tolerance)
    mean = _traits(process, observations, likelihood)
    if mean is None:
        return None
    return smallest_count(lambda atoms: _closest_binomial(mean, atoms) <= tolerance, _MOST_ATOMS)
