"""A deliberately wrong prior. A rule that it passes says nothing of the right one."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from aifa.approximations.automated import AIFA
from aifa.approximations.base import Approximation
from aifa.approximations.simplex import FSD
from aifa.exceptions import InputError
from aifa.numerics.quadrature import Array
from aifa.processes.crm import CRM
from aifa.processes.dirichlet import DirichletProcess
from aifa.processes.families import BetaProcess

if TYPE_CHECKING:
    import torch
    from pyro.distributions import TorchDistribution

    from aifa.languages.formulas.base import Formula


@dataclass(frozen=True)
class Uniform(Approximation):
    """θ_k ~ Beta(1, 1) for any CRM, and π ~ Dirichlet(1, …, 1) for any Dirichlet process."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.process, CRM | DirichletProcess):
            found = type(self.process).__name__
            raise InputError(f"Uniform stands in for a CRM or a DirichletProcess, not a {found}")

    @cached_property
    def _flat(self) -> AIFA | FSD:
        # At a mass or a concentration of K, each atom's shape parameter is 1.
        if isinstance(self.process, CRM):
            return AIFA(BetaProcess(float(self.atoms)), self.atoms)
        return FSD(DirichletProcess(float(self.atoms)), self.atoms)

    def _refusal(self, kind: type) -> InputError:
        found = type(self.process).__name__
        return InputError(f"Uniform has this for a {kind.__name__}, not for a {found}")

    @property
    def _sizes(self) -> AIFA:
        if not isinstance(self._flat, AIFA):
            raise self._refusal(CRM)
        return self._flat

    @property
    def _weights(self) -> FSD:
        if not isinstance(self._flat, FSD):
            raise self._refusal(DirichletProcess)
        return self._flat

    def draw(self, rng: np.random.Generator) -> Array:
        return self._flat.draw(rng)

    def draw_log_weights(self, rng: np.random.Generator, counts: NDArray) -> Array:
        return self._weights.draw_log_weights(rng, counts)

    def gibbs_update(
        self, rng: np.random.Generator, log_sizes: Array, counts: NDArray, observations: int
    ) -> Array:
        return self._sizes.gibbs_update(rng, log_sizes, counts, observations)

    def _formula(self) -> "Formula | None":
        return self._flat._formula()

    def pyro_log_sizes(self, name: str) -> "torch.Tensor":
        return self._flat.pyro_log_sizes(name)

    def to_pyro(self) -> "TorchDistribution":
        return self._sizes.to_pyro()

    def expected_weights(self, counts: Array) -> Array:
        return self._weights.expected_weights(counts)

    def expected_log_weights(self, counts: Array) -> Array:
        return self._weights.expected_log_weights(counts)

    def log_evidence(self, counts: Array) -> float:
        return self._weights.log_evidence(counts)
