"""Completely random measures in the form that the AIFA construction takes."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from aifa.exceptions import InputError
from aifa.numerics import elementwise as ew
from aifa.numerics.densities import Numerical, StandardDensity
from aifa.numerics.elementwise import Numeric
from aifa.numerics.size import Size
from aifa.processes.eppf import log_eppf
from aifa.processes.likelihoods import Likelihood
from aifa.processes.parameters import cached_unless_tensor, on_floats
from aifa.processes.ranges import DISCOUNT, POSITIVE, Checked, Range, as_numbers


class CRM(Checked, ABC):
    """A completely random measure, the base class of the processes that have atom sizes.

    The sizes have the rate measure

        ν(dθ) = γ θ^(−1−d) g(θ)^(−d) h(θ) / Z(1−d) dθ  on (0, upper),
        Z(ξ) = ∫ θ^(ξ−1) g(θ)^ξ h(θ) dθ,

    with γ = `mass` and d = `discount`. Parameters are floats; they may be torch tensors where
    the process is used in Pyro.

    Subclass it as a frozen dataclass with the fields `mass` and `discount`, and give `log_h`, and
    `log_g` unless g is 1. Set `upper` if the sizes are bounded.

    References
    ----------
    Nguyen et al., Sections 2 and 3.1.
    """

    mass: Numeric
    discount: Numeric
    upper: float = math.inf
    takes_draws = True

    def log_g(self, size: Size) -> Numeric:
        """The logarithm of the rate measure's factor g, which must have g(0) = 1.

        Parameters
        ----------
        size : Size
            The sizes θ, as arrays or tensors of logarithms.

        Returns
        -------
        float, ndarray or tensor
            log g(θ).

        References
        ----------
        Nguyen et al., Section 3.1.
        """
        return 0.0

    @abstractmethod
    def log_h(self, size: Size) -> Numeric:
        """The logarithm of the rate measure's factor h, which sets its tail.

        Parameters
        ----------
        size : Size
            The sizes θ, as arrays or tensors of logarithms.

        Returns
        -------
        float, ndarray or tensor
            log h(θ).

        References
        ----------
        Nguyen et al., Section 3.1.
        """

    def closed_form(self, exponent: Numeric) -> StandardDensity | None:
        """The density ∝ θ^(ξ−1) g(θ)^ξ h(θ) in closed form, which spares quadrature.

        Parameters
        ----------
        exponent : float or tensor
            ξ > 0. The AIFA at discount 0 has ξ = c/K.

        Returns
        -------
        density or None
            A beta, beta prime or gamma density, or None if it is none of these.

        References
        ----------
        Nguyen et al., Section 3.2.
        """
        return None

    def conjugate_form(
        self, exponent: Numeric, likelihood: Likelihood, totals: Numeric, observations: float
    ) -> StandardDensity | None:
        """The density of `closed_form` times a likelihood, if the pair is conjugate.

        Parameters
        ----------
        exponent : float or tensor
            ξ: c/K for the AIFA at discount 0, and −d for the process itself.
        likelihood : trait likelihood
            Such as `Bernoulli()`.
        totals : float, ndarray or tensor
            Each atom's count, summed over the observations.
        observations : int
            N, the number of observations.

        Returns
        -------
        density or None
            The posterior of each atom's size, or None if it has no closed form.

        References
        ----------
        Nguyen et al., Sections 3.2 and 5.
        """
        return None

    def z_log_kernel(self, size: Size) -> Numeric:
        """The integrand of the normaliser Z(1−d), as a function of log θ.

        Parameters
        ----------
        size : Size
            The sizes θ, as arrays or tensors of logarithms.

        Returns
        -------
        float, ndarray or tensor
            log(θ^(1−d) g(θ)^(1−d) h(θ)).

        References
        ----------
        Nguyen et al., Section 3.1.
        """
        return (1 - self.discount) * (size.log + self.log_g(size)) + self.log_h(size)

    @cached_unless_tensor
    def log_coefficient(self) -> Numeric:
        """The logarithm of the constant in front of ν."""
        closed = self.closed_form(1 - self.discount)
        if closed is not None:
            return ew.log(self.mass) - closed.log_normaliser
        if any(ew.is_tensor(value) for name, value in vars(self).items() if name != "mass"):
            from aifa.processes.batches import differentiable_log_normaliser

            return ew.log(self.mass) - differentiable_log_normaliser(
                self, lambda process: Numerical(process.z_log_kernel, self.upper)
            )
        return ew.log(self.mass) - Numerical(self.z_log_kernel, self.upper).log_normaliser

    @property
    def log_intensity(self) -> Numeric:
        """log c, where ν(dθ) behaves as c θ^(−1−d) dθ near 0."""
        return self.log_coefficient

    def log_kernel(self, size: Size) -> Numeric:
        """The density of the rate measure, as a function of log θ.

        Parameters
        ----------
        size : Size
            The sizes θ, as arrays or tensors of logarithms.

        Returns
        -------
        float, ndarray or tensor
            log(θ ν(dθ)/dθ).

        References
        ----------
        Nguyen et al., Section 3.1.
        """
        power_law = self.discount * (size.log + self.log_g(size))
        return self.log_coefficient - power_law + self.log_h(size)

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
        Nguyen et al., Appendix B.1.
        """
        POSITIVE.check("laplace_transform", "rate", rate)
        hits = Numerical(self.log_kernel, self.upper, [-math.log(rate)]).tilted(
            lambda size: ew.log_hit_probability(size.log + math.log(rate))
        )
        return math.exp(-math.exp(hits.log_normaliser))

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
        return log_eppf(Numerical(self.log_kernel, self.upper), block_sizes)


