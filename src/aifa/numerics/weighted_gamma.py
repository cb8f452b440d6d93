"""The kernel θ^(e−1) exp(−τθ) w(sθ), for e > −1: its integral, and draws from it.

w is the weight of `aifa.numerics.weight`, so the kernel has four terms. Their integrals are

    thinning:  Γ(e+1) τ^(−e) (1 − (1 + s/τ)^(−e)) / e,  which is log(1 + s/τ) at e = 0,
    bump i:    a_i s^p Γ(p+e) (τ + s/x_i)^(−p−e).

s goes in as its logarithm, since without a discount it is about exp(K/α).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel, gammaln

from aifa.numerics import elementwise as ew
from aifa.numerics.densities import Floats
from aifa.numerics.quadrature import Array
from aifa.numerics.weight import POWER


def log_decay_integral(rate: Floats, log_length: Floats) -> Array:
    """log ∫ exp(−rate·g) dg from 0 to a length, for a rate of either sign or 0."""
    exponent = -rate * np.exp(log_length)
    return log_length + np.maximum(exponent, 0) + np.log(exprel(-abs(exponent)))


@dataclass(frozen=True)
class WeightedGamma:
    """`shape` is e and `rate` is τ. The shape broadcasts against log s."""

    shape: Array
    rate: float
    bumps: Array

    def log_terms(self, log_scale: Floats) -> Array:
        """The four integrals, along a new first axis."""
        shape, log_rate = self.shape, math.log(self.rate)
        relative = log_scale - log_rate
        terms = [gammaln(shape + 1) + log_decay_integral(shape, ew.log_softplus(relative))]
        constant = gammaln(shape + POWER) + POWER * relative
        for log_height, speed in self.bumps.T:
            growth = ew.softplus(relative + math.log(speed))
            terms.append(log_height + constant - (shape + POWER) * growth)
        return np.array(terms) - shape * log_rate

    def log_slopes(self, log_scale: Floats, log_terms: Array) -> Array:
        """The terms' derivatives in log s, for e ≤ 0. All are positive."""
        shape, log_rate = self.shape, math.log(self.rate)
        relative = log_scale - log_rate
        thinning = gammaln(shape + 1) - shape * log_rate + relative
        slopes = [thinning - (shape + 1) * ew.softplus(relative)]
        for log_term, speed in zip(log_terms[1:], self.bumps[1], strict=True):
            near = np.exp(-np.minimum(relative + math.log(speed), 300).clip(-300))
            slopes.append(log_term + np.log((POWER + shape) * near / (1 + near) - shape))
        return np.array(slopes)

    def draw(self, rng: np.random.Generator, log_scale: float, members: np.ndarray) -> Array:
        """A log size for each index into the shapes."""
        from aifa.numerics.weighted_kernel import draw_weighted_gammas

        log_rate, shapes = math.log(self.rate), np.asarray(self.shape, float)
        return (
            draw_weighted_gammas(rng, shapes, members, log_scale - log_rate, self.bumps) - log_rate
        )
