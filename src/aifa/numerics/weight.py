"""The weight w(u) ≥ 0 of `MatchedIFA` and `Exchangeable`. It keeps six moments of u^(−1−d).

Thinning by 1 − e^(−u) removes u^(−1−d) e^(−u). Times u, that is the density of a Gamma(1 − d)
variable, which is a Beta(1 − d, p) one times a Gamma(p + 1 − d) one. The beta's three-point Gauss
rule (x_i, ω_i) has the same moments up to the fifth and no mass near 0, so w gives back

    w(u) = 1 − e^(−u) + Σ_i a_i u^p exp(−u/x_i),   a_i = ω_i Γ(1−d) / (Γ(p+1−d) x_i^(p+1−d)).

With *dust* the rule is Gauss–Radau, with a fourth point at 0. That point takes no atoms, and what
it holds is left to the dust.
"""

import math
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import gammaln

from aifa.numerics import elementwise as ew
from aifa.numerics.elementwise import Numeric
from aifa.numerics.quadrature import Array

if TYPE_CHECKING:
    import torch

# More points, or a higher power, save atoms only above d = 0.75, and make the density spikier.
_POINTS, POWER = 3, 4.0
# Above this log u, w is 1 to rounding. Below the other, it is u.
_FLAT, _LINEAR = 4.5, -100.0


def _gauss_rule(discount: float, dust: bool = False) -> Array:
    """The rows log ω_i and log x_i, from the Jacobi matrix of the beta distribution."""
    if dust:
        # Radau's other points are the Gauss rule of x times the density.
        log_masses, log_points = _gauss_rule(discount - 1)
        log_mean = math.log((1 - discount) / (1 - discount + POWER))
        return np.array([log_masses + log_mean - log_points, log_points])
    a, k = 1 - discount, np.arange(1.0, _POINTS + 1)
    total = a + POWER + 2 * k
    odd = (k - discount) * (total - k - 2) / ((total - 3) * (total - 2))
    even = (k * (POWER + k - 1) / ((total - 2) * (total - 1)))[:-1]
    jacobi = np.diag(odd + np.append(0, even)) + np.diag(np.sqrt(odd[:-1] * even), -1)
    points, vectors = np.linalg.eigh(jacobi)
    return np.log([vectors[0] ** 2, points])


@lru_cache(maxsize=256)
def bumps(discount: float, dust: bool = False) -> Array:
    """The rows log a_i and 1/x_i."""
    a, (log_masses, log_points) = 1 - discount, _gauss_rule(discount, dust)
    log_heights = log_masses + gammaln(a) - gammaln(a + POWER) - (a + POWER) * log_points
    return np.array([log_heights, np.exp(-log_points)])


@lru_cache(maxsize=2)
def rule_polynomials(dust: bool = False) -> tuple[Array, Array]:
    """The Gauss rule as a formula in d, for languages in which d is a random variable.

    The rows log ω_i and log x_i are `orders` · log(1 − d) + Σ_j `coefficients[j]` d^j, to 1e-10.
    """
    orders = np.array([np.arange(_POINTS) > 0, np.arange(_POINTS) == 0], float)
    if dust:
        orders = np.array([np.ones(_POINTS), np.zeros(_POINTS)])
    grid = (np.polynomial.chebyshev.chebpts1(40) + 1) / 2
    smooth = [(_gauss_rule(d, dust) - orders * math.log1p(-d)).ravel() for d in grid]
    return np.polynomial.polynomial.polyfit(grid, smooth, 13).reshape(-1, 2, _POINTS), orders


def _differentiable_bumps(discount: "torch.Tensor") -> "torch.Tensor":
    at = ew.to_numpy(discount)

    def table(values: Array) -> Array:
        return np.stack([bumps(float(d)) for d in values.flat], -1).reshape(2, _POINTS, *at.shape)

    step = 1e-5 * (1 - at)
    slope = (table(np.asarray(at + step)) - table(np.asarray(at - step))) / (2 * step)
    discount = discount.double()
    return discount.new_tensor(table(at)) + discount.new_tensor(slope) * (
        discount - discount.detach()
    )


def log_weight(log_u: Numeric, discount: Numeric) -> Numeric:
    is_learnt = ew.is_tensor(discount)
    return log_weight_with(
        log_u, _differentiable_bumps(discount) if is_learnt else bumps(discount).tolist()
    )


def log_weight_with(log_u: Numeric, constants: Numeric) -> Numeric:
    """`constants` are the rows of `bumps`."""
    held = ew.clip(log_u, _LINEAR, _FLAT)
    u, power = ew.exp(held), POWER * held
    weight = -ew.expm1(-u)
    for log_height, rate in zip(*constants, strict=True):
        # The floor spares the exponential its slow path through underflow.
        weight = weight + ew.exp(ew.clip(log_height + power - rate * u, -700.0))
    return ew.log(weight) + ew.clip(log_u - _LINEAR, None, 0.0)


def log_breakpoints(discount: float, dust: bool = False) -> list[float]:
    """Values of log u between which w is smooth: the thinning's edge, and the bumps' peaks."""
    return [0.0, *np.log(POWER / bumps(discount, dust)[1]).tolist()]


@lru_cache(maxsize=256)
def log_largest_weight(discount: float) -> float:
    grid = np.arange(min(log_breakpoints(discount)) - 1, _FLAT, 0.01)
    return float(log_weight(grid, discount).max()) + 0.01


def power_law_log_scale(mass: float, discount: float) -> float:
    """The log s at which ∫₀¹ θ^(−1−d) w(sθ) dθ = `mass`, provided that this s is large."""
    log_heights, rates = bumps(discount)
    shape = POWER - discount
    returned = math.gamma(shape) * float(np.exp(log_heights) @ rates**-shape)
    if discount < 1e-12:
        return mass - returned - np.euler_gamma
    spread = math.log(math.gamma(1 - discount) + discount * returned)
    return (math.log1p(discount * mass) - spread) / discount
