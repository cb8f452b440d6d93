"""The collapsed Gibbs sampler of the infinite mixture, and the blocked one of a finite mixture."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aifa.approximations.protocols import SupportsWeightDraws
from aifa.inference.guards import check_log_sizes
from aifa.inference.mixture import kernel
from aifa.processes.kinds import Partitioning

# For points of unit variance: a cluster has about a third of it, and may lie anywhere among them.
BASE = (0.25, 3.0, 0.75)
_MOST_STARTING = 8


class Draw(NamedTuple):
    """A draw of the mixture that the next point comes from, and of the points' labels."""

    labels: NDArray
    weights: NDArray
    means: NDArray  # K × D
    precisions: NDArray


class _Sampler:
    def __init__(self, rng: np.random.Generator, points: NDArray, atoms: int) -> None:
        self.points, self._rng = points, rng
        clusters = rng.integers(min(atoms, _MOST_STARTING)) + 1
        self.labels = rng.integers(clusters, size=len(points))

    @property
    def counts(self) -> NDArray:
        """How many points each place has. Some have none."""
        return np.bincount(self.labels)

    @property
    def in_use(self) -> int:
        return int(np.count_nonzero(self.counts))


class Collapsed(_Sampler):
    """`process` may be replaced between steps."""

    def __init__(self, rng: np.random.Generator, points: NDArray, process: Partitioning) -> None:
        super().__init__(rng, points, len(points))
        self.process = process

    def step(self) -> None:
        parameters = float(self.process.concentration), float(self.process.discount)
        uniforms = self._rng.random(len(self.points))
        kernel.sweep_collapsed(uniforms, self.points, *parameters, BASE, self.labels)

    def draw(self) -> Draw:
        counts, discount = self.counts, self.process.discount
        labels, counts = ((counts > 0).cumsum() - 1)[self.labels], counts[counts > 0]
        weights = np.append(counts - discount, self.process.concentration + discount * len(counts))
        clusters = np.empty((len(weights), self.points.shape[1], 2))
        kernel.draw_clusters(self._rng, self.points, labels, BASE, clusters)
        return Draw(labels, weights / weights.sum(), *clusters.transpose(2, 0, 1))


class Blocked(_Sampler):
    """Draws the weights, the clusters and the labels in turn, after any swaps of ordered atoms.

    `prior` may be replaced between steps by another of its class and size.
    """

    def __init__(
        self, rng: np.random.Generator, points: NDArray, prior: SupportsWeightDraws
    ) -> None:
        super().__init__(rng, points, prior.atoms)
        self.prior = prior

    @property
    def counts(self) -> NDArray:
        return np.bincount(self.labels, minlength=self.prior.atoms)

    def step(self) -> None:
        prior, rng = self.prior, self._rng
        # A subclass does not inherit this, since it may have another law.
        if swap_and_draw := vars(type(prior)).get("_swap_and_draw"):
            places, self._log_weights = swap_and_draw(prior, rng, self.counts)
            self.labels = places[self.labels]
        else:
            self._log_weights = prior.draw_log_weights(rng, self.counts)
        check_log_sizes(prior, "draw_log_weights", self._log_weights)
        self._drawn = kernel.sweep_blocked(rng, self.points, self._log_weights, BASE, self.labels)

    def draw(self) -> Draw:
        return Draw(self.labels.copy(), np.exp(self._log_weights), *self._drawn.transpose(2, 0, 1))
