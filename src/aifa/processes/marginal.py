"""Trait counts of the next observation, with the atom sizes integrated out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aifa.exceptions import InputError
from aifa.numerics.densities import Density, Family, Numerical, Tilted
from aifa.processes.crm import CRM
from aifa.processes.likelihoods import Likelihood, check_likelihood
from aifa.processes.parameters import on_floats, refuse_draws
from aifa.processes.ranges import check_count, check_kind, check_totals


class _Finite(Protocol):
    def posterior(
        self, likelihood: Likelihood, totals: ArrayLike, observations: int
    ) -> Density: ...


@dataclass(frozen=True)
class MarginalProcess:
    """The next observation's trait counts given the earlier ones, with the sizes integrated out.

    These are the paper's h, h̃ and M. Conjugate pairs have closed forms, and others use quadrature.

    Parameters
    ----------
    process : CRM
        The prior on the atoms' sizes.
    likelihood : trait likelihood
        The law of a count given a size, such as `Bernoulli()`.

    References
    ----------
    Nguyen et al., Section 4.1 and Appendix C.

    Examples
    --------
    >>> from aifa.processes import Bernoulli, BetaProcess
    >>> marginal = MarginalProcess(BetaProcess(), Bernoulli())
    >>> marginal.old_trait([0, 1], total=3, seen=4).round(6).tolist()
    [0.4, 0.6]
    """

    process: CRM
    likelihood: Likelihood

    def __post_init__(self) -> None:
        check_kind("process", self.process, CRM, "a CRM, such as BetaProcess()")
        check_likelihood(self.likelihood, self.process.upper)
        refuse_draws(self, "MarginalProcess")

    def _log_evidence(self, totals: ArrayLike, observations: int) -> NDArray[np.float64]:
        process, likelihood = self.process, self.likelihood
        closed = process.conjugate_form(-process.discount, likelihood, totals, observations)
        if closed is not None:
            return process.log_coefficient + closed.log_normaliser
        measure = Numerical(process.log_kernel, process.upper)
        family = Family(measure, partial(likelihood.log_tilt, observations=observations))
        return Tilted(family, totals).log_normaliser

    def _predict(
        self,
        log_evidence: Callable[[ArrayLike, int], NDArray[np.float64]],
        counts: ArrayLike,
        total: ArrayLike,
        seen: int,
    ) -> NDArray[np.float64]:
        seen = check_count("seen", seen, 0)
        counts = check_totals(counts, self.likelihood.largest_count, whole=True)
        total = check_totals(total, seen * self.likelihood.largest_count if seen else 0)
        gain = log_evidence(np.add(total, counts), seen + 1) - log_evidence(total, seen)
        return np.exp(self.likelihood.log_base(counts) + gain)

    @on_floats
    def old_trait(self, counts: ArrayLike, total: ArrayLike, seen: int) -> NDArray[np.float64]:
        """The law of the next count of a trait that has been seen, which the paper calls h.

        Parameters
        ----------
        counts : array_like
            The counts that the next observation might have.
        total : array_like
            The trait's total count in the earlier observations, at least 1.
        seen : int
            The number of earlier observations, n − 1.

        Returns
        -------
        ndarray
            The probability of each count.

        References
        ----------
        Nguyen et al., Section 4.1 and Appendix C.
        """
        if np.any(check_totals(total) < 1):
            raise InputError("a trait that has been seen has a total of at least 1")
        return self._predict(self._log_evidence, counts, total, seen)

    @on_floats
    def new_traits(self, counts: ArrayLike, seen: int) -> NDArray[np.float64]:
        """The Poisson rates of traits that have not been seen, which the paper calls M.

        Parameters
        ----------
        counts : array_like
            The counts that a new trait might have, each at least 1.
        seen : int
            The number of earlier observations, n − 1.

        Returns
        -------
        ndarray
            The expected number of new traits with each count.

        References
        ----------
        Nguyen et al., Section 4.1 and Appendix C.
        """
        seen = check_count("seen", seen, 0)
        counts = check_totals(counts, self.likelihood.largest_count, whole=True)
        if np.any(np.less(counts, 1)):
            raise InputError("a new trait has a count of at least 1")
        log_rates = self._log_evidence(np.asarray(counts), seen + 1)
        return np.exp(self.likelihood.log_base(counts) + log_rates)

    def finite_trait(
        self, approximation: _Finite, counts: ArrayLike, total: ArrayLike, seen: int
    ) -> NDArray[np.float64]:
        """The law of the next count of one atom of an IFA, which the paper calls h̃.

        Parameters
        ----------
        approximation : IFA
            The approximation, as in `AIFA(process, atoms)`.
        counts : array_like
            The counts that the next observation might have.
        total : array_like
            The atom's total count in the earlier observations, which may be 0.
        seen : int
            The number of earlier observations, n − 1.

        Returns
        -------
        ndarray
            The probability of each count.

        References
        ----------
        Nguyen et al., Section 4.1 and Appendix C.
        """
        if not hasattr(approximation, "posterior"):
            raise InputError(f"finite_trait needs an IFA, not {approximation}")

        def log_evidence(totals: ArrayLike, observations: int) -> NDArray[np.float64]:
            return approximation.posterior(self.likelihood, totals, observations).log_normaliser

        return self._predict(log_evidence, counts, total, seen)
