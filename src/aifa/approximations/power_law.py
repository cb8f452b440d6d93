"""Lee et al.'s IFAs of the beta process: its rate measure over K, with the small atoms thinned."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aifa.approximations.independent import IFA
from aifa.exceptions import InputError
from aifa.numerics import elementwise as ew
from aifa.numerics.elementwise import Numeric
from aifa.numerics.size import Size
from aifa.processes.families import BetaProcess
from aifa.processes.ranges import POSITIVE, Range


@dataclass(frozen=True)
class _Thinned(IFA):
    process: BetaProcess
    approximates = BetaProcess

    def __post_init__(self) -> None:
        super().__post_init__()
        Range(0, 1).check(type(self).__name__, "discount", self.process.discount)

    @property
    @abstractmethod
    def _log_scale(self) -> Numeric:
        """log s. The scale itself overflows: it is about K^(1/d)."""

    @abstractmethod
    def _log_rate(self, size: Size) -> Numeric:
        """An atom is kept with probability 1 − exp(−rate)."""

    @property
    def log_normaliser(self) -> float:
        return 0.0

    def log_kernel(self, size: Size) -> Numeric:
        kept = ew.log_hit_probability(self._log_rate(size))
        return self.process.log_kernel(size) + kept - np.log(self.atoms)

    def landmarks(self) -> Sequence[float]:
        return (-ew.softplus(ew.to_numpy(self._log_scale))).ravel().tolist()


@dataclass(frozen=True)
class BFRY(_Thinned):
    """Lee et al.'s IFA of a beta process without a concentration.

    ν_K(dθ) = ν(dθ)/K · (1 − exp(−s θ/(1−θ))),  s = (K Γ(d) d/γ)^(1/d).

    Parameters
    ----------
    process : BetaProcess
        It must have concentration 0 and a positive discount.
    atoms : int
        K, the number of atoms.

    References
    ----------
    Nguyen et al., Section 3.1. It is due to Lee, James and Choi (2016).
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if np.any(ew.to_numpy(self.process.concentration) != 0):
            raise InputError(f"BFRY needs concentration 0, not {self.process.concentration}")

    @property
    def _log_scale(self) -> Numeric:
        discount = self.process.discount
        return (ew.log(self.atoms / self.process.mass) + ew.log_gamma(1 + discount)) / discount

    def _log_rate(self, size: Size) -> Numeric:
        return self._log_scale + size.log - size.log_complement


@dataclass(frozen=True)
class GenPar(_Thinned):
    """Lee et al.'s generalised Pareto IFA of a beta process.

    ν_K(dθ) = ν(dθ)/K · (1 − (1 + sθ)^(−α)),  s = (1 + Kd/(γα))^(1/d) − 1.

    Parameters
    ----------
    process : BetaProcess
        It must have a positive concentration and a positive discount.
    atoms : int
        K, the number of atoms.

    References
    ----------
    Nguyen et al., Section 3.1. It is due to Lee, Miscouridou and Caron (2022), Section 4.5.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        POSITIVE.check("GenPar", "concentration", self.process.concentration)

    @property
    def _log_scale(self) -> Numeric:
        process = self.process
        growth = self.atoms * process.discount / (process.mass * process.concentration)
        power = ew.log1p(growth) / process.discount
        return power + ew.log1mexp(-power)

    def _log_rate(self, size: Size) -> Numeric:
        return ew.log(self.process.concentration) + ew.log_softplus(self._log_scale + size.log)
