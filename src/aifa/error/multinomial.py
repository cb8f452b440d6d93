"""The likelihood ratio of the Pitman–Yor multinomial process.

A block of n is made of ℓ of the process's own blocks, which chose the same atom. With the Stirling
numbers S of `ratio_kernel`, and V = d · Gamma(α/d + k),

    Q/P = K!/(K − k)! · E Π_i Σ_ℓ S(n_i, ℓ)/S(n_i, 1) · V^(ℓ−1) / K^ℓ.
"""

import math

import numpy as np
from scipy.special import gammaln

from aifa.approximations.rivals import PitmanYorMultinomial
from aifa.error.allocations import Allocations
from aifa.error.scale_integral import Tables, integrate, log_openings
from aifa.numerics.quadrature import Array, log_sum


def multinomial_log_ratios(allocations: Allocations, prior: PitmanYorMultinomial) -> Array:
    from aifa.error.ratio_kernel import log_stirling_ratios

    concentration, discount, atoms = (
        prior.process.concentration,
        prior.process.discount,
        prior.atoms,
    )
    shape, observations = concentration / discount, allocations.observations
    most = 2 * (concentration + discount * (observations + 50))
    sizes = np.unique(allocations.totals)
    # ℓ is at most about Poisson, with the mean V/K times this.
    growth = min(1 / discount, 1 + math.log(observations))
    width = min(int(sizes[-1]), math.ceil(2 * growth * most / atoms) + 30)
    ratios = log_stirling_ratios(sizes, discount, width)

    def tabulate(nodes: Array, totals: Array) -> Tables:
        """The nodes are in log V."""
        powers = np.outer(nodes - math.log(atoms), np.arange(1, width + 1))
        shares = np.array([log_sum(powers + row) for row in ratios[sizes.searchsorted(totals)]])
        scaled = nodes - math.log(discount)
        logs = shape * scaled - np.exp(scaled) - gammaln(shape + 1) - math.log(discount)
        return Tables(lambda j: logs[None], np.zeros(len(nodes)), shares)

    limits = math.log(concentration + discount) - 40, math.log(most)
    return integrate(allocations, atoms, tabulate, limits) - log_openings(allocations)
