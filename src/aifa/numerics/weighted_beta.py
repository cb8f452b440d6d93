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
from aifa.numerics.densities import Beta, Floats
from aifa.numerics.quadrature import Array
from aifa.numerics.size import Size, size_from_log
from aifa.numerics.weight import POWER, bumps
from aifa.numerics.weighted_gamma import draw_thinned, log_decay_integral, pick_terms

# Above this log z, Γ(z + e)/Γ(z) is z^e to rounding.
_HUGE = 100.0
# Over a relative step below this, a difference quotient gives way to the midpoint's derivative.
_SHORT = 1e-4
_REJECTION_ROUNDS = (4, 32, 256)


def _log_hazard(size: Size) -> Array:
    """log(−log(1 − θ)), which is log θ where the complement has rounded to 1."""
    return ew.where(size.log < -30, size.log, ew.log(-size.log_complement))


def log_thinning(size: Size, log_scale: Floats) -> Array:
    return ew.log_hit_probability(log_scale + _log_hazard(size))


def log_weight(size: Size, log_scale: Floats, discount: float) -> Array:
    total = log_thinning(size, log_scale)
    u = np.exp(np.minimum(log_scale + _log_hazard(size), _HUGE))
    for log_height, speed in bumps(discount).T:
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
    discount: float

    def _log_tails(self, log_scale: Floats) -> Array:
        """log(b + s/x_i), along a new first axis."""
        log_tail, speeds = np.log(self.tail), bumps(self.discount)[1]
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
        log_heights = bumps(self.discount)[0].reshape(-1, *[1] * thinning.ndim)
        return np.concatenate([thinning[None], log_heights + bumped])

    def log_slopes(self, log_scale: Floats, log_terms: Array) -> Array:
        """The terms' derivatives in log s, for e ≤ 0. All are positive."""
        shape, tail, raised = self.shape, self.tail, self.shape + POWER
        thinning = np.logaddexp(
            _log_thinned_slope(shape, tail + 1, log_scale),
            _log_thinned_slope(shape + 1, tail, log_scale),
        )
        log_speeds = np.log(bumps(self.discount)[1]).reshape(-1, *[1] * thinning.ndim)
        log_fall = log_scale + log_speeds + _log_mean_trigamma(self._log_tails(log_scale), raised)
        powers = np.maximum(POWER - raised * np.exp(log_fall), 1e-300)
        return np.concatenate([thinning[None], log_terms[1:] + np.log(powers)])

    def draw(self, rng: np.random.Generator, log_scale: float, members: np.ndarray) -> Array:
        """A log size for each index into the shapes, or NaN where rejection has found none."""
        term = pick_terms(rng, self.log_terms(log_scale)[:, members])
        shape, tail = self.shape[members], self.tail[members]
        log_tail = self._log_tails(log_scale)[term - 1, members]
        log_rest = np.log(rng.standard_gamma(np.exp(np.minimum(log_tail, _HUGE))) + 1e-300)
        log_rest += np.maximum(log_tail - _HUGE, 0)
        drawn = -ew.softplus(log_rest - np.log(rng.standard_gamma(shape + POWER)))
        drawn[term == 0] = np.nan
        is_rare = (shape <= 1) & (2 * tail + shape > 1)
        for propose, suits in ((_propose_rare, is_rare), (_propose_common, ~is_rare & (shape > 0))):
            waiting = np.flatnonzero(suits & (term == 0))
            for tries in _REJECTION_ROUNDS:
                if not 0 < len(waiting) * tries < 4e7:
                    break
                repeated = waiting.repeat(tries).reshape(-1, tries)
                proposed, log_chances = propose(rng, shape[repeated], tail[repeated], log_scale)
                accepted = log_chances + rng.standard_exponential(repeated.shape) > 0
                found = accepted.any(axis=1)
                drawn[waiting[found]] = proposed[found, accepted.argmax(axis=1)[found]]
                waiting = waiting[~found]
        return drawn


def _propose_rare(
    rng: np.random.Generator, shape: Array, tail: Array, log_scale: float
) -> tuple[Array, Array]:
    """In y = −log(1 − θ), the thinning's term is the gamma's times (y/2 / sinh(y/2))^(1−e) ≤ 1."""
    log_y = draw_thinned(rng, shape, np.log(tail - (1 - shape) / 2), log_scale)
    log_sizes = ew.log_hit_probability(log_y)
    return log_sizes, (1 - shape) * (log_y - log_sizes - np.exp(log_y) / 2)


def _propose_common(
    rng: np.random.Generator, shape: Array, tail: Array, log_scale: float
) -> tuple[Array, Array]:
    """From the beta itself, which the thinning then accepts with chance 1 − (1 − θ)^s."""
    log_sizes = Beta(shape, tail).draw(rng)
    return log_sizes, log_thinning(size_from_log(log_sizes, 1.0), log_scale)
