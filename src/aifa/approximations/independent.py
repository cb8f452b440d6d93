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
    """An independent finite approximation: θ_k ~ ν_K independently, for k = 1 … K.

    A subclass gives `log_kernel`, and everything else follows from it by quadrature. Sizes go in
    and out as logarithms: most atoms of a large approximation are far below the smallest float.

    Parameters
    ----------
    process : CRM
        The process to approximate.
    atoms : int
        K, the number of atoms.

    References
    ----------
    Nguyen et al., Section 2. docs/extending.md shows how to write a subclass.

    Examples
    --------
    >>> from aifa.processes import BetaProcess
    >>> class OneParameter(IFA):  # Beta(γ/K, 1)
    ...     def log_kernel(self, size):
    ...         return self.process.mass / self.atoms * size.log
    >>> round(OneParameter(BetaProcess(mass=2), atoms=8).expected_features(1), 6)
    1.6
    """

    process: CRM
    approximates = CRM
    # Whether `landmarks` ignores the process's parameters, so that a JIT trace may keep them.
    _has_fixed_breakpoints = False

    @abstractmethod
    def log_kernel(self, size: Size) -> Numeric:
        """The density of one atom's log size, up to a constant. For Pyro it must take tensors.

        Parameters
        ----------
        size : Size
            The sizes θ, as arrays or tensors of logarithms.

        Returns
        -------
        float, ndarray or tensor
            log(θ ν_K(θ)) plus any constant.

        References
        ----------
        Nguyen et al., Section 2.
        """

    def landmarks(self) -> Sequence[float]:
        """The density's breakpoints: where it jumps or bends sharply.

        Quadrature puts the edges of its panels there. A smooth density needs none.

        Returns
        -------
        sequence of float
            The log size of each breakpoint.

        References
        ----------
        docs/extending.md.
        """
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
        """log Z_K, the logarithm of the integral of exp(`log_kernel`) over log θ."""
        closed = self._closed_form()
        if closed is not None:
            return closed.log_normaliser
        if has_tensors(self.process):
            from aifa.processes.batches import differentiable_log_normaliser, refuse_tracing

            if not self._has_fixed_breakpoints:
                refuse_tracing(f"{type(self).__name__} with tensor parameters")
            return differentiable_log_normaliser(
                self.process, lambda process: dataclasses.replace(self, process=process)._numerical
            )
        return self._numerical.log_normaliser

    def log_density(self, log_sizes: Numeric, normalised: bool = True) -> Numeric:
        """The log density of one atom's size.

        Parameters
        ----------
        log_sizes : array_like or tensor
            The logarithm of each size θ.
        normalised : bool
            Whether to subtract `log_normaliser`.

        Returns
        -------
        ndarray or tensor
            log ν_K(θ) at each size, and −inf beyond the support. It is a density in θ, not log θ.

        References
        ----------
        Nguyen et al., Section 2.
        """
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
        """Draw log sizes from the prior, exactly.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of randomness.
        shape : int or tuple of int, optional
            The shape of the result. By default there is one draw for each atom.

        Returns
        -------
        ndarray
            Independent draws of log θ.

        References
        ----------
        Nguyen et al., Section 2.
        """
        check_generator(rng)
        for length in () if shape is None else np.ravel(shape).tolist():
            check_count("each length in shape", length, 0)
        density = self._closed_form() or self._numerical
        return density.draw(rng, self.atoms if shape is None else shape)

    @on_floats
    def posterior(self, likelihood: Likelihood, totals: ArrayLike, observations: int) -> Density:
        """Each atom's size given its total count over the observations.

        With counts this is the Gibbs conditional, and with expected counts the optimal mean-field
        factor.

        Parameters
        ----------
        likelihood : trait likelihood
            The law of a count given a size, such as `Bernoulli()`.
        totals : array_like
            Each atom's count, summed over the observations. It need not be whole.
        observations : int
            N, the number of observations.

        Returns
        -------
        density
            It has `draw(rng)`, which gives log sizes, and `mean()`, `mean_log()` and
            `mean_log_complement()`. Each gives one number for each total.

        References
        ----------
        Nguyen et al., Section 5.

        Examples
        --------
        >>> from aifa.approximations import AIFA
        >>> from aifa.processes import Bernoulli, BetaProcess
        >>> prior = AIFA(BetaProcess(mass=2), atoms=2)  # each size is uniform
        >>> prior.posterior(Bernoulli(), [0, 6], observations=8).mean().tolist()
        [0.1, 0.7]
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
        """Draw the sizes from their conditional, given Bernoulli observations.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of randomness.
        log_sizes : ndarray
            The present log sizes. An IFA ignores them, since its draw is exact.
        counts : ndarray
            How many of the observations use each atom.
        observations : int
            N, the number of observations.

        Returns
        -------
        ndarray
            The new log sizes.

        References
        ----------
        Nguyen et al., Section 5.
        """
        check_generator(rng)
        return self.posterior(Bernoulli(), counts, observations).draw(rng)

    @on_floats
    def column_log_probabilities(self, observations: int, ones: ArrayLike | None = None) -> Array:
        """The log probability of a feature matrix's column, with its size integrated out.

        Parameters
        ----------
        observations : int
            N, the number of observations.
        ones : array_like, optional
            Each column's number of ones m. The default is 0 … N.

        Returns
        -------
        ndarray
            log E[θ^m (1−θ)^(N−m)] for each m.

        References
        ----------
        Nguyen et al., Section 6.4 and Appendix K.4.
        """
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
        """The expected number of atoms that Bernoulli observations use.

        Parameters
        ----------
        observations : int
            N, the number of observations.

        Returns
        -------
        float
            K times the probability that a column is not all zeros.

        References
        ----------
        Nguyen et al., Appendix K.4.
        """
        return -self.atoms * math.expm1(self.column_log_probabilities(observations, [0])[0])

    @on_floats
    def laplace_transform(self, rate: float) -> float:
        """The Laplace transform of the total mass, E exp(−rate · Σ θ_k).

        Parameters
        ----------
        rate : float
            The positive number that multiplies the total mass.

        Returns
        -------
        float
            The transform, from 0 to 1.

        References
        ----------
        Nguyen et al., Section 3.1. An AIFA converges in distribution, so this tends to
        `CRM.laplace_transform` as K grows.
        """
        POSITIVE.check("laplace_transform", "rate", rate)
        hit = self._mean_of_exp(lambda size: ew.log_hit_probability(size.log + math.log(rate)))
        return float(np.exp(self.atoms * ew.log1p(-min(hit, 1.0))))

    def draw_normalised(self, rng: np.random.Generator) -> Array:
        """Draw the weights of the normalised approximation: the sizes over their sum.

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
        Nguyen et al., Section 3.3.
        """
        log_sizes = self.draw(rng)
        log_sizes -= log_sizes.max()
        return log_sizes - np.log(np.exp(log_sizes).sum())

    @on_floats
    def log_eppf(self, block_sizes: Sequence[int]) -> float:
        """The log probability of one partition with these block sizes, once normalised.

        Parameters
        ----------
        block_sizes : sequence of int
            The number of observations in each block.

        Returns
        -------
        float
            The logarithm of the exchangeable partition probability function (EPPF).

        References
        ----------
        Nguyen et al., Section 3.3 and Appendix B.3.
        """
        return log_eppf(self._numerical, block_sizes, self.atoms)

    def pyro_log_sizes(self, name: str) -> "torch.Tensor":
        """Sample the log sizes in a Pyro model. They are right at any K and in either precision.

        Parameters
        ----------
        name : str
            The name of the site that holds the result.

        Returns
        -------
        tensor
            The K log sizes, with gradients in the process's tensor parameters.

        References
        ----------
        docs/pyro.md has a whole model and the limits.
        """
        from aifa.languages.pyro import sites

        return sites.sample_log_sizes(name, sites.Scores, self)

    def pyro_counts(
        self, observations: int, likelihood: Likelihood | None = None
    ) -> "TorchDistribution":
        """One atom's total count as a Pyro distribution, with its size integrated out.

        Parameters
        ----------
        observations : int
            N, the number of observations.
        likelihood : Bernoulli, Poisson or NegativeBinomial, optional
            The default is Bernoulli where sizes lie in (0, 1), and Poisson elsewhere.

        Returns
        -------
        Pyro distribution
            Its batch shape is that of the process's tensor parameters.

        References
        ----------
        docs/pyro.md has a whole model and the limits.
        """
        from aifa.languages.pyro.counts import AtomCount

        return AtomCount(self, observations, likelihood)

    def to_pyro(self) -> "TorchDistribution":
        """One atom's size as a Pyro distribution.

        Where floats cannot hold the sizes, it refuses samplers, automatic guides and rounded draws.

        Returns
        -------
        Pyro distribution
            The law of θ, not of log θ. At large K, use `pyro_log_sizes` instead.

        References
        ----------
        docs/pyro.md has a whole model and the limits.
        """
        from aifa.languages.pyro.atom_size import AtomSize

        return AtomSize(self)