# Near the largest size at which a formula is evaluated.
_FAR = Size(599.0, 0.0)

Formula = Callable[[np.ndarray], ArrayLike]


@dataclass(frozen=True)
class CustomCRM(CRM):
    """A completely random measure of your own, given by two functions. `CRM` has the formula.

    Parameters
    ----------
    g : callable
        It maps an array of sizes to an array, and g(0) = 1.
    h : callable
        It maps an array of sizes to an array, and h(0) is positive and finite.
    upper : float
        The upper end of the sizes, which may be infinite.
    mass : float or tensor
        γ > 0, which scales the rate measure.
    discount : float or tensor
        d in [0, 1). Above 0, the number of traits grows as N^d.

    References
    ----------
    Nguyen et al., Section 3.1.

    Examples
    --------
    >>> import numpy as np
    >>> tempered = CustomCRM(g=np.ones_like, h=lambda size: np.exp(-size), mass=2)
    >>> round(tempered.laplace_transform(1.0), 6)  # a gamma process, so (1 + 1)⁻²
    0.25
    """

    g: Formula
    h: Formula
    upper: float = math.inf
    mass: Numeric = 1.0
    discount: Numeric = 0.0
    ranges: ClassVar[dict[str, Range]] = {"mass": POSITIVE, "discount": DISCOUNT}

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (callable(self.g) and callable(self.h)):
            raise InputError("CustomCRM needs functions as g and h")
        if not as_numbers("upper", self.upper) > 0:
            raise InputError(f"CustomCRM needs upper in (0, inf], not {self.upper:g}")
        if not abs(self._at_zero(self.g)) < 1e-9:
            raise InputError("CustomCRM needs g(0) = 1")
        if not math.isfinite(self._at_zero(self.h)):
            raise InputError("CustomCRM needs h(0) in (0, inf)")
        log_z = ew.to_numpy(ew.log(self.mass) - self.log_coefficient)
        if math.isinf(self.upper) and np.any(ew.to_numpy(self.z_log_kernel(_FAR)) > log_z - 10):
            raise InputError("CustomCRM needs an h that falls fast enough for a finite integral Z")

    @staticmethod
    def _at_zero(formula: Formula) -> float:
        with np.errstate(all="ignore"):
            return float(np.log(np.broadcast_to(formula(np.zeros(1)), 1)[0]))

    def _log_of(self, formula: Formula, log_sizes: Numeric) -> Numeric:
        if ew.is_tensor(log_sizes):
            from aifa.processes.batches import refuse_tracing

            refuse_tracing("CustomCRM")
            # A NumPy formula has no torch gradient, so its slope comes from differences.
            at, step = ew.to_numpy(log_sizes), 1e-6
            ahead = np.minimum(at + step, math.log(self.upper))
            slope = self._log_of(formula, ahead) - self._log_of(formula, at - step)
            slope = log_sizes.new_tensor(slope / (ahead - at + step))
            value = log_sizes.new_tensor(self._log_of(formula, at))
            return value + slope * (log_sizes - log_sizes.detach())
        with np.errstate(all="ignore"):
            sizes = np.minimum(np.exp(np.minimum(log_sizes, 600)), self.upper * (1 - 2e-16))
            logs = np.log(np.broadcast_to(formula(sizes), np.shape(sizes)))
        # Past e⁶⁰⁰ the formula cannot be evaluated; where it underflows, 0·inf must not arise.
        return np.where((log_sizes > 600) & (formula is self.h), -1e30, np.maximum(logs, -1e30))[()]

    def log_g(self, size: Size) -> Numeric:
        return self._log_of(self.g, size.log)

    def log_h(self, size: Size) -> Numeric:
        return self._log_of(self.h, size.log)

    @property
    def log_intensity(self) -> Numeric:
        return self.log_coefficient + self._at_zero(self.h)
