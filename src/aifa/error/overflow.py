"""The chance that the observations show more than K traits or blocks, which K atoms never do."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.special import gammainc

from aifa.error.traits import expected_traits
from aifa.numerics.quadrature import Array
from aifa.processes.crm import CRM
from aifa.processes.kinds import Process
from aifa.processes.likelihoods import Likelihood

# The urn is followed one observation at a time.
_MOST_URN_STEPS = 100_000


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


def chance_of_more(
    process: Process, observations: int, likelihood: Likelihood | None
) -> Callable[[int], float] | None:
    """The chance as a function of K, or None for a partition of too many observations."""
    if isinstance(process, CRM):
        assert likelihood is not None
        mean = expected_traits(process, likelihood, observations)
        return lambda atoms: float(gammainc(atoms + 1, mean))
    if observations > _MOST_URN_STEPS:
        return None
    chances = _more_blocks(process.concentration, process.discount, observations)
    return lambda atoms: float(chances[min(atoms, len(chances) - 1)])
