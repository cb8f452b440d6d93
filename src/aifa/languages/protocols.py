"""What a language asks of a prior. The priors call the languages, so these name none of them."""

from typing import Protocol

import numpy as np

from aifa.languages.formulas.base import Formula
from aifa.numerics.densities import Density, Family, Numerical, Shape
from aifa.numerics.elementwise import Numeric
from aifa.numerics.quadrature import Array
from aifa.numerics.size import Size
from aifa.processes.crm import CRM
from aifa.processes.kinds import Process
from aifa.processes.likelihoods import Likelihood


class Prior(Protocol):
    """Any approximation. It is a dataclass, so that its process can be replaced."""

    @property
    def process(self) -> Process: ...

    @property
    def atoms(self) -> int: ...

    def _formula(self) -> Formula | None: ...


class IndependentPrior(Prior, Protocol):
    """One whose sizes are independent draws from one density."""

    @property
    def process(self) -> CRM: ...

    @property
    def log_normaliser(self) -> Numeric: ...

    @property
    def _numerical(self) -> Numerical: ...

    def log_kernel(self, size: Size) -> Numeric: ...

    def log_density(self, log_sizes: Numeric, normalised: bool = True) -> Numeric: ...

    def draw(self, rng: np.random.Generator, shape: Shape = None) -> Array: ...

    def _family(self, likelihood: Likelihood, observations: int) -> Family: ...

    def _conjugate_form(
        self, likelihood: Likelihood, totals: Numeric, count: int
    ) -> Density | None: ...
