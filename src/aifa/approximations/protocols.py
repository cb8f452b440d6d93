"""What each algorithm asks of an approximation.

An approximation need not inherit from any of these. The algorithms name them in their signatures,
and `registry.build` reads from them which methods a class lacks.
"""

from collections.abc import Iterable
from inspect import isfunction
from typing import TYPE_CHECKING, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aifa.processes.kinds import Process

if TYPE_CHECKING:
    from pyro.distributions import TorchDistribution

Array = NDArray[np.float64]


@runtime_checkable
class FinitePrior(Protocol):
    """A prior on the sizes or weights of finitely many atoms."""

    @property
    def atoms(self) -> int:
        """K, the number of atoms."""


@runtime_checkable
class ProcessApproximation(FinitePrior, Protocol):
    """For distances and bounds, which compare a prior with the process that it stands in for."""

    @property
    def process(self) -> Process:
        """The infinite object."""


@runtime_checkable
class SupportsGibbsUpdate(FinitePrior, Protocol):
    """For Gibbs sampling in a feature model, such as the dictionary that denoises pictures."""

    def gibbs_update(
        self, rng: np.random.Generator, log_sizes: Array, counts: NDArray, observations: int
    ) -> Array:
        """New log sizes, given the present ones and how many observations use each atom."""


@runtime_checkable
class SupportsWeightDraws(FinitePrior, Protocol):
    """For blocked Gibbs sampling in a mixture."""

    def draw_log_weights(self, rng: np.random.Generator, counts: NDArray) -> Array:
        """Log weights from their posterior, given how many observations each atom has."""


@runtime_checkable
class SupportsExpectedLogWeights(FinitePrior, Protocol):
    """For mean-field variational inference in a mixture or a topic model."""

    def expected_log_weights(self, counts: Array) -> Array:
        """E log π under the posterior, given each atom's expected count."""


@runtime_checkable
class SupportsExpectedWeights(FinitePrior, Protocol):
    """For predictions from a variational fit of a mixture or a topic model."""

    def expected_weights(self, counts: Array) -> Array:
        """E π under the posterior, given each atom's expected count."""


@runtime_checkable
class SupportsPyro(FinitePrior, Protocol):
    """For black-box variational inference, such as that of the factor model."""

    def to_pyro(self) -> "TorchDistribution":
        """The distribution of one atom's size."""


@runtime_checkable
class SupportsColumnProbabilities(FinitePrior, Protocol):
    """For the marginal likelihood of a feature matrix, which estimates hyperparameters."""

    def column_log_probabilities(self, observations: int, ones: ArrayLike) -> Array:
        """The log probability of one given column, for each number of ones in it."""


@runtime_checkable
class SupportsExpectedFeatures(FinitePrior, Protocol):
    """For predicting how many features further observations will show."""

    def expected_features(self, observations: int) -> float:
        """The expected number of atoms that so many observations use."""


@runtime_checkable
class SupportsEstimation(SupportsColumnProbabilities, SupportsExpectedFeatures, Protocol):
    """For estimating hyperparameters and then predicting from them."""


def has_dust(prior: object) -> bool:
    """Of a prior or its class: whether a last entry, after the K atoms, stands for singletons."""
    return bool(getattr(prior, "dust", False))


def methods_of(protocol: type) -> list[str]:
    """The methods that a protocol asks for, with those of the protocols that it extends."""
    members = (member for parent in protocol.__mro__ for member in vars(parent).items())
    return [name for name, value in members if isfunction(value) and not name.startswith("_")]


def missing_methods(kind: type, protocols: Iterable[type]) -> list[str]:
    """The methods that the protocols ask for and the class lacks."""
    asked = dict.fromkeys(method for protocol in protocols for method in methods_of(protocol))
    return [name for name in asked if not callable(getattr(kind, name, None))]
