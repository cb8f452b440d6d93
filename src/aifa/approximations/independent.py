"""Independent finite approximations: K atom sizes drawn independently from one density."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aifa.approximations.base import Approximation
from aifa.numerics import elementwise as ew
from aifa.numerics.binomial_moments import log_binomial_moments
from aifa.numerics.densities import Density, Function, Numerical, Shape, Tilted
from aifa.numerics.quadrature import Array
from aifa.numerics.size import Size, size_from_log
from aifa.processes.crm import CRM
from aifa.processes.eppf import log_eppf
from aifa.processes.likelihoods import Bernoulli, Likelihood
from aifa.processes.ranges import POSITIVE, check_count, check_totals


@dataclass(frozen=True)
class IFA(Approximation, ABC):
    """θ_k ~ ν_K independently, for k = 1 … K = `atoms`.

    A subclass gives `log_kernel`, and everything else follows from it by quadrature. Sizes go in
    and out as logarithms: most atoms of a large approximation are far below the smallest float.
    """

    approximates = CRM

    @abstractmethod
    def log_kernel(self, size: Size) -> Any:
        """log(θ ν_K(θ)), up to a constant. For `to_pyro` it must also work on tensors."""

    def landmarks(self) -> Sequence[float]:
        """Log sizes at which the density bends sharply or jumps."""
        return ()

    def _conjugate_form(self, likelihood: Likelihood, totals: Any, count: int) -> Density | None:
        return None

    def _closed_form(self) -> Density | None:
        return None

    @cached_property
    def _numerical(self) -> Numerical:
        return Numerical(self.log_kernel, self.process.upper, self.landmarks())

    @cached_property
    def log_normaliser(self) -> Any:
        """log Z_K."""
        closed = self._closed_form()
        if closed is not None:
            return closed.log_normaliser
        if any(ew.is_tensor(value) for value in vars(self.process).values()):
            from aifa.processes.batches import differentiable_log_normaliser

            return differentiable_log_normaliser(
                self.process, lambda process: dataclasses.replace(self, process=process)._numerical
            )
        return self._numerical.log_normaliser

    def log_density(self, log_sizes: Any, normalised: bool = True) -> Any:
        """log ν_K(θ) at each log θ, and −inf beyond the support."""
        if not ew.is_tensor(log_sizes):
            log_sizes = np.asarray(log_sizes, float)
        upper = self.process.upper
        density = self.log_kernel(size_from_log(log_sizes, upper)) - log_sizes
        if normalised:
            density = density - self.log_normaliser
        return ew.where(log_sizes > math.log(upper), -math.inf, density)

    def draw(self, rng: np.random.Generator, shape: Shape = None) -> Array:
        """Exact draws of log θ: one for each atom, or an array of the given shape."""
        density = self._closed_form() or self._numerical
        return density.draw(rng, self.atoms if shape is None else shape)

    def posterior(self, likelihood: Likelihood, totals: Any, observations: int) -> Density:
        """Each atom's size given its total count over the observations.

        With counts this is the Gibbs conditional, and with expected counts the optimal mean-field
        factor. It has `draw(rng)`, `mean()`, `mean_log()` and `mean_log_complement()`.
        """
        likelihood.check_support(self.process.upper)
        check_count("observations", observations, 0)
        totals = np.asarray(totals, float)
        check_totals(totals, observations * likelihood.largest_count if observations else 0)
        return self._conjugate_form(likelihood, totals, observations) or Tilted(
            self._numerical,
            lambda size, total: likelihood.log_tilt(size, total, observations),
            totals,
        )

    def gibbs_update(
        self, rng: np.random.Generator, log_sizes: Array, counts: NDArray, observations: int
    ) -> Array:
        """New log sizes, given how many Bernoulli observations use each atom."""
        return self.posterior(Bernoulli(), counts, observations).draw(rng)

    def column_log_probabilities(self, observations: int, ones: Any = None) -> Array:
        """log E[θ^m (1−θ)^(N−m)] for each m in `ones`, which is 0 … N by default."""
        Bernoulli().check_support(self.process.upper)
        check_count("observations", observations)
        ones = np.arange(observations + 1) if ones is None else np.asarray(ones)
        check_totals(ones, observations)
        distinct, index = np.unique(np.append(ones, 0), return_inverse=True)
        closed = self._conjugate_form(Bernoulli(), distinct, observations)
        if closed is not None:
            logs = closed.log_normaliser - self.log_normaliser
        else:
            sharpness = max(getattr(self.process, "concentration", 0.0), 0.0)
            logs = log_binomial_moments(self._numerical, observations, distinct, sharpness)
            logs -= self.log_normaliser
        # The empty column's value is multiplied by K, so it comes from its small complement.
        if logs[0] > -1e-3:
            logs[0] = math.log1p(-self._use_probability(observations))
        return logs[index[:-1]].reshape(ones.shape)

    def _mean_of_exp(self, log_factor: Function) -> float:
        return math.exp(self._numerical.tilted(log_factor).log_normaliser - self.log_normaliser)

    def _use_probability(self, observations: int) -> float:
        def log_used(size: Size) -> Any:
            log_rate = ew.log_softplus(size.log - size.log_complement)
            return ew.log_hit_probability(log_rate + math.log(observations))

        return self._mean_of_exp(log_used)

    def expected_features(self, observations: int) -> float:
        """The expected number of atoms that Bernoulli observations use."""
        return -self.atoms * math.expm1(self.column_log_probabilities(observations, [0])[0])

    def laplace_transform(self, rate: float) -> float:
        """E exp(−rate · total mass)."""
        POSITIVE.check("laplace_transform", "rate", rate)
        hit = self._mean_of_exp(lambda size: ew.log_hit_probability(size.log + math.log(rate)))
        return float(np.exp(self.atoms * ew.log1p(-min(hit, 1.0))))

    def draw_normalised(self, rng: np.random.Generator) -> Array:
        """The log weights of the normalised approximation."""
        log_sizes = self.draw(rng)
        log_sizes -= log_sizes.max()
        return log_sizes - np.log(np.exp(log_sizes).sum())

    def log_eppf(self, block_sizes: Sequence[int]) -> float:
        """The log probability of one partition with these block sizes, once normalised."""
        return log_eppf(self._numerical, block_sizes, self.atoms)

    def to_pyro(self) -> Any:
        """One atom's size as a Pyro distribution; put it in a plate of `atoms`."""
        from aifa.approximations.pyro_distribution import AtomSize

        return AtomSize(self)
