"""The K largest atoms of a completely random measure."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aifa.approximations.base import Approximation
from aifa.numerics.densities import Numerical
from aifa.numerics.quadrature import Array
from aifa.numerics.size import size_at
from aifa.numerics.tails import UpperTail
from aifa.processes.crm import CRM
from aifa.processes.parameters import on_floats
from aifa.processes.ranges import check_generator


@dataclass(frozen=True)
class InverseLevy(Approximation):
    """The inverse-Lévy, or Ferguson–Klass, truncation: the process's K largest atoms.

    ν((θ_k, upper)) = Γ_k,  where Γ_1 < Γ_2 < … are the arrivals of a unit Poisson process.

    No other choice of K of the process's atoms leaves out less mass.

    Parameters
    ----------
    process : CRM
        The process to approximate.
    atoms : int
        K, the number of atoms.

    References
    ----------
    Ferguson and Klass (1972), A representation of independent increment processes without Gaussian
    components.

    Examples
    --------
    >>> import numpy as np
    >>> from aifa.processes import GammaProcess
    >>> prior = InverseLevy(GammaProcess(mass=3, discount=0.5), atoms=20)
    >>> bool((np.diff(prior.draw(np.random.default_rng(0))) < 0).all())
    True
    """

    process: CRM
    approximates = CRM

    @cached_property
    def _tail(self) -> UpperTail:
        # Far more mass than the first K arrivals can reach.
        most = 2 * self.atoms + 20 * math.sqrt(self.atoms) + 100
        return UpperTail(Numerical(self.process.log_kernel, self.process.upper), most)

    @on_floats
    def draw(self, rng: np.random.Generator) -> Array:
        """Draw the sizes from the prior.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of randomness.

        Returns
        -------
        ndarray
            The K log sizes, from the largest down.

        References
        ----------
        Ferguson and Klass (1972).
        """
        check_generator(rng)
        arrivals = np.cumsum(rng.standard_exponential(self.atoms))
        return size_at(self._tail.positions_at(arrivals), self.process.upper).log
