"""Trait likelihoods: how often an observation shows a trait of size θ.

Each is κ(x) times a function of θ and x, so a trait's total count is sufficient for θ.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammaln

from aifa.exceptions import InputError
from aifa.numerics import elementwise as ew
from aifa.numerics.elementwise import Numeric
from aifa.numerics.failures import OutOfRange
from aifa.numerics.size import Size, size_from_log
from aifa.processes.ranges import (
    POSITIVE,
    Checked,
    Range,
    as_numbers,
    check_generator,
    check_kind,
    check_totals,
)

# Stands in for log 0, so that a count of 0 times it is 0.
_LOG_OF_NOTHING = -1e200


class Likelihood(Checked, ABC):
    upper: ClassVar[float] = math.inf
    """The end of the sizes it takes."""
    largest_count: ClassVar[float] = math.inf

    @abstractmethod
    def log_base(self, counts: ArrayLike) -> NDArray[np.float64]:
        """The base measure κ(x): the factor of the likelihood that does not depend on θ.

        Parameters
        ----------
        counts : array_like
            The counts x.

        Returns
        -------
        ndarray
            log κ(x) for each count.

        References
        ----------
        Nguyen et al., Section 3.2.
        """

    @abstractmethod
    def log_tilt(self, size: Size, totals: Numeric, observations: float) -> Numeric:
        """The part of the log likelihood of several observations that depends on θ.

        Parameters
        ----------
        size : Size
            The sizes θ, as arrays or tensors of logarithms.
        totals : float, ndarray or tensor
            Each atom's count, summed over the observations.
        observations : int
            N, the number of observations.

        Returns
        -------
        float, ndarray or tensor
            The log likelihood, less the sum of `log_base` over the observations.

        References
        ----------
        Nguyen et al., Section 3.2.
        """

    @abstractmethod
    def _draw(self, rng: np.random.Generator, log_sizes: NDArray) -> NDArray[np.int64]: ...

    def log_chance_seen(self, size: Size, observations: float) -> NDArray[np.float64]:
        """The log probability that the observations' counts are not all 0.

        Parameters
        ----------
        size : Size
            The sizes θ, as arrays of logarithms.
        observations : int
            N, the number of observations.

        Returns
        -------
        ndarray
            log(1 − P(0 | θ)^N) for each size.

        References
        ----------
        Nguyen et al., Appendix C.
        """
        # Where the size itself underflows, the chance is proportional to it.
        least = np.maximum(size.log, -200.0)
        complement = np.where(size.log < least, -math.exp(-200.0), size.log_complement)
        with np.errstate(over="ignore", divide="ignore"):
            log_rate = np.log(-self.log_tilt(Size(least, complement), 0.0, observations))
        return ew.log_hit_probability(log_rate + (size.log - least))

    def _checked(self, log_sizes: ArrayLike) -> NDArray[np.float64]:
        logs = as_numbers("log sizes", log_sizes)
        right = (logs <= math.log(self.upper)) & (logs < math.inf)
        if not right.all():
            raise InputError(
                f"{type(self).__name__} needs the logarithms of sizes in [0, {self.upper:g}), "
                f"not {logs[~right].flat[0]:g}"
            )
        return logs

    def _check_means(self, log_means: NDArray, most: float) -> None:
        if np.any(log_means > math.log(most)):
            name = type(self).__name__
            raise InputError(f"{name} draws counts up to about {most:g}; these sizes give more")

    def draw(self, rng: np.random.Generator, log_sizes: NDArray) -> NDArray[np.int64]:
        """Draw one count for each size.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of randomness.
        log_sizes : array_like
            The logarithm of each size θ.

        Returns
        -------
        ndarray of int
            The counts, in the shape of `log_sizes`.

        References
        ----------
        Nguyen et al., Sections 2 and 3.2.
        """
        check_generator(rng)
        return self._draw(rng, np.maximum(self._checked(log_sizes), _LOG_OF_NOTHING))

    def log_probability(self, counts: ArrayLike, log_sizes: ArrayLike) -> NDArray[np.float64]:
        """The log probability of each count at its size.

        Parameters
        ----------
        counts : array_like
            The counts x.
        log_sizes : array_like
            The logarithm of each size θ.

        Returns
        -------
        ndarray
            log P(x | θ), with the two arguments broadcast against each other.

        References
        ----------
        Nguyen et al., Sections 2 and 3.2.
        """
        counts, logs = check_totals(counts, self.largest_count, True), self._checked(log_sizes)
        size = size_from_log(np.maximum(logs, _LOG_OF_NOTHING), self.upper)
        value = self.log_base(counts) + self.log_tilt(size, counts, 1)
        return value + np.where((logs == -np.inf) & (counts > 0), -np.inf, 0.0)

    def check_support(self, upper: float) -> None:
        """Raise `InputError` unless this likelihood takes the sizes that a process has.

        Parameters
        ----------
        upper : float
            The upper end of the process's sizes.

        References
        ----------
        Nguyen et al., Sections 2 and 3.2.
        """
        if math.isfinite(self.upper) and upper != self.upper:
            raise InputError(f"{type(self).__name__} needs sizes on (0, 1), not on (0, {upper:g})")


@dataclass(frozen=True)
class Bernoulli(Likelihood):
    """Binary traits, or features: P(1) = θ. The beta process is its conjugate prior.

    References
    ----------
    Nguyen et al., Section 2.

    Examples
    --------
    >>> import numpy as np
    >>> np.exp(Bernoulli().log_probability([0, 1], np.log(0.2))).round(6).tolist()
    [0.8, 0.2]
    """

    upper = 1.0
    largest_count = 1.0

    def log_base(self, counts: ArrayLike) -> NDArray[np.float64]:
        return np.zeros(np.shape(counts))

    def log_tilt(self, size: Size, totals: Numeric, observations: float) -> Numeric:
        return totals * size.log + (observations - totals) * size.log_complement

    def _draw(self, rng: np.random.Generator, log_sizes: NDArray) -> NDArray[np.int64]:
        return np.asarray(-rng.standard_exponential(np.shape(log_sizes)) < log_sizes, np.int64)


@dataclass(frozen=True)
class Poisson(Likelihood):
    """Poisson counts: P(x) = θˣ exp(−θ) / x!. The gamma process is its conjugate prior.

    References
    ----------
    Nguyen et al., Appendix F.1.
    """

    def log_base(self, counts: ArrayLike) -> NDArray[np.float64]:
        return -gammaln(np.add(counts, 1))

    def log_tilt(self, size: Size, totals: Numeric, observations: float) -> Numeric:
        return totals * size.log - observations * size.value

    def _draw(self, rng: np.random.Generator, log_sizes: NDArray) -> NDArray[np.int64]:
        self._check_means(log_sizes, 1e18)
        return rng.poisson(np.exp(log_sizes))


@dataclass(frozen=True)
class NegativeBinomial(Likelihood):
    """Overdispersed counts: P(x) = Γ(x + r) / (x! Γ(r)) · θˣ (1−θ)^r.

    The beta process is its conjugate prior.

    Parameters
    ----------
    failures : float
        r > 0, which need not be whole.

    References
    ----------
    Nguyen et al., Appendix F.2.
    """

    failures: float
    upper = 1.0
    ranges: ClassVar[dict[str, Range]] = {"failures": POSITIVE}

    def log_base(self, counts: ArrayLike) -> NDArray[np.float64]:
        return ew.log_rising(np.add(counts, 1.0), self.failures - 1) - gammaln(self.failures)

    def log_tilt(self, size: Size, totals: Numeric, observations: float) -> Numeric:
        return totals * size.log + observations * self.failures * size.log_complement

    def _draw(self, rng: np.random.Generator, log_sizes: NDArray) -> NDArray[np.int64]:
        odds = log_sizes - ew.log1mexp(log_sizes)
        self._check_means(odds + math.log(max(self.failures, 1)), 1e17)
        return rng.negative_binomial(self.failures, -np.expm1(log_sizes))


@dataclass(frozen=True)
class CMP(Likelihood):
    """Conway–Maxwell–Poisson counts: P(x) = θˣ / (x!^τ Z_τ(θ)).

    `XgammaProcess` is its conjugate prior.

    Parameters
    ----------
    shape : float, ndarray or tensor
        τ > 0. Counts are overdispersed for τ < 1, Poisson at 1, and underdispersed above.

    References
    ----------
    Nguyen et al., Sections 3.2 and 6.5.
    """

    shape: Numeric
    ranges: ClassVar[dict[str, Range]] = {"shape": POSITIVE}
    takes_arrays = True

    def log_normaliser(self, log_sizes: Numeric) -> Numeric:
        """The logarithm of the normaliser Z_τ(θ) = Σ_x θˣ / x!^τ.

        Parameters
        ----------
        log_sizes : array_like or tensor
            The logarithm of each size θ.

        Returns
        -------
        ndarray or tensor
            log Z_τ(θ) for each size. A tensor has first derivatives in the size and the shape.

        References
        ----------
        Nguyen et al., Section 3.2.
        """
        from aifa.numerics import cmp

        if ew.is_tensor(log_sizes):
            from aifa.processes.batches import refuse_tracing

            refuse_tracing("The CMP normaliser, and so XgammaProcess,")
        logs, shapes = np.broadcast_arrays(ew.to_numpy(log_sizes), ew.to_numpy(self.shape))
        if np.isnan(logs).any():
            raise OutOfRange("CMP needs log sizes that are numbers, not nan")
        table = cmp.moments_of_each(logs.flatten(), shapes.flatten()).reshape(3, *logs.shape)
        if not ew.is_tensor(log_sizes):
            return table[0]
        value, mean, mean_log_factorial = log_sizes.new_tensor(table.clip(None, 1e30))
        value = value + mean * (log_sizes - log_sizes.detach())
        if ew.is_tensor(self.shape):
            value = value - mean_log_factorial * (self.shape - self.shape.detach())
        return value

    def log_base(self, counts: ArrayLike) -> NDArray[np.float64]:
        return -self.shape * gammaln(np.add(counts, 1))

    def log_tilt(self, size: Size, totals: Numeric, observations: float) -> Numeric:
        return totals * size.log - observations * self.log_normaliser(size.log)

    def _draw(self, rng: np.random.Generator, log_sizes: NDArray) -> NDArray[np.int64]:
        from aifa.numerics import cmp

        logs = np.asarray(log_sizes, float)
        self._check_means(logs / self.shape, 1e9)
        return cmp.draw_each(rng, logs.flatten(), float(self.shape)).reshape(logs.shape)


def check_likelihood(likelihood: Likelihood, upper: float) -> None:
    check_kind("likelihood", likelihood, Likelihood, "a trait likelihood, such as Bernoulli()")
    likelihood.check_support(upper)


def exposure(likelihood: Likelihood, observations: int) -> float:
    """The expected total count of a tiny atom, over its size."""
    return observations * getattr(likelihood, "failures", 1)
