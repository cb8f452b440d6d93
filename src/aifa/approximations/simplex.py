"""Finite approximations of the Dirichlet and Pitman–Yor processes: K weights that sum to 1.

Their posteriors depend on the data through each atom's count alone. With expected counts the
same formulas are the optimal mean-field factor.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import digamma

from aifa.approximations.base import Approximation
from aifa.exceptions import InputError
from aifa.languages.formulas.base import Formula
from aifa.languages.formulas.weights import Breaks, SymmetricWeights
from aifa.numerics.densities import Beta, Floats, draw_log_gamma
from aifa.numerics.elementwise import log_rising, softplus
from aifa.numerics.quadrature import Array
from aifa.processes.dirichlet import DirichletProcess, as_block_sizes, draw_urn
from aifa.processes.kinds import Partitioning
from aifa.processes.parameters import on_floats
from aifa.processes.ranges import check_generator, check_totals

if TYPE_CHECKING:
    import torch


@dataclass(frozen=True)
class _Simplex(Approximation, ABC):
    def _checked(self, counts: ArrayLike | None) -> Array:
        if counts is None:
            return np.zeros(self.atoms)
        counts = check_totals(counts)
        if counts.shape != (self.atoms,):
            raise InputError(
                f"{type(self).__name__} needs one count for each of its {self.atoms} atoms, not "
                f"shape {counts.shape}; np.bincount takes minlength={self.atoms}"
            )
        return counts

    @abstractmethod
    def _draw(self, rng: np.random.Generator, counts: NDArray | None) -> Array: ...

    @on_floats
    def draw(self, rng: np.random.Generator) -> Array:
        """Draw the weights from the prior.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of randomness.

        Returns
        -------
        ndarray
            The K log weights.

        References
        ----------
        Nguyen et al., Section 4.2.
        """
        check_generator(rng)
        return self._draw(rng, None)

    @on_floats
    def draw_log_weights(self, rng: np.random.Generator, counts: NDArray) -> Array:
        """Draw the weights from their posterior, as a blocked Gibbs sampler does.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of randomness.
        counts : ndarray
            How many observations each of the K atoms has.

        Returns
        -------
        ndarray
            The K log weights.

        References
        ----------
        Nguyen et al., Section 4.2.
        """
        check_generator(rng)
        return self._draw(rng, counts)

    def pyro_log_sizes(self, name: str) -> "torch.Tensor":
        """Sample the log weights in a Pyro model that is fitted by NUTS.

        Parameters
        ----------
        name : str
            The name of the site that holds the result.

        Returns
        -------
        tensor
            The K log weights, with gradients in the process's tensor parameters.

        References
        ----------
        docs/pyro.md has a whole model and the limits.
        """
        from aifa.languages.pyro import sites

        return sites.sample_log_sizes(name, sites.Site, self)


@dataclass(frozen=True)
class FSD(_Simplex):
    """The finite symmetric Dirichlet: π ~ Dirichlet(α/K, …, α/K).

    It is the AIFA of a gamma process, normalised.

    Parameters
    ----------
    process : DirichletProcess
        The process to approximate.
    atoms : int
        K, the number of atoms.

    References
    ----------
    Nguyen et al., Section 4.2.

    Examples
    --------
    >>> prior = FSD(DirichletProcess(concentration=2), atoms=4)
    >>> prior.expected_weights([6, 2, 0, 0]).tolist()
    [0.65, 0.25, 0.05, 0.05]
    """

    process: DirichletProcess
    approximates = DirichletProcess

    @property
    def _shape(self) -> float:
        return self.process.concentration / self.atoms

    def _draw(self, rng: np.random.Generator, counts: NDArray | None) -> Array:
        logs = draw_log_gamma(rng, self._shape + self._checked(counts))
        logs -= logs.max()
        return logs - np.log(np.exp(logs).sum())

    @on_floats
    def expected_weights(self, counts: Array) -> Array:
        """The posterior means of the weights, which predict the next observation's atom.

        Parameters
        ----------
        counts : ndarray
            Each atom's count or expected count, K in all.

        Returns
        -------
        ndarray
            E π_k for each atom.

        References
        ----------
        Nguyen et al., Section 6.2 and Appendix K.2.
        """
        counts = self._checked(counts)
        return (self._shape + counts) / (self.process.concentration + counts.sum())

    @on_floats
    def expected_log_weights(self, counts: Array) -> Array:
        """The posterior means of the log weights, which mean-field updates need.

        Parameters
        ----------
        counts : ndarray
            Each atom's count or expected count, K in all.

        Returns
        -------
        ndarray
            E log π_k for each atom.

        References
        ----------
        Nguyen et al., Section 6.2 and Appendix K.2.
        """
        counts = self._checked(counts)
        return digamma(self._shape + counts) - digamma(self.process.concentration + counts.sum())

    @on_floats
    def log_evidence(self, counts: Array) -> float:
        """The log probability of one sequence of labels, with the weights integrated out.

        Parameters
        ----------
        counts : ndarray
            Each atom's count. Atoms without a count may be left out.

        Returns
        -------
        float
            log E Π π_k^(count_k) under the prior.

        References
        ----------
        Nguyen et al., Section 4.2.
        """
        counts = check_totals(counts)
        if counts.ndim != 1 or len(counts) > self.atoms:
            self._checked(counts)
        total = log_rising(self.process.concentration, counts.sum())
        return float(log_rising(self._shape, counts).sum() - total)

    def _formula(self) -> Formula:
        return SymmetricWeights(self.atoms, self.process.concentration)

    @on_floats
    def draw_partition(self, rng: np.random.Generator, observations: int) -> NDArray[np.int64]:
        """Block labels from the FSD urn, numbered in order of appearance.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of randomness.
        observations : int
            N, the number of observations.

        Returns
        -------
        ndarray of int
            Each observation's block, from 0.

        References
        ----------
        Nguyen et al., Appendix I.
        """
        return draw_urn(rng, self.process.concentration, observations, self.atoms)

    @on_floats
    def log_eppf(self, block_sizes: Sequence[int] | NDArray) -> float:
        """The log probability of one partition with these block sizes.

        Parameters
        ----------
        block_sizes : sequence of int
            The number of observations in each block.

        Returns
        -------
        float
            The logarithm of the exchangeable partition probability function (EPPF). It is −inf for
            more blocks than atoms.

        References
        ----------
        Nguyen et al., Section 3.3.
        """
        sizes = as_block_sizes(block_sizes)
        if len(sizes) > self.atoms:
            return -np.inf
        labels = np.log(self.atoms - np.arange(len(sizes))).sum()
        return float(labels + self.log_evidence(sizes.astype(float)))


def _break_stick(log_taken: Floats, log_left: Floats) -> Array:
    return np.append(log_taken, 0.0) + np.append(0.0, np.cumsum(log_left))


@dataclass(frozen=True)
class TSB(_Simplex):
    """Truncated stick-breaking, for a Dirichlet process (d = 0) or a Pitman–Yor process.

    π_k = V_k Π_{j<k} (1 − V_j),  V_k ~ Beta(1 − d, α + kd),  V_K = 1.

    Parameters
    ----------
    process : DirichletProcess or PitmanYorProcess
        The process to approximate.
    atoms : int
        K, the number of atoms.

    References
    ----------
    Nguyen et al., Section 4.2.

    Examples
    --------
    >>> from aifa.processes import DirichletProcess
    >>> TSB(DirichletProcess(), atoms=3).expected_weights([0, 0, 0]).round(6).tolist()
    [0.5, 0.25, 0.25]
    """

    process: Partitioning
    approximates = Partitioning

    def _formula(self) -> Formula:
        return Breaks(self.atoms, self.process.discount, self.process.concentration)

    def _breaks(self, counts: Array | None) -> Beta:
        counts, discount = self._checked(counts), self.process.discount
        later = np.cumsum(counts[:0:-1])[::-1]
        rest = self.process.concentration + discount * np.arange(1, self.atoms)
        return Beta(1.0 - discount + counts[:-1], rest + later)

    @on_floats
    def _swap_and_draw(self, rng: np.random.Generator, counts: NDArray) -> tuple[NDArray, Array]:
        """Each atom's new place, and then the log weights. Without swaps the order mixes slowly."""
        from aifa.numerics.stick_order import swap_and_draw

        return swap_and_draw(
            rng, counts, float(self.process.concentration), float(self.process.discount)
        )

    def _draw(self, rng: np.random.Generator, counts: NDArray | None) -> Array:
        breaks = self._breaks(counts)
        log_odds = draw_log_gamma(rng, breaks.a) - draw_log_gamma(rng, breaks.b)
        return _break_stick(-softplus(-log_odds), -softplus(log_odds))

    @on_floats
    def expected_weights(self, counts: Array) -> Array:
        """The posterior means of the weights, which predict the next observation's atom.

        Parameters
        ----------
        counts : ndarray
            Each atom's count or expected count, K in all.

        Returns
        -------
        ndarray
            E π_k for each atom.

        References
        ----------
        Nguyen et al., Section 6.2 and Appendix K.2.
        """
        breaks = self._breaks(counts)
        log_total = np.log(breaks.a + breaks.b)
        return np.exp(_break_stick(np.log(breaks.a) - log_total, np.log(breaks.b) - log_total))

    @on_floats
    def expected_log_weights(self, counts: Array) -> Array:
        """The posterior means of the log weights, which mean-field updates need.

        Parameters
        ----------
        counts : ndarray
            Each atom's count or expected count, K in all.

        Returns
        -------
        ndarray
            E log π_k for each atom.

        References
        ----------
        Nguyen et al., Section 6.2 and Appendix K.2.
        """
        breaks = self._breaks(counts)
        return _break_stick(breaks.mean_log(), breaks.mean_log_complement())

    @on_floats
    def log_evidence(self, counts: Array) -> float:
        """The log probability of one sequence of labels, with the weights integrated out.

        Parameters
        ----------
        counts : ndarray
            Each atom's count or expected count, K in all.

        Returns
        -------
        float
            log E Π π_k^(count_k) under the prior.

        References
        ----------
        Nguyen et al., Section 4.2.
        """
        gains = self._breaks(counts).log_normaliser - self._breaks(None).log_normaliser
        return float(np.sum(gains))
