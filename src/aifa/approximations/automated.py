"""The automated independent finite approximation."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np

from aifa.approximations.independent import IFA
from aifa.languages.formulas import sizes
from aifa.languages.formulas.base import Formula
from aifa.numerics import elementwise as ew
from aifa.numerics.densities import Density
from aifa.numerics.elementwise import Numeric
from aifa.numerics.size import Size
from aifa.processes.families import BetaProcess, GammaProcess
from aifa.processes.likelihoods import Likelihood
from aifa.processes.ranges import POSITIVE, Range

# The smooth step is flat to all orders at its foot, which only graded panels resolve.
_STEP_FRACTIONS = np.array([0, 1 / 48, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1])


@dataclass(frozen=True)
class AIFA(IFA):
    """The automated independent finite approximation, for any completely random measure.

    ν_K(θ) ∝ θ^(−1 + c/K − d·S(θ − a/K)) g(θ)^(c/K − d) h(θ).

    c is the coefficient of θ^(−1−d) in the rate measure near 0, and S rises from 0 to 1 over
    (0, b). At d = 0 none of a, b and S matters, and the standard families have closed forms.

    Parameters
    ----------
    process : CRM
        The process to approximate.
    atoms : int
        K, the number of atoms.
    offset : float
        a > 0. The discount starts to act at the size a/K.
    width : float, optional
        b > 0, which is 1/K by default.
    smooth : bool
        If false, S jumps from 0 to 1 at 0.

    References
    ----------
    Nguyen et al., Sections 3.1 and 3.2. Appendix L.2 varies a and b.

    Examples
    --------
    >>> import numpy as np
    >>> from aifa.processes import BetaProcess
    >>> prior = AIFA(BetaProcess(mass=3), atoms=100)  # each size is Beta(3/100, 1)
    >>> prior.draw(np.random.default_rng(0)).shape
    (100,)
    >>> round(prior.expected_features(1), 4)
    2.9126
    """

    _: KW_ONLY
    offset: float = 1.0
    width: float | None = None
    smooth: bool = True
    ranges: ClassVar[dict[str, Range]] = {"offset": POSITIVE}
    _has_fixed_breakpoints = True

    def __post_init__(self) -> None:
        super().__post_init__()
        POSITIVE.check("AIFA", "width", self._width)

    @property
    def _width(self) -> float:
        return 1 / self.atoms if self.width is None else self.width

    @property
    def _exponent(self) -> Numeric:
        return ew.exp(self.process.log_intensity) / self.atoms

    @property
    def _undiscounted(self) -> bool:
        # A tensor that is 0 still needs its gradient, which the closed forms lack.
        return ew.library_of(self.process.discount) is None and not np.any(self.process.discount)

    def _formula(self) -> Formula | None:
        process = self.process
        if self._undiscounted and type(process) is BetaProcess:
            return sizes.BetaSizes(self.atoms, process.mass, process.concentration)
        if self._undiscounted and type(process) is GammaProcess:
            return sizes.GammaSizes(self.atoms, process.mass, process.rate)
        return None

    def _step(self, size: Size) -> Numeric:
        excess = size.value - self.offset / self.atoms
        if not self.smooth:
            return ew.where(excess > 0, 1.0 + 0 * size.log, 0.0)
        # At the lower clip S is exp(−500): zero, but with a finite gradient.
        rise = ew.clip(ew.clip(excess, 0.0, self._width) / self._width, 1e-3)
        return ew.exp(1 - 1 / (rise * (2 - rise)))

    def log_kernel(self, size: Size) -> Numeric:
        process, exponent = self.process, self._exponent
        power = exponent if self._undiscounted else exponent - process.discount * self._step(size)
        shape = (exponent - process.discount) * process.log_g(size) + process.log_h(size)
        return power * size.log + shape

    def landmarks(self) -> Sequence[float]:
        return np.log(self.offset / self.atoms + self._width * _STEP_FRACTIONS).tolist()

    def _closed_form(self) -> Density | None:
        return self.process.closed_form(self._exponent) if self._undiscounted else None

    def _conjugate_form(
        self, likelihood: Likelihood, totals: Numeric, count: int
    ) -> Density | None:
        if not self._undiscounted:
            return None
        return self.process.conjugate_form(self._exponent, likelihood, totals, count)
