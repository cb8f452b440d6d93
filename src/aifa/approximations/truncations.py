"""Truncated finite approximations of the beta process without a discount."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from aifa.approximations.base import Approximation
from aifa.exceptions import InputError
from aifa.numerics import elementwise as ew
from aifa.numerics.densities import Beta
from aifa.numerics.quadrature import Array
from aifa.processes.families import BetaProcess
from aifa.processes.parameters import on_floats
from aifa.processes.ranges import Range, check_count, check_generator, check_totals

if TYPE_CHECKING:
    import torch


@dataclass(frozen=True)
class _Truncation(Approximation):
    process: BetaProcess
    approximates = BetaProcess

    def __post_init__(self) -> None:
        super().__post_init__()
        if np.any(ew.to_numpy(self.process.discount) != 0):
            raise InputError(f"{type(self).__name__} needs discount 0, not {self.process.discount}")


@dataclass(frozen=True)
class Bondesson(_Truncation):
    """Bondesson's series for the beta process, truncated after K atoms.

    θ_k = V_k exp(−Γ_k/(γα)),  V_k ~ Beta(1, α−1),  Γ_k the arrivals of a unit Poisson process.
    At α = 1 every V_k is 1, and the sizes fall.

    Parameters
    ----------
    process : BetaProcess
        It must have discount 0 and a concentration of at least 1.
    atoms : int
        K, the number of atoms.

    References
    ----------
    Nguyen et al., Section 4.1.

    Examples
    --------
    >>> import numpy as np
    >>> log_sizes = Bondesson(BetaProcess(mass=3), atoms=20).draw(np.random.default_rng(0))
    >>> bool((np.diff(log_sizes) < 0).all())
    True
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        Range(1, includes_low=True).check("Bondesson", "concentration", self.process.concentration)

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
            The K log sizes.

        References
        ----------
        Nguyen et al., Section 4.1.
        """
        check_generator(rng)
        mass, concentration = self.process.mass, self.process.concentration
        log_sizes = -np.cumsum(rng.standard_exponential(self.atoms)) / (mass * concentration)
        if concentration > 1:
            log_sizes += Beta(1.0, concentration - 1).draw(rng, self.atoms)
        return log_sizes

    def pyro_log_sizes(self, name: str) -> "torch.Tensor":
        """Sample the log sizes in a Pyro model.

        Parameters
        ----------
        name : str
            The name of the site that holds the result.

        Returns
        -------
        tensor
            The K log sizes, with gradients in the process's tensor parameters.

        References
        ----------
        docs/pyro.md has a whole model and the limits.
        """
        from aifa.languages.pyro import sites

        return sites.sample_log_sizes(name, sites.Gaps, self)

    @on_floats
    def gibbs_update(
        self, rng: np.random.Generator, log_sizes: Array, counts: NDArray, observations: int
    ) -> Array:
        """Redraw each size in turn from a beta cut to lie between its neighbours. It needs α = 1.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of randomness.
        log_sizes : ndarray
            The present K log sizes, which must fall.
        counts : ndarray
            How many of the observations use each atom.
        observations : int
            N, the number of observations.

        Returns
        -------
        ndarray
            The new log sizes.

        References
        ----------
        Nguyen et al., Appendix J.1.
        """
        from aifa.numerics.truncated_beta import sweep_ordered_betas

        if self.process.concentration != 1:
            raise InputError(
                f"Bondesson's Gibbs update needs concentration 1, not {self.process.concentration}"
            )
        check_generator(rng)
        observations = check_count("observations", observations, 0)
        counts = check_totals(counts, observations)
        log_sizes = np.asarray(log_sizes, float)
        if not log_sizes.shape == np.shape(counts) == (self.atoms,):
            raise InputError(f"Bondesson's Gibbs update needs {self.atoms} sizes and counts")
        if not (np.isfinite(log_sizes).all() and (np.diff(log_sizes, prepend=0) <= 0).all()):
            raise InputError("Bondesson's Gibbs update needs finite log sizes that fall from 0")
        # The prior is γ^K θ_K^γ Π 1/θ_k on falling sizes.
        successes = np.array(counts, float)
        failures = observations - successes + 1
        successes[-1] += self.process.mass
        return sweep_ordered_betas(rng, log_sizes, successes, failures)


@dataclass(frozen=True)
class BetaStickBreaking(_Truncation):
    """The stick-breaking construction of the beta process, truncated after K rounds.

    Round i has Poisson(γ) atoms, each of size V_i Π_{l<i} (1 − V_l) with its own V ~ Beta(1, α).

    Parameters
    ----------
    process : BetaProcess
        It must have discount 0.
    atoms : int
        K, which here counts rounds and not atoms, as in the paper.

    References
    ----------
    Nguyen et al., Section 5.
    """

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
            The log sizes of the first K rounds, whose number is random.

        References
        ----------
        Nguyen et al., Section 5.
        """
        check_generator(rng)
        concentration = self.process.concentration
        earlier = np.repeat(np.arange(self.atoms), rng.poisson(self.process.mass, self.atoms))
        # −log(1 − V) is exponential with rate α, so the earlier breaks sum to a gamma.
        remainder = -rng.standard_gamma(earlier) / concentration
        return Beta(1.0, concentration).draw(rng, len(earlier)) + remainder
