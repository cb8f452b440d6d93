"""The collapsed Gibbs sampler of the infinite mixture, and the blocked one of a finite mixture."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aifa.approximations.protocols import SupportsWeightDraws, weight_draw_name
from aifa.inference.guards import check_log_sizes
from aifa.inference.mixture import kernel
from aifa.processes.dirichlet import DirichletProcess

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
    def in_use(self) -> int:
        return int(np.count_nonzero(np.bincount(self.labels)))

    def _clusters(self, labels: NDArray, atoms: int) -> NDArray:
        clusters = np.empty((atoms, self.points.shape[1], 2))
        kernel.draw_clusters(self._rng, self.points, labels, BASE, clusters)
        return clusters


class Collapsed(_Sampler):
    def __init__(
        self, rng: np.random.Generator, points: NDArray, process: DirichletProcess
    ) -> None:
        super().__init__(rng, points, len(points))
        self._concentration = float(process.concentration)

    def step(self) -> None:
        uniforms = self._rng.random(len(self.points))
        kernel.sweep_collapsed(uniforms, self.points, self._concentration, BASE, self.labels)

    def draw(self) -> Draw:
        _, labels, counts = np.unique(self.labels, return_inverse=True, return_counts=True)
        weights = np.append(counts, self._concentration) / (len(labels) + self._concentration)
        return Draw(labels, weights, *self._clusters(labels, len(weights)).transpose(2, 0, 1))


class Blocked(_Sampler):
    """Draws the weights, the clusters and the labels in turn."""

    def __init__(
        self, rng: np.random.Generator, points: NDArray, prior: SupportsWeightDraws
    ) -> None:
        super().__init__(rng, points, prior.atoms)
        self._prior, self._draw_name = prior, weight_draw_name(type(prior))

    def step(self) -> None:
        atoms = self._prior.atoms
        counts = np.bincount(self.labels, minlength=atoms)
        self._log_weights = getattr(self._prior, self._draw_name)(self._rng, counts)
        check_log_sizes(self._prior, self._draw_name, self._log_weights)
        self._drawn, uniforms = (
            self._clusters(self.labels, atoms),
            self._rng.random(len(self.points)),
        )
        kernel.draw_labels(uniforms, self.points, self._log_weights, self._drawn, self.labels)

    def draw(self) -> Draw:
        return Draw(self.labels.copy(), np.exp(self._log_weights), *self._drawn.transpose(2, 0, 1))
