"""The chance that the observations show more than K traits or blocks, which K atoms never do.

With dust, only those that are seen at least twice count.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.special import gammainc, gammaln

from aifa.error.traits import expected_traits
from aifa.numerics.densities import Numerical
from aifa.numerics.quadrature import Array
from aifa.processes.crm import CRM
from aifa.processes.kinds import Process
from aifa.processes.likelihoods import Likelihood, exposure

# The urn is followed one observation at a time.
_MOST_URN_STEPS, _MOST_STEPS_WITH_DUST = 100_000, 10_000


@lru_cache(maxsize=64)
def _more_blocks(concentration: float, discount: float, observations: int) -> Array:
    """P(more than k blocks) for k = 0, 1, …, up to a last entry of 0."""
    chances, fewest = np.ones(1), 1
    for seen in range(1, observations):
        blocks = np.arange(fewest, fewest + len(chances))
        opened = chances * ((concentration + discount * blocks) / (seen + concentration))
        chances = np.append(chances - opened, 0.0)
        chances[1:] += opened
        if not seen % 16:
            held = np.flatnonzero(chances > 1e-24)
            chances, fewest = chances[held[0] : held[-1] + 1], fewest + int(held[0])
    return np.concatenate([np.ones(fewest - 1), np.cumsum(chances[::-1])[::-1].clip(0, 1), [0]])


@lru_cache(maxsize=64)
def _more_repeated(concentration: float, discount: float, observations: int) -> Array:
    """The same for the blocks of two or more.

    The partitions of n points into r such blocks weigh S(n, r), and the other points are alone:
    S(n + 1, r) = (n − rd) S(n, r) + n (1 − d) S(n − 1, r − 1).
    """
    width = min(len(_more_blocks(concentration, discount, observations)), observations // 2 + 1)
    blocks, rates = np.arange(width), concentration + discount * np.arange(1, observations + width)
    opened = np.concatenate([[0, 0], np.log(rates).cumsum()])
    constant = gammaln(observations + 1) - np.log(concentration + np.arange(1, observations)).sum()
    before, now, chances = np.full(width, -np.inf), np.where(blocks, -np.inf, 0), np.zeros(width)
    with np.errstate(divide="ignore"):
        for n in range(observations + 1):
            alone = observations - n
            ways = constant - math.lgamma(n + 1) - math.lgamma(alone + 1)
            chances += np.exp(now + ways + opened[alone : alone + width])
            paired = np.append(-np.inf, before[:-1]) + np.log(n * (1 - discount))
            before, now = now, np.logaddexp(now + np.log((n - blocks * discount).clip(0)), paired)
    return np.append(np.cumsum(chances[:0:-1])[::-1].clip(0, 1), 0)


def _expected_singletons(process: CRM, likelihood: Likelihood, observations: int) -> float:
    measure = Numerical(process.log_kernel, process.upper, [-math.log(observations)])
    once = measure.tilted(lambda size: likelihood.log_tilt(size, 1.0, observations))
    return exposure(likelihood, observations) * math.exp(once.log_normaliser)


def chance_of_more(
    process: Process, observations: int, likelihood: Likelihood | None, dust: bool = False
) -> Callable[[int], float] | None:
    """The chance as a function of K, or None for a partition of too many observations."""
    if isinstance(process, CRM):
        assert likelihood is not None
        mean = expected_traits(process, likelihood, observations)
        if dust:
            mean = max(mean - _expected_singletons(process, likelihood, observations), 0)
        return lambda atoms: float(gammainc(atoms + 1, mean))
    if observations > (_MOST_STEPS_WITH_DUST if dust else _MOST_URN_STEPS):
        return None
    chances = (_more_repeated if dust else _more_blocks)(
        process.concentration, process.discount, observations
    )
    return lambda atoms: float(chances[min(atoms, len(chances) - 1)])
