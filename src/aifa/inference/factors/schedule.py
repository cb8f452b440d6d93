"""What both back ends of a fit share: its length, its minibatches and the constants of Adam."""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

BETAS, CLIP, EPSILON = (0.9, 0.999), 40.0, 1e-8
# In a step without a gradient, Adam's first moment over the root of its second shrinks by this.
DECAY = BETAS[0] / BETAS[1] ** 0.5


class Schedule(NamedTuple):
    steps: int = 5000
    batch_size: int = 50
    learning_rate: float = 1e-3


@njit(cache=True)
def shuffle_front(rng: np.random.Generator, rows: NDArray[np.int64], size: int) -> None:
    """Puts a random minibatch in the first places of `rows`."""
    for place in range(size):
        other = place + int(rng.random() * (len(rows) - place))
        rows[place], rows[other] = rows[other], rows[place]


def coasting_distances(steps: int) -> NDArray[np.float64]:
    """How far Adam drifts from each step to the last without a gradient, per unit of that ratio.

    Between its visits a row of a table has no gradient, and coasts on its momentum. That drift is
    applied at the next visit in one go. The result is dense Adam's, up to ε.
    """
    distances = np.zeros(steps + 1)
    for step in range(steps, 0, -1):
        correction = (1 - BETAS[1] ** step) ** 0.5 / (1 - BETAS[0] ** step)
        distances[step - 1] = DECAY * (correction + distances[step])
    return distances
