"""The kernel θ^(e−1) (1−θ)^(b−1) w_s(θ), for e > −1: its integral, and draws from it.

w_s is the weight of `aifa.numerics.weight` with (1 − θ)^s in place of exp(−sθ),

    w_s(θ) = 1 − (1 − θ)^s + Σ_i a_i (sθ)^p (1 − θ)^(s/x_i),

so the four terms integrate to  B(e, b) − B(e, b + s)  and  a_i s^p B(p + e, b + s/x_i).
For e ≤ 0 the first is a difference of two infinite integrals, and is continued analytically.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betaln, digamma, gammaln, zeta

from aifa.numerics import elementwise as ew
from aifa.numerics.densities import Floats
from aifa.numerics.quadrature import Array
from aifa.numerics.size import Size
from aifa.numerics.weight import POWER
from aifa.numerics.weighted_gamma import log_decay_integral

# Above this log z, Γ(z + e)/Γ(z) is z^e to rounding.
_HUGE = 100.0
# Over a relative step below this, a difference quotient gives way to the midpoint's derivative.
_SHORT = 1e-4


def _log_hazard(size: Size) -> Array:
    """log(−log(1 − θ)), which is log θ where the complement has rounded to 1."""
    return ew.where(size.log < -30, size.log, ew.log(-size.log_complement))


def log_weight(size: Size, log_scale: Floats, bumps: Array) -> Array:
    total = ew.log_hit_probability(log_scale + _log_hazard(size))
    u = np.exp(np.minimum(log_scale + _log_hazard(size), _HUGE))
    for log_height, speed in bumps.T:
        bump = log_height + POWER * np.minimum(log_scale + size.log, _HUGE) - speed * u
        total = np.logaddexp(total, bump)
    return total


def _mean_digamma(log_z: Floats, step: Floats) -> Array:
    """(log Γ(z + step) − log Γ(z)) / step."""
    z = np.exp(np.minimum(log_z, _HUGE))
    short = np.abs(step) < _SHORT * np.minimum(z, 10)
    quotient = ew.log_rising(z, step) / np.where(short, 1, step)
    return np.where(short, digamma(z + step / 2), quotient) + np.maximum(log_z - _HUGE, 0)


def _log_mean_trigamma(log_z: Floats, step: Floats) -> Array:
    """log of (ψ(z + step) − ψ(z)) / step."""
    z = np.exp(np.minimum(log_z, _HUGE))
    short = np.abs(step) < _SHORT * z
    quotient = (digamma(z + step) - digamma(z)) / np.where(short, 1, step)
    return np.log(np.where(short, zeta(2, z + step / 2), quotient)) - np.maximum(log_z - _HUGE, 0)


def _log_thinned(shape: Floats, tail: Floats, log_scale: Floats) -> Array:
    """log(B(e, b) − B(e, b + s)), for b + e > 0."""
    log_tail = np.log(tail)
    at_tail = _mean_digamma(log_tail, shape)
    gap = _mean_digamma(np.logaddexp(log_tail, log_scale), shape) - at_tail
    log_gap = np.log(np.maximum(gap, 1e-300))
    short = log_scale < np.log(_SHORT * np.minimum(tail, tail + shape))
    if short.any():
        middle = np.logaddexp(log_tail, log_scale - math.log(2))
        log_gap = np.where(short, log_scale + _log_mean_trigamma(middle, shape), log_gap)
    # log(e B(e, b)). SciPy's beta loses digits where b is large, and K multiplies them.
    whole = gammaln(shape + 1) - shape * at_tail
    whole = np.where(shape > tail, betaln(shape + 1, tail) + np.log(tail + shape), whole)
    return whole + log_decay_integral(shape, log_gap)


def _log_thinned_slope(shape: Floats, tail: Floats, log_scale: Floats) -> Array:
    log_z = np.logaddexp(np.log(tail), log_scale)
    log_beta = gammaln(shape + 1) - shape * _mean_digamma(log_z, shape)
    return log_scale + log_beta + _log_mean_trigamma(log_z, shape)


@dataclass(frozen=True)
class WeightedBeta:
    """`shape` is e and `tail` is b. Both broadcast against log s."""

    shape: Array
    tail: Array
    bumps: Array

    def _log_tails(self, log_scale: Floats) -> Array:
        """log(b + s/x_i), along a new first axis."""
        log_tail, speeds = np.log(self.tail), self.bumps[1]
        return np.array([np.logaddexp(log_tail, log_scale + math.log(speed)) for speed in speeds])

    def log_terms(self, log_scale: Floats) -> Array:
        """The four integrals, along a new first axis."""
        shape, tail = self.shape, self.tail
        if np.all(shape + tail > 0.5):
            thinning = _log_thinned(shape, tail, log_scale)
        else:
            # B(e, b) = B(e, b + 1) + B(e + 1, b) steps over the pole of Γ(b + e).
            thinning = np.logaddexp(
                _log_thinned(shape, tail + 1, log_scale), _log_thinned(shape + 1, tail, log_scale)
            )
        raised = shape + POWER
        bumped = gammaln(raised) + POWER * log_scale
        bumped = bumped - raised * _mean_digamma(self._log_tails(log_scale), raised)
        log_heights = self.bumps[0].reshape(-1, *[1] * thinning.ndim)
        return np.concatenate([thinning[None], log_heights + bumped])

    def log_slopes(self, log_scale: Floats, log_terms: Array) -> Array:
        """The terms' derivatives in log s, for e ≤ 0. All are positive."""
        shape, tail, raised = self.shape, self.tail, self.shape + POWER
        thinning = np.logaddexp(
            _log_thinned_slope(shape, tail + 1, log_scale),
            _log_thinned_slope(shape + 1, tail, log_scale),
        )
        log_speeds = np.log(self.bumps[1]).reshape(-1, *[1] * thinning.ndim)
        log_fall = log_scale + log_speeds + _log_mean_trigamma(self._log_tails(log_scale), raised)
        powers = np.maximum(POWER - raised * np.exp(log_fall), 1e-300)
        return np.concatenate([thinning[None], log_terms[1:] + np.log(powers)])

    def draw(self, rng: np.random.Generator, log_scale: float, members: np.ndarray) -> Array:
        """A log size for each index into the shapes, or NaN where rejection has found none."""
        from aifa.numerics.weighted_kernel import draw_weighted_betas

        return draw_weighted_betas(rng, self.shape, self.tail, members, log_scale, self.bumps)
