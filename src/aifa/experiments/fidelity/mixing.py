"""Effective draws as the spread between chains shows them. It sees modes that one chain misses."""

from numpy.typing import NDArray
from scipy.special import chdtri

# A table has hundreds of points, and each is tested.
_FALSE_ALARMS = 0.01
# Effective draws for each half of a chain, at which split R-hat is about 1.1.
_LEAST_EACH = 5


def effective_between(draws: NDArray) -> float:
    """From chains × draws: the draws' variance, over that of their mean as half-chains give it."""
    halves = draws[:, : draws.shape[1] // 2 * 2].reshape(2 * len(draws), -1)
    variance = halves.mean(axis=1).var(ddof=1) / len(halves)
    return float(min(draws.var() / variance, draws.size) if variance else draws.size)


def cautious_effective(within: float, draws: NDArray) -> float:
    """The usual estimate `within`, unless the chains lie further apart than it allows."""
    between, freedom = effective_between(draws), 2 * len(draws) - 1
    return between if within > between * chdtri(freedom, _FALSE_ALARMS) / freedom else within


def chains_agree(draws: NDArray) -> bool:
    return effective_between(draws) >= _LEAST_EACH * 2 * len(draws)
