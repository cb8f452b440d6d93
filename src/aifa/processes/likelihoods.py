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
        """log κ(x)."""

    @abstractmethod
    def log_tilt(self, size: Size, totals: Numeric, observations: float) -> Numeric:
        """The part of the log likelihood of several observations that depends on θ."""

    @abstractmethod
    def _draw(self, rng: np.random.Generator, log_sizes: NDArray) -> NDArray[np.int64]: ...

    def log_chance_seen(self, size: Size, observations: float) -> NDArray[np.float64]:
        """The log probability that the observations' counts are not all 0."""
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
        """One count for each size."""
        check_generator(rng)
        return self._draw(rng, np.maximum(self._checked(log_sizes), _LOG_OF_NOTHING))

    def log_probability(self, counts: ArrayLike, log_sizes: ArrayLike) -> NDArray[np.float64]:
        counts, logs = check_totals(counts, self.largest_count, True), self._checked(log_sizes)
        size = size_from_log(np.maximum(logs, _LOG_OF_NOTHING), self.upper)
        value = self.log_base(counts) + self.log_tilt(size, counts, 1)
        return value + np.where((logs == -np.inf) & (counts > 0), -np.inf, 0.0)

    def check_support(self, upper: float) -> None:
        if math.isfinite(self.upper) and upper != self.upper:
            raise InputError(f"{type(self).__name__} needs sizes on (0, 1), not on (0, {upper:g})")


@dataclass(frozen=True)
class Bernoulli(Likelihood):
    """P(1) = θ."""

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
    """P(x) = θˣ exp(−θ) / x!."""

    def log_base(self, counts: ArrayLike) -> NDArray[np.float64]:
        return -gammaln(np.add(counts, 1))

    def log_tilt(self, size: Size, totals: Numeric, observations: float) -> Numeric:
        return totals * size.log - observations * size.value

    def _draw(self, rng: np.random.Generator, log_sizes: NDArray) -> NDArray[np.int64]:
        self._check_means(log_sizes, 1e18)
        return rng.poisson(np.exp(log_sizes))


@dataclass(frozen=True)
class NegativeBinomial(Likelihood):
    """P(x) = Γ(x + r) / (x! Γ(r)) · θˣ (1−θ)^r, with r = `failures`."""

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
    """Conway–Maxwell–Poisson: P(x) = θˣ / (x!^τ Z_τ(θ)), with τ = `shape`.

    Counts are overdispersed for τ < 1 and underdispersed for τ > 1.
    """

    shape: Numeric
    ranges: ClassVar[dict[str, Range]] = {"shape": POSITIVE}
    takes_arrays = True

    def log_normaliser(self, log_sizes: Numeric) -> Numeric:
        """log Z_τ(θ). With tensors it has first derivatives."""
        from aifa.numerics import cmp

        if ew.is_tensor(log_sizes):
            from aifa.languages.pyro.batches import refuse_tracing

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
