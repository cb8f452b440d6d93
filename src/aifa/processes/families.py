"""The CRMs that the paper names."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from aifa.numerics import elementwise as ew
from aifa.numerics.densities import Beta, BetaPrime, Gamma, StandardDensity
from aifa.numerics.elementwise import Numeric
from aifa.numerics.failures import OutOfRange
from aifa.numerics.size import Size
from aifa.processes.crm import CRM
from aifa.processes.likelihoods import CMP, Bernoulli, Likelihood, NegativeBinomial, Poisson
from aifa.processes.ranges import DISCOUNT, POSITIVE, Range, is_positive_sum

_SHARED = {"mass": POSITIVE, "discount": DISCOUNT}


@dataclass(frozen=True)
class BetaProcess(CRM):
    """The three-parameter beta process, the usual prior on the probabilities of binary features.

    ν(dθ) = γ θ^(−1−d) (1−θ)^(α+d−1) / B(1−d, α+d) dθ  on (0, 1).

    Parameters
    ----------
    mass : float or tensor
        γ > 0, the expected number of features of one observation.
    concentration : float or tensor
        α > −d. The larger it is, the fewer features the observations have in common.
    discount : float or tensor
        d in [0, 1). Above 0, the number of traits grows as N^d.

    References
    ----------
    Nguyen et al., Sections 2 and 3.1.

    Examples
    --------
    >>> BetaProcess(mass=3, discount=0.25)
    BetaProcess(mass=3, concentration=1.0, discount=0.25)
    """

    mass: Numeric = 1.0
    concentration: Numeric = 1.0
    discount: Numeric = 0.0
    upper = 1.0
    ranges: ClassVar[dict[str, Range]] = {**_SHARED, "concentration": Range(-1)}

    def __post_init__(self) -> None:
        DISCOUNT.check("BetaProcess", "discount", self.discount)
        Range(-np.inf).check("BetaProcess", "concentration", self.concentration)
        if not is_positive_sum(self.concentration, self.discount):
            raise OutOfRange(
                "BetaProcess needs concentration in (−discount, inf), "
                f"not {self.concentration} at discount {self.discount}"
            )
        super().__post_init__()

    def log_h(self, size: Size) -> Numeric:
        return (self.concentration + self.discount - 1) * size.log_complement

    def closed_form(self, exponent: Numeric) -> StandardDensity:
        return Beta(exponent, self.concentration + self.discount)

    def conjugate_form(
        self, exponent: Numeric, likelihood: Likelihood, totals: Numeric, observations: float
    ) -> StandardDensity | None:
        tail = self.concentration + self.discount
        if isinstance(likelihood, Bernoulli):
            return Beta(exponent + totals, tail + (observations - totals))
        if isinstance(likelihood, NegativeBinomial):
            return Beta(exponent + totals, tail + observations * likelihood.failures)
        return None


@dataclass(frozen=True)
class BetaPrimeProcess(CRM):
    """The beta prime process, a prior on odds.

    ν(dθ) = γ θ^(−1−d) (1+θ)^(d−η) / B(1−d, η) dθ.

    Parameters
    ----------
    mass : float or tensor
        γ > 0, which scales the rate measure.
    concentration : float or tensor
        η > 0. The larger it is, the rarer large atoms are.
    discount : float or tensor
        d in [0, 1). Above 0, the number of traits grows as N^d.

    References
    ----------
    Nguyen et al., Appendix A. The exponent printed there is −d−η; see docs/departures.md.
    """

    mass: Numeric = 1.0
    concentration: Numeric = 1.0
    discount: Numeric = 0.0
    ranges: ClassVar[dict[str, Range]] = {**_SHARED, "concentration": POSITIVE}

    def log_g(self, size: Size) -> Numeric:
        return -ew.softplus(size.log)

    def log_h(self, size: Size) -> Numeric:
        return self.concentration * self.log_g(size)

    def closed_form(self, exponent: Numeric) -> StandardDensity:
        return BetaPrime(exponent, self.concentration)


@dataclass(frozen=True)
class GammaProcess(CRM):
    """The gamma process, the usual prior on Poisson rates. With a discount it is generalised.

    ν(dθ) = γ λ^(1−d) θ^(−1−d) exp(−λθ) / Γ(1−d) dθ.

    Parameters
    ----------
    mass : float or tensor
        γ > 0, which scales the rate measure.
    rate : float or tensor
        λ > 0, the inverse of the sizes' scale.
    discount : float or tensor
        d in [0, 1). Above 0, the number of traits grows as N^d.

    References
    ----------
    Nguyen et al., Appendix A.

    Examples
    --------
    >>> round(GammaProcess(mass=3).laplace_transform(1.0), 6)  # the total mass is Gamma(3, 1)
    0.125
    """

    mass: Numeric = 1.0
    rate: Numeric = 1.0
    discount: Numeric = 0.0
    ranges: ClassVar[dict[str, Range]] = {**_SHARED, "rate": POSITIVE}

    def log_h(self, size: Size) -> Numeric:
        return -self.rate * size.value

    def closed_form(self, exponent: Numeric) -> StandardDensity:
        return Gamma(exponent, self.rate)

    def conjugate_form(
        self, exponent: Numeric, likelihood: Likelihood, totals: Numeric, observations: float
    ) -> StandardDensity | None:
        if isinstance(likelihood, Poisson):
            return Gamma(exponent + totals, self.rate + observations)
        return None


@dataclass(frozen=True)
class PGProcess(CRM):
    """James's PG(α, ζ)-generalised gamma process, a gamma process with a tail of any power.

    ν(dθ) = γ η₂ η₁^(1−d) θ^(−1−d) exp(−(η₁θ)^η₂) / Γ((1−d)/η₂) dθ.

    Parameters
    ----------
    mass : float or tensor
        γ > 0, which scales the rate measure.
    rate : float or tensor
        η₁ > 0, the inverse of the sizes' scale.
    power : float or tensor
        η₂ > 0. At 1 this is the generalised gamma process.
    discount : float or tensor
        d in [0, 1). Above 0, the number of traits grows as N^d.

    References
    ----------
    Nguyen et al., Appendix A. The normaliser differs from the printed one; see docs/departures.md.
    """

    mass: Numeric = 1.0
    rate: Numeric = 1.0
    power: Numeric = 1.0
    discount: Numeric = 0.0
    ranges: ClassVar[dict[str, Range]] = {**_SHARED, "rate": POSITIVE, "power": POSITIVE}

    def log_h(self, size: Size) -> Numeric:
        # The cap keeps the power finite where h has long vanished.
        return -ew.exp(ew.clip(self.power * (ew.log(self.rate) + size.log), None, 80.0))

    def closed_form(self, exponent: Numeric) -> StandardDensity:
        return Gamma(exponent, self.rate, self.power)


@dataclass(frozen=True)
class XgammaProcess(CRM):
    """The extended gamma process, the conjugate prior of `CMP` counts.

    ν(dθ) = γ θ⁻¹ Z_τ(θ)^(−c) dθ  on (0, T). As in the paper, γ is not divided by Z(1).

    Parameters
    ----------
    mass : float or tensor
        γ > 0, which scales the rate measure.
    concentration : float or tensor
        c > 0. The larger it is, the rarer large atoms are.
    shape : float or tensor
        τ > 0, the shape of the `CMP` likelihood.
    upper : float
        T ≥ 1, the upper end of the sizes.

    References
    ----------
    Nguyen et al., Section 3.2 and Appendices A and D.
    """

    mass: Numeric = 1.0
    concentration: Numeric = 1.0
    shape: Numeric = 1.0
    upper: float = 1000.0
    discount = 0.0
    ranges: ClassVar[dict[str, Range]] = {
        "mass": POSITIVE,
        "concentration": POSITIVE,
        "shape": POSITIVE,
        "upper": Range(1, includes_low=True),
    }

    def log_h(self, size: Size) -> Numeric:
        return -self.concentration * CMP(self.shape).log_normaliser(size.log)

    @property
    def log_coefficient(self) -> Numeric:
        return ew.log(self.mass)
