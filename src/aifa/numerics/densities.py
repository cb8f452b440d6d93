"""Densities of atom sizes: closed forms, and quadrature for the rest. Draws are log sizes.

A *kernel* is θ times an unnormalised density. The factor keeps exponents such as c/K − 1 from
being rounded to −1.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from aifa.numerics import elementwise as ew
from aifa.numerics import quadrature
from aifa.numerics.elementwise import Numeric
from aifa.numerics.envelopes import Envelopes
from aifa.numerics.failures import OutOfRange
from aifa.numerics.quadrature import Array
from aifa.numerics.size import Size, positions_of, size_at

Shape = int | tuple[int, ...] | None
Floats = float | NDArray[np.floating]
Function = Callable[[Size], Numeric]


class Density(Protocol):
    @property
    def log_normaliser(self) -> Numeric: ...

    def draw(self, rng: np.random.Generator, shape: Shape = None) -> Array:
        """Log sizes; without a shape, one for each element of the parameters."""

    def mean(self) -> Floats: ...

    def mean_log(self) -> Floats: ...

    def mean_log_complement(self) -> Floats:
        """E log(1 − θ/upper)."""


class StandardDensity(Density, Protocol):
    """A density in closed form, whose peak is known without a search."""

    def peak(self) -> tuple[Floats, Floats]: ...


def draw_log_gamma(rng: np.random.Generator, a: Floats, shape: Shape = None) -> Array:
    """Gamma(a) is Gamma(a + 1)·U^(1/a), whose logarithm is finite however small a is."""
    shape = np.shape(a) if shape is None else shape
    return np.log(rng.standard_gamma(a + 1.0, shape)) - rng.standard_exponential(shape) / a


def _draw_log_odds(rng: np.random.Generator, a: Floats, b: Floats, shape: Shape) -> Array:
    shape = np.broadcast(a, b).shape if shape is None else shape
    return draw_log_gamma(rng, a, shape) - draw_log_gamma(rng, b, shape)


@dataclass(frozen=True)
class Beta:
    """θ^(a−1) (1−θ)^(b−1)."""

    a: Numeric
    b: Numeric

    @property
    def log_normaliser(self) -> Numeric:
        return ew.log_beta(self.a, self.b)

    def draw(self, rng: np.random.Generator, shape: Shape = None) -> Array:
        return -ew.softplus(-_draw_log_odds(rng, self.a, self.b, shape))

    def mean(self) -> Floats:
        return self.a / (self.a + self.b)

    def mean_log(self) -> Floats:
        return special.digamma(self.a) - special.digamma(self.a + self.b)

    def mean_log_complement(self) -> Floats:
        return special.digamma(self.b) - special.digamma(self.a + self.b)

    def peak(self) -> tuple[Floats, Floats]:
        """The mode of logit θ, and the deviation that its curvature there implies."""
        return np.log(self.a / self.b), np.sqrt(1 / self.a + 1 / self.b)


class BetaPrime(Beta):
    """θ^(a−1) (1+θ)^(−a−b)."""

    def draw(self, rng: np.random.Generator, shape: Shape = None) -> Array:
        return _draw_log_odds(rng, self.a, self.b, shape)

    def mean(self) -> Floats:
        return np.where(self.b > 1, self.a / np.maximum(self.b - 1, 1e-300), np.inf)

    def mean_log(self) -> Floats:
        return special.digamma(self.a) - special.digamma(self.b)

    def mean_log_complement(self) -> Floats:
        return 0 * self.mean_log()


@dataclass(frozen=True)
class Gamma:
    """θ^(a−1) exp(−(rate·θ)^power)."""

    a: Numeric
    rate: Numeric
    power: Numeric = 1.0

    @property
    def log_normaliser(self) -> Numeric:
        return ew.log_gamma(self.a / self.power) - self.a * ew.log(self.rate) - ew.log(self.power)

    def draw(self, rng: np.random.Generator, shape: Shape = None) -> Array:
        shape = np.broadcast(self.a, self.rate, self.power).shape if shape is None else shape
        return draw_log_gamma(rng, self.a / self.power, shape) / self.power - np.log(self.rate)

    def mean(self) -> Floats:
        return special.poch(self.a / self.power, 1 / self.power) / self.rate

    def mean_log(self) -> Floats:
        return special.digamma(self.a / self.power) / self.power - np.log(self.rate)

    def peak(self) -> tuple[Floats, Floats]:
        """The mode of log θ, and the deviation that its curvature there implies."""
        mode = np.log(self.a / self.power) / self.power - np.log(self.rate)
        return mode, 1 / np.sqrt(self.a * self.power)

    def mean_log_complement(self) -> Floats:
        return 0 * self.mean_log()


class Numerical:
    """Numeric density on (0, upper). `breakpoints` are the log sizes at which it bends or jumps."""

    def __init__(
        self, log_kernel: Function, upper: float, breakpoints: Iterable[float] = ()
    ) -> None:
        self.log_kernel = log_kernel
        self.upper = upper
        self.breakpoints = [0.0, *positions_of(breakpoints, upper)]

    def log_integrand(self, position: Numeric) -> Numeric:
        size = size_at(position, self.upper)
        return self.log_kernel(size) + size.log_complement

    @cached_property
    def edges(self) -> Array:
        return quadrature.refine(self.log_integrand, quadrature.ladder_edges(self.breakpoints))

    @cached_property
    def terms(self) -> tuple[Array, Array]:
        nodes, log_weights = quadrature.nodes_and_log_weights(self.edges)
        return nodes, self.log_integrand(nodes) + log_weights

    @cached_property
    def log_normaliser(self) -> float:
        log_terms = self.terms[1]
        total = float(quadrature.log_sum(log_terms))
        if not np.isfinite(total) or max(log_terms[0], log_terms[-1]) > total - 25:
            raise OutOfRange(
                "the density does not have a finite, positive integral over log sizes within ±1e15"
            )
        return total

    def draw(self, rng: np.random.Generator, shape: Shape = None) -> Array:
        shape = () if shape is None else shape
        count = int(np.prod(shape))
        drawn = quadrature.draw_by_rejection(rng, self.log_integrand, self.edges, count)
        return size_at(drawn, self.upper).log.reshape(shape)

    def expectation(self, function: Function) -> float:
        nodes, log_terms = self.terms
        weights = np.exp(log_terms - self.log_normaliser)
        held = weights > 0
        return float(np.sum(weights[held] * function(size_at(nodes[held], self.upper))))

    def tilted(self, log_factor: Function) -> "Numerical":
        """This density times a factor, with panels refined for the product."""
        product = Numerical(lambda size: self.log_kernel(size) + log_factor(size), self.upper)
        product.breakpoints = self.breakpoints
        return product

    def mean(self) -> float:
        return float(
            np.exp(self.tilted(lambda size: size.log).log_normaliser - self.log_normaliser)
        )

    def mean_log(self) -> float:
        return self.expectation(lambda size: size.log)

    def mean_log_complement(self) -> float:
        return self.expectation(lambda size: size.log_complement)


class Family:
    """A numerical density times a factor that depends on a total: a member for each total."""

    def __init__(self, base: Numerical, log_factor: Callable[[Size, Floats], Array]) -> None:
        self._base, self._log_factor = base, log_factor
        self._envelopes = Envelopes(self._log_integrand, self._edges)

    def member(self, total: Floats) -> Numerical:
        return self._base.tilted(lambda size: self._log_factor(size, total))

    def _log_integrand(self, positions: Array, totals: Floats) -> Array:
        return self.member(totals).log_integrand(positions)

    def _edges(self, total: float) -> Array:
        return self.member(total).edges

    def draw(self, rng: np.random.Generator, totals: Array) -> Array:
        """A log size for each total. The first draw from a member takes milliseconds."""
        positions = self._envelopes.draw(rng, totals.ravel())
        if math.isinf(self._base.upper):
            return positions.reshape(totals.shape)
        # `size_at`, without the complement and without `logaddexp`, which is slow.
        logs = np.minimum(positions, 0) - np.log1p(np.exp(-np.minimum(abs(positions), 700)))
        return (logs + math.log(self._base.upper)).reshape(totals.shape)


class Tilted:
    """An array of densities: the members of a family at each atom's total."""

    def __init__(self, family: Family, totals: ArrayLike) -> None:
        self._family, self._totals = family, np.asarray(totals, float)

    @cached_property
    def _members(self) -> tuple[list[Numerical], NDArray[np.intp]]:
        distinct, index = np.unique(self._totals, return_inverse=True)
        return [self._family.member(total) for total in distinct], index.reshape(self._totals.shape)

    def _each(self, function: Callable[[Numerical], float]) -> Array:
        members, index = self._members
        return np.array([function(member) for member in members])[index]

    @property
    def log_normaliser(self) -> Array:
        return self._each(lambda member: member.log_normaliser)

    def draw(self, rng: np.random.Generator, shape: Shape = None) -> Array:
        totals = self._totals if shape is None else np.broadcast_to(self._totals, shape)
        return self._family.draw(rng, totals)

    def mean(self) -> Array:
        return self._each(Numerical.mean)

    def mean_log(self) -> Array:
        return self._each(Numerical.mean_log)

    def mean_log_complement(self) -> Array:
        return self._each(Numerical.mean_log_complement)
