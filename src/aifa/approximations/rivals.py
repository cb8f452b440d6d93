"""Priors that the paper leaves out and the benchmark ranks. Each has draws and a distance."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from aifa.approximations.base import Approximation
from aifa.approximations.simplex import TSB
from aifa.exceptions import InputError
from aifa.numerics.densities import Numerical
from aifa.numerics.quadrature import Array
from aifa.numerics.size import Size, size_at
from aifa.numerics.tails import UpperTail
from aifa.processes.crm import CRM
from aifa.processes.dirichlet import PitmanYorProcess
from aifa.processes.families import BetaProcess, GammaProcess
from aifa.processes.kinds import Partitioning
from aifa.processes.parameters import on_floats
from aifa.processes.ranges import POSITIVE


def log_mass_left(process: CRM, cut: Size) -> Array:
    """The expected total of the atoms below a size."""
    if isinstance(process, BetaProcess):
        tail = process.concentration + process.discount
        share = special.betainc(1 - process.discount, tail, cut.value)
    else:
        assert isinstance(process, GammaProcess)
        share = special.gammainc(1 - process.discount, process.rate * cut.value)
    return np.log(np.maximum(process.mass * share, 1e-300))


def log_one_atom(process: CRM, log_mass: Array) -> Size:
    """The atom that stands for a mass. A probability is the chance that the mass is seen."""
    if math.isinf(process.upper):
        return Size(log_mass, 0.0)
    return Size(np.log(-np.expm1(-np.exp(log_mass))), -np.exp(log_mass))


@dataclass(frozen=True)
class _Largest(Approximation):
    """The largest atoms, and last the rest, whose size is the mean total below the next atom.

    Weights are those of a gamma process with a random mass.
    """

    approximates = BetaProcess | GammaProcess | Partitioning
    dust: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.process, CRM):
            POSITIVE.check(type(self).__name__, "concentration", self.process.concentration)

    @property
    def largest(self) -> int:
        return self.atoms - 1 + self.dust

    @on_floats
    def draw(self, rng: np.random.Generator) -> Array:
        """The log sizes, or the log weights."""
        process, arrivals = self.process, rng.standard_exponential(self.largest + 1).cumsum()
        if not isinstance(process, CRM):
            mass, discount = process.concentration, process.discount
            mass = discount * rng.standard_gamma(mass / discount) if discount else mass
            process = GammaProcess(mass, 1.0, discount)
        tail = UpperTail(Numerical(process.log_kernel, process.upper), arrivals[-1] + 1)
        positions = tail.positions_at(arrivals)
        logs, cut = (
            size_at(positions[:-1], process.upper).log,
            size_at(positions[-1], process.upper),
        )
        rest = log_mass_left(process, cut)
        if process is not self.process:
            return special.log_softmax(np.append(logs, rest))
        return np.append(logs, rest if self.dust else log_one_atom(process, rest).log)


@dataclass(frozen=True)
class LargestWithDust(_Largest):
    """The K largest atoms, and the rest as dust."""

    dust = True


@dataclass(frozen=True)
class LargestWithRest(_Largest):
    """The K − 1 largest atoms, and the rest as one atom."""


@dataclass(frozen=True)
class SticksWithDust(Approximation):
    """K sticks, and what they leave as dust."""

    process: Partitioning
    approximates = Partitioning
    dust: ClassVar[bool] = True

    def draw(self, rng: np.random.Generator) -> Array:
        """K + 1 log weights."""
        return TSB(self.process, self.atoms + 1).draw(rng)


@dataclass(frozen=True)
class PitmanYorMultinomial(Approximation):
    """A Pitman–Yor process on K equally likely atoms (Lijoi, Prünster and Rigon, 2020).

    Without a discount it would be `FSD`.
    """

    process: PitmanYorProcess
    approximates = PitmanYorProcess

    def __post_init__(self) -> None:
        super().__post_init__()
        if np.any(self.process.discount == 0) or np.any(self.process.concentration <= 0):
            raise InputError("PitmanYorMultinomial needs a positive discount and concentration")

    @on_floats
    def draw(self, rng: np.random.Generator) -> Array:
        """K log weights. Each is a sum of stable variables, which are kept with chance e^(−x)."""
        discount = self.process.discount
        level = rng.standard_gamma(self.process.concentration / discount) / self.atoms
        logs = np.full((self.atoms, max(math.ceil(level), 1)), np.nan)
        while (waiting := np.isnan(logs)).any():
            angles, waits = math.pi * rng.random(waiting.sum()), rng.exponential(size=waiting.sum())
            # Kanter's representation.
            drawn = discount * np.log(np.sin(discount * angles)) - np.log(np.sin(angles))
            drawn += (1 - discount) * np.log(np.sin((1 - discount) * angles) / waits)
            drawn = (drawn + math.log(level / logs.shape[1] + 1e-300)) / discount
            kept = drawn < np.log(rng.exponential(size=len(drawn)))
            logs[waiting] = np.where(kept, drawn, np.nan)
        return special.log_softmax(special.logsumexp(logs, axis=1))
