"""An upper bound on any IFA's distance that needs no Monte Carlo.

Let Λ_m be the process's expected number of traits with total m, Λ′_m the IFA's, and λ′ = Σ Λ′_m.
The IFA's traits are Binomial(K, λ′/K) in number, and independent. With a Poisson(λ′) number instead
they would be a Poisson process, as the target's are, and the Hellinger distance of two is closed:

    distance ≤ TV(Binomial(K, λ′/K), Poisson(λ′)) + √(1 − exp(−Σ_m (√Λ′_m − √Λ_m)²)).

Traits with large totals are compared by their sizes instead, which can only add to the sum.
"""

import math

import numpy as np
from scipy.special import betainc, gammainc, gammaln

from aifa.approximations.independent import IFA
from aifa.error.floors import binomial_distance
from aifa.numerics import elementwise as ew
from aifa.numerics import quadrature
from aifa.numerics.moments import binomial_marks, edges_with
from aifa.numerics.quadrature import Array
from aifa.numerics.size import Size, positions_of, size_at
from aifa.processes.likelihoods import Bernoulli, Likelihood, NegativeBinomial, Poisson

_LARGEST_TOTAL = 256
# Every Poisson peak has the same width in the square root of its mean.
_LOG_MEANS = 2 * np.log(np.arange(0.5, math.sqrt(_LARGEST_TOTAL) + 7))


def _marks(likelihood: Likelihood, observations: int, upper: float) -> Array:
    """Panel edges that resolve the likelihood of each total."""
    if isinstance(likelihood, NegativeBinomial):
        log_sizes = -ew.softplus(math.log(observations * likelihood.failures) - _LOG_MEANS)
    elif isinstance(likelihood, Bernoulli) and observations < 4 * _LARGEST_TOTAL:
        log_sizes = -ew.softplus(-binomial_marks(observations))
    else:
        log_sizes = _LOG_MEANS - math.log(observations)
    return np.array(positions_of(log_sizes, upper))


def _law_of_total(likelihood: Likelihood, observations: int, size: Size) -> tuple[Array, Array]:
    """The log chance of each total from 1 up, as rows, and the chance of a larger one."""
    largest = int(min(_LARGEST_TOTAL, observations * likelihood.largest_count))
    totals, sizes = np.arange(1.0, largest + 1)[:, None], size.value
    if isinstance(likelihood, NegativeBinomial):
        failures = observations * likelihood.failures
        log_ways, larger = ew.log_rising(failures, totals), betainc(largest + 1, failures, sizes)
    elif isinstance(likelihood, Bernoulli):
        log_ways, rest = ew.log_rising(observations - totals + 1, totals), observations - largest
        larger = betainc(largest + 1, rest, sizes) if rest else 0 * sizes
    else:
        log_ways = totals * math.log(observations)
        larger = gammainc(largest + 1, observations * sizes)
    return log_ways - gammaln(totals + 1) + likelihood.log_tilt(size, totals, observations), larger


def hellinger_bound(finite: IFA, observations: int, likelihood: Likelihood | None) -> float | None:
    if not isinstance(likelihood, Bernoulli | Poisson | NegativeBinomial):
        return None
    process, atoms = finite.process, finite.atoms
    edges = edges_with(finite._numerical, _marks(likelihood, observations, process.upper))
    nodes, log_weights = quadrature.nodes_and_log_weights(edges)
    size = size_at(nodes, process.upper)
    log_weights = log_weights + size.log_complement
    own = finite.log_kernel(size) + math.log(atoms) - finite.log_normaliser
    log_masses = np.array([own, process.log_kernel(size)]) + log_weights
    log_chances, larger = _law_of_total(likelihood, observations, size)
    rates = np.exp(quadrature.log_sum(log_masses[:, None] + log_chances))
    masses = np.hstack([rates, np.exp(log_masses + ew.log(larger))])
    squared = float((np.diff(np.sqrt(masses), axis=0) ** 2).sum())
    counting = binomial_distance(min(float(masses[0].sum()), atoms), atoms)
    return min(counting + math.sqrt(-math.expm1(-squared)), 1.0)
