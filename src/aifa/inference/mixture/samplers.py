"""The collapsed Gibbs sampler of the infinite mixture, and the blocked one of a finite mixture."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aifa.approximations.protocols import SupportsWeightDraws, has_dust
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


def log_densities_alone(points: NDArray) -> NDArray:
    """Of each point as a cluster of its own, which is Student's t in each dimension."""
    strength, shape, rate = BASE
    spread = 2 * rate * (strength + 1) / strength
    height = math.lgamma(shape + 0.5) - math.lgamma(shape) - math.log(math.pi * spread) / 2
    return (height - (shape + 0.5) * np.log1p(points**2 / spread)).sum(axis=1)


def with_dust(rng: np.random.Generator, draw: Draw) -> Draw:
    """From a draw whose last weight and label are the dust's.

    The next point gets a cluster from the prior there, and each present one a place of its own.
    """
    atoms, labels = len(draw.means), draw.labels.copy()
    in_dust = np.flatnonzero(labels == atoms)
    labels[in_dust] += 1 + np.arange(len(in_dust))
    more = np.empty((1 + len(in_dust), draw.means.shape[1], 2))
    kernel.draw_clusters(rng, draw.means[:0], labels[:0], BASE, more)
    means, precisions = (
        np.vstack([draw.means, more[..., 0]]),
        np.vstack([draw.precisions, more[..., 1]]),
    )
    return Draw(labels, np.pad(draw.weights, (0, len(in_dust))), means, precisions)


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
        self.prior, self._dust = prior, has_dust(prior)
        self._alone = log_densities_alone(points) if self._dust else np.empty(0)

    @property
    def prior_counts(self) -> NDArray:
        """As the prior takes them, with any dust's count last."""
        return np.bincount(self.labels, minlength=self.prior.atoms + self._dust)

    @property
    def counts(self) -> NDArray:
        counts = self.prior_counts
        return np.concatenate([counts[:-1], np.ones(counts[-1], int)]) if self._dust else counts

    def step(self) -> None:
        prior, rng = self.prior, self._rng
        # A subclass does not inherit this, since it may have another law.
        if swap_and_draw := vars(type(prior)).get("_swap_and_draw"):
            places, self._log_weights = swap_and_draw(prior, rng, self.prior_counts)
            self.labels = places[self.labels]
        else:
            self._log_weights = prior.draw_log_weights(rng, self.prior_counts)
        check_log_sizes(prior, "draw_log_weights", self._log_weights)
        self._drawn = kernel.sweep_blocked(
            rng, self.points, self._log_weights, BASE, self.labels, self._alone
        )

    def draw(self) -> Draw:
        draw = Draw(self.labels.copy(), np.exp(self._log_weights), *self._drawn.transpose(2, 0, 1))
        return with_dust(self._rng, draw) if self._dust else draw
