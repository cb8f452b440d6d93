"""Independent finite approximations: K atom sizes drawn independently from one density."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aifa.approximations.base import Approximation
from aifa.exceptions import InputError
from aifa.numerics import elementwise as ew
from aifa.numerics.densities import Density, Family, Function, Numerical, Shape, Tilted
from aifa.numerics.elementwise import Numeric
from aifa.numerics.moments import binomial_marks, edges_with, log_moments
from aifa.numerics.quadrature import Array
from aifa.numerics.size import Size, size_from_log
from aifa.processes.crm import CRM
from aifa.processes.eppf import log_eppf
from aifa.processes.likelihoods import Bernoulli, Likelihood, check_likelihood
from aifa.processes.parameters import cached_unless_tensor, has_tensors, on_floats, with_floats
from aifa.processes.ranges import POSITIVE, as_numbers, check_count, check_generator, check_totals

if TYPE_CHECKING:
    import torch
    from pyro.distributions import TorchDistribution


@dataclass(frozen=True)
class IFA(Approximation, ABC):
    """θ_k ~ ν_K independently, for k = 1 … K = `atoms`.

    A subclass gives `log_kernel`, and everything else follows from it by quadrature. Sizes go in
    and out as logarithms: most atoms of a large approximation are far below the smallest float.
    """

    process: CRM
    approximates = CRM
    # Whether `landmarks` ignores the process's parameters, so that a JIT trace may keep them.
    _has_fixed_breakpoints = False

    @abstractmethod
    def log_kernel(self, size: Size) -> Numeric:
        """log(θ ν_K(θ)), up to a constant. For Pyro it must also work on tensors."""

    def landmarks(self) -> Sequence[float]:
        """Log sizes at which the density bends sharply or jumps."""
        return ()

    def _conjugate_form(
        self, likelihood: Likelihood, totals: Numeric, count: int
    ) -> Density | None:
        return None

    def _closed_form(self) -> Density | None:
        return None

    @cached_property
    def _numerical(self) -> Numerical:
        return Numerical(self.log_kernel, self.process.upper, self.landmarks())

    @cached_unless_tensor
    def log_normaliser(self) -> Numeric:
        """log Z_K."""
        closed = self._closed_form()
        if closed is not None:
            return closed.log_normaliser
        if has_tensors(self.process):
            from aifa.languages.pyro.batches import differentiable_log_normaliser, refuse_tracing

            if not self._has_fixed_breakpoints:
                refuse_tracing(f"{type(self).__name__} with tensor parameters")
            return differentiable_log_normaliser(
                self.process, lambda process: dataclasses.replace(self, process=process)._numerical
            )
        return self._numerical.log_normaliser

    def log_density(self, log_sizes: Numeric, normalised: bool = True) -> Numeric:
        """log ν_K(θ) at each log θ, and −inf beyond the support."""
        if not ew.is_tensor(log_sizes):
            log_sizes = as_numbers("log sizes", log_sizes)
            if not (log_sizes > -math.inf).all():
                raise InputError("log_density needs the logarithms of positive sizes")
            log_sizes, self = (
                np.minimum(log_sizes, 1e200),
                with_floats(self, "log_density of an array"),
            )
        upper = self.process.upper
        density = self.log_kernel(size_from_log(log_sizes, upper)) - log_sizes
        if normalised:
            density = density - self.log_normaliser
        return ew.where(log_sizes > min(math.log(upper), 1e199), -math.inf, density)

    @on_floats
    def draw(self, rng: np.random.Generator, shape: Shape = None) -> Array:
        """Exact draws of log θ: one for each atom, or an array of the given shape."""
        check_generator(rng)
        for length in () if shape is None else np.ravel(shape).tolist():
            check_count("each length in shape", length, 0)
        density = self._closed_form() or self._numerical
        return density.draw(rng, self.atoms if shape is None else shape)

    @on_floats
    def posterior(self, likelihood: Likelihood, totals: ArrayLike, observations: int) -> Density:
        """Each atom's size given its total count over the observations.

        With counts this is the Gibbs conditional, and with expected counts the optimal mean-field
        factor. It has `draw(rng)`, `mean()`, `mean_log()` and `mean_log_complement()`.
        """
        check_likelihood(likelihood, self.process.upper)
        observations = check_count("observations", observations, 0)
        totals = check_totals(
            totals, observations * likelihood.largest_count if observations else 0
        )
        closed = self._conjugate_form(likelihood, totals, observations)
        return closed or Tilted(self._family(likelihood, observations), totals)

    @cached_property
    def _families(self) -> dict[tuple[Likelihood, int], Family]:
        return {}

    def _family(self, likelihood: Likelihood, observations: int) -> Family:
        """The last few are kept, since a sampler asks for the same one at every sweep."""
        family = self._families.get((likelihood, observations))
        if family is None:
            if len(self._families) >= 4:
                self._families.clear()
            tilt = partial(likelihood.log_tilt, observations=observations)
            family = self._families[likelihood, observations] = Family(self._numerical, tilt)
        return family

    def gibbs_update(
        self, rng: np.random.Generator, log_sizes: Array, counts: NDArray, observations: int
    ) -> Array:
        """New log sizes, given how many Bernoulli observations use each atom."""
        check_generator(rng)
        return self.posterior(Bernoulli(), counts, observations).draw(rng)

    @on_floats
    def column_log_probabilities(self, observations: int, ones: ArrayLike | None = None) -> Array:
        """log E[θ^m (1−θ)^(N−m)] for each m in `ones`, which is 0 … N by default."""
        Bernoulli().check_support(self.process.upper)
        observations = check_count("observations", observations)
        ones = check_totals(np.arange(observations + 1) if ones is None else ones, observations)
        distinct, index = np.unique(np.append(ones, 0), return_inverse=True)
        return self._column_logs(observations, distinct)[index[:-1]].reshape(ones.shape)

    def _column_logs(self, observations: int, ones: Array) -> Array:
        """For `ones` that rise from 0."""
        closed = self._conjugate_form(Bernoulli(), ones, observations)
        if closed is not None:
            logs = closed.log_normaliser - self.log_normaliser
        else:
            sharpness = max(getattr(self.process, "concentration", 0.0), 0.0)
            edges = edges_with(self._numerical, binomial_marks(observations + sharpness))
            tilt = partial(Bernoulli().log_tilt, observations=observations)
            logs = log_moments(self._numerical, edges, tilt, ones) - self.log_normaliser
        # The empty column's value is multiplied by K, so it comes from its small complement.
        if logs[0] > -1e-3:
            logs[0] = math.log1p(-self._chance_seen(Bernoulli(), observations))
        return logs

    def _mean_of_exp(self, log_factor: Function) -> float:
        return math.exp(self._numerical.tilted(log_factor).log_normaliser - self.log_normaliser)

    def _chance_seen(self, likelihood: Likelihood, observations: int) -> float:
        return self._mean_of_exp(lambda size: likelihood.log_chance_seen(size, observations))

    def expected_features(self, observations: int) -> float:
        """The expected number of atoms that Bernoulli observations use."""
        return -self.atoms * math.expm1(self.column_log_probabilities(observations, [0])[0])

    @on_floats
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

    @on_floats
    def log_eppf(self, block_sizes: Sequence[int]) -> float:
        """The log probability of one partition with these block sizes, once normalised."""
        return log_eppf(self._numerical, block_sizes, self.atoms)

    def pyro_log_sizes(self, name: str) -> "torch.Tensor":
        """In a Pyro model: the K log sizes, which are right at any K and in either precision."""
        from aifa.languages.pyro import sites

        return sites.sample_log_sizes(name, sites.Scores, self)

    def pyro_counts(
        self, observations: int, likelihood: Likelihood | None = None
    ) -> "TorchDistribution":
        """One atom's total count as a Pyro distribution, with its size integrated out.

        Counts are Bernoulli where sizes lie in (0, 1) and Poisson elsewhere, unless given.
        """
        from aifa.languages.pyro.counts import AtomCount

        return AtomCount(self, observations, likelihood)

    def to_pyro(self) -> "TorchDistribution":
        """One atom's size as a Pyro distribution. It warns where floats cannot hold the sizes."""
        from aifa.languages.pyro.atom_size import AtomSize

        return AtomSize(self)
