"""Finite approximations of the Dirichlet process: K weights that sum to 1.

Their posteriors depend on the data through each atom's count alone. With expected counts the
same formulas are the optimal mean-field factor.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import digamma, gammaln

from aifa.approximations.base import Approximation
from aifa.numerics.densities import Beta, draw_log_gamma
from aifa.numerics.elementwise import log_rising, softplus
from aifa.numerics.quadrature import Array
from aifa.processes.dirichlet import DirichletProcess, as_block_sizes, draw_urn


@dataclass(frozen=True)
class FSD(Approximation):
    """The finite symmetric Dirichlet: π ~ Dirichlet(α/K, …, α/K), the normalised gamma AIFA."""

    approximates = DirichletProcess

    @property
    def _share(self) -> float:
        return self.process.concentration / self.atoms

    def draw(self, rng: np.random.Generator, counts: NDArray | None = None) -> Array:
        """Log weights from the prior, or from the posterior given each atom's count."""
        logs = draw_log_gamma(rng, self._share + (0 if counts is None else counts), self.atoms)
        logs -= logs.max()
        return logs - np.log(np.exp(logs).sum())

    def expected_weights(self, counts: Array) -> Array:
        return (self._share + counts) / (self.process.concentration + counts.sum())

    def expected_log_weights(self, counts: Array) -> Array:
        return digamma(self._share + counts) - digamma(self.process.concentration + counts.sum())

    def log_evidence(self, counts: Array) -> float:
        """log E Π π_k^(count_k) under the prior."""
        total = log_rising(self.process.concentration, counts.sum())
        return float(log_rising(self._share, counts).sum() - total)

    def draw_partition(self, rng: np.random.Generator, observations: int) -> NDArray[np.int64]:
        """Block labels from the FSD urn, numbered in order of appearance."""
        return draw_urn(rng, self.process.concentration, observations, self.atoms)

    def log_eppf(self, block_sizes: Sequence[int] | NDArray) -> float:
        """The log probability of one partition with these block sizes."""
        sizes = as_block_sizes(block_sizes)
        if len(sizes) > self.atoms:
            return -np.inf
        labels = np.log(self.atoms - np.arange(len(sizes))).sum()
        blocks = (gammaln(self._share + sizes) - gammaln(self._share)).sum()
        return float(labels + blocks - log_rising(self.process.concentration, sizes.sum()))


def _break_stick(log_taken: Array, log_left: Array) -> Array:
    return np.append(log_taken, 0.0) + np.append(0.0, np.cumsum(log_left))


@dataclass(frozen=True)
class TSB(Approximation):
    """Truncated stick-breaking: π_k = V_k Π_{j<k} (1 − V_j),  V_k ~ Beta(1, α),  V_K = 1."""

    approximates = DirichletProcess

    def _breaks(self, counts: Array) -> Beta:
        later = np.cumsum(counts[:0:-1])[::-1]
        return Beta(1.0 + counts[:-1], self.process.concentration + later)

    def draw(self, rng: np.random.Generator, counts: NDArray | None = None) -> Array:
        """Log weights from the prior, or from the posterior given each atom's count."""
        breaks = self._breaks(np.zeros(self.atoms) if counts is None else counts)
        log_odds = draw_log_gamma(rng, breaks.a) - draw_log_gamma(rng, breaks.b)
        return _break_stick(-softplus(-log_odds), -softplus(log_odds))

    def expected_weights(self, counts: Array) -> Array:
        breaks = self._breaks(counts)
        log_total = np.log(breaks.a + breaks.b)
        return np.exp(_break_stick(np.log(breaks.a) - log_total, np.log(breaks.b) - log_total))

    def expected_log_weights(self, counts: Array) -> Array:
        breaks = self._breaks(counts)
        return _break_stick(breaks.mean_log(), breaks.mean_log_complement())

    def log_evidence(self, counts: Array) -> float:
        """log E Π π_k^(count_k) under the prior."""
        return float(
            np.sum(self._breaks(counts).log_normaliser + np.log(self.process.concentration))
        )
