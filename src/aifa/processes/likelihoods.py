"""Trait likelihoods: how often an observation shows a trait of size θ.

Each is κ(x) times a function of θ and x, so a trait's total count is sufficient for θ.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from aifa.exceptions import InputError
from aifa.numerics import elementwise as ew
from aifa.numerics.size import Size, size_from_log
from aifa.processes.ranges import POSITIVE, Checked, Range, check_totals


class Likelihood(Checked, ABC):
    upper: ClassVar[float] = math.inf
    """The end of the sizes it takes."""
    largest_count: ClassVar[float] = math.inf

    @abstractmethod
    def log_base(self, counts: Any) -> Any:
        """log κ(x)."""

    @abstractmethod
    def log_tilt(self, size: Size, totals: Any, observations: float) -> Any:
        """The part of the log likelihood of several observations that depends on θ."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, log_sizes: NDArray) -> NDArray[np.int64]:
        """One count for each size."""

    def log_probability(self, counts: Any, log_sizes: Any) -> Any:
        check_totals(counts, self.largest_count)
        size = size_from_log(np.asarray(log_sizes, float), self.upper)
        return self.log_base(counts) + self.log_tilt(size, counts, 1)

    def check_support(self, upper: float) -> None:
        if math.isfinite(self.upper) and upper != self.upper:
            raise InputError(f"{type(self).__name__} needs sizes on (0, 1), not on (0, {upper:g})")


@dataclass(frozen=True)
class Bernoulli(Likelihood):
    """P(1) = θ."""

    upper = 1.0
    largest_count = 1.0

    def log_base(self, counts: Any) -> Any:
        return np.zeros(np.shape(counts))

    def log_tilt(self, size: Size, totals: Any, observations: float) -> Any:
        return totals * size.log + (observations - totals) * size.log_complement

    def draw(self, rng: np.random.Generator, log_sizes: NDArray) -> NDArray[np.int64]:
        return np.asarray(-rng.standard_exponential(np.shape(log_sizes)) < log_sizes, np.int64)


@dataclass(frozen=True)
class Poisson(Likelihood):
    """P(x) = θˣ exp(−θ) / x!."""

    def log_base(self, counts: Any) -> Any:
        return -gammaln(np.add(counts, 1))

    def log_tilt(self, size: Size, totals: Any, observations: float) -> Any:
        return totals * size.log - observations * size.value

    def draw(self, rng: np.random.Generator, log_sizes: NDArray) -> NDArray[np.int64]:
        return rng.poisson(np.exp(log_sizes))


@dataclass(frozen=True)
class NegativeBinomial(Likelihood):
    """P(x) = Γ(x + r) / (x! Γ(r)) · θˣ (1−θ)^r, with r = `failures`."""

    failures: float
    upper = 1.0
    ranges: ClassVar[dict[str, Range]] = {"failures": POSITIVE}

    def log_base(self, counts: Any) -> Any:
        return ew.log_rising(np.add(counts, 1.0), self.failures - 1) - gammaln(self.failures)

    def log_tilt(self, size: Size, totals: Any, observations: float) -> Any:
        return totals * size.log + observations * self.failures * size.log_complement

    def draw(self, rng: np.random.Generator, log_sizes: NDArray) -> NDArray[np.int64]:
        return rng.negative_binomial(self.failures, -np.expm1(log_sizes))


@dataclass(frozen=True)
class CMP(Likelihood):
    """Conway–Maxwell–Poisson: P(x) = θˣ / (x!^τ Z_τ(θ)), with τ = `shape`.

    Counts are overdispersed for τ < 1 and underdispersed for τ > 1.
    """

    shape: Any
    ranges: ClassVar[dict[str, Range]] = {"shape": POSITIVE}

    def log_normaliser(self, log_sizes: Any) -> Any:
        """log Z_τ(θ). With tensors it has first derivatives."""
        from aifa.numerics import cmp

        logs, shapes = np.broadcast_arrays(ew.to_numpy(log_sizes), ew.to_numpy(self.shape))
        table = cmp.moments_of_each(logs.flatten(), shapes.flatten()).reshape(3, *logs.shape)
        if not ew.is_tensor(log_sizes):
            return table[0]
        value, mean, mean_log_factorial = log_sizes.new_tensor(table.clip(None, 1e30))
        value = value + mean * (log_sizes - log_sizes.detach())
        if ew.is_tensor(self.shape):
            value = value - mean_log_factorial * (self.shape - self.shape.detach())
        return value

    def log_base(self, counts: Any) -> Any:
        return -self.shape * gammaln(np.add(counts, 1))

    def log_tilt(self, size: Size, totals: Any, observations: float) -> Any:
        return totals * size.log - observations * self.log_normaliser(size.log)

    def draw(self, rng: np.random.Generator, log_sizes: NDArray) -> NDArray[np.int64]:
        from aifa.numerics import cmp

        logs = np.asarray(log_sizes, float)
        if logs.size and logs.max() / self.shape > math.log(1e9):
            raise InputError("CMP draws counts up to about 1e9; this size and shape give more")
        return cmp.draw_each(rng, logs.flatten(), float(self.shape)).reshape(logs.shape)
