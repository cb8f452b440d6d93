"""The three-parameter Indian buffet process: a beta process with its sizes integrated out."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import betaln, gammaln

from aifa.exceptions import InputError
from aifa.numerics import elementwise as ew
from aifa.numerics.elementwise import Numeric, log_rising
from aifa.processes.families import BetaProcess
from aifa.processes.parameters import has_tensors, on_floats
from aifa.processes.ranges import check_count, check_generator, check_kind, check_totals

if TYPE_CHECKING:
    import torch

_MOST_ENTRIES = 4e9


@dataclass(frozen=True)
class IBP:
    """The Indian buffet process: the law of a binary feature matrix under a beta process.

    Observation n takes a feature that m earlier ones have with probability (m−d)/(n−1+α), and
    Poisson(γ Γ(1+α) Γ(n−1+α+d) / (Γ(n+α) Γ(α+d))) new ones.

    Parameters
    ----------
    process : BetaProcess
        The prior on the features' probabilities, which are integrated out.

    References
    ----------
    Nguyen et al., Section 6.4 and Appendix K.4.

    Examples
    --------
    >>> import numpy as np
    >>> ibp = IBP(BetaProcess(mass=2))
    >>> round(ibp.expected_features(3), 4)  # 2 (1 + 1/2 + 1/3)
    3.6667
    >>> len(ibp.draw(np.random.default_rng(0), 10))
    10
    """

    process: BetaProcess

    def __post_init__(self) -> None:
        check_kind("the IBP's process", self.process, BetaProcess, "a BetaProcess")

    @on_floats
    def new_feature_rates(self, observations: int) -> NDArray[np.float64]:
        """The expected number of new features in each observation.

        Parameters
        ----------
        observations : int
            N, the number of observations.

        Returns
        -------
        ndarray
            N Poisson rates, in the order of the observations.

        References
        ----------
        Nguyen et al., Section 6.4 and Appendix K.4.
        """
        check_count("observations", observations)
        tail = self.process.concentration + self.process.discount
        steps = 1 - self.process.discount
        log_ratios = log_rising(tail, steps) - log_rising(tail + np.arange(observations), steps)
        return self.process.mass * np.exp(log_ratios)

    def expected_features(self, observations: int) -> float:
        """The expected number of features that at least one observation has.

        Parameters
        ----------
        observations : int
            N, the number of observations.

        Returns
        -------
        float
            The sum of `new_feature_rates`.

        References
        ----------
        Nguyen et al., Section 6.4 and Appendix K.4.
        """
        return float(self.new_feature_rates(observations).sum())

    @on_floats
    def column_log_rates(self, observations: int, ones: ArrayLike) -> NDArray[np.float64]:
        """The log expected number of columns that equal one given column with so many ones.

        Parameters
        ----------
        observations : int
            N, the number of observations.
        ones : array_like
            Each column's number of ones m, from 1 to N.

        Returns
        -------
        ndarray
            log ∫ θ^m (1−θ)^(N−m) ν(dθ) for each m.

        References
        ----------
        Nguyen et al., Section 6.4 and Appendix K.4.
        """
        observations, discount = check_count("observations", observations), self.process.discount
        ones = check_totals(ones, observations)
        if (ones < 1).any():
            raise InputError("a feature has at least 1 one: the empty columns are infinitely many")
        zeros = observations - ones + (self.process.concentration + discount)
        return self.process.log_coefficient + betaln(ones - discount, zeros)

    @on_floats
    def draw(self, rng: np.random.Generator, observations: int) -> NDArray[np.bool_]:
        """Draw a feature matrix.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of randomness.
        observations : int
            N, the number of observations.

        Returns
        -------
        ndarray of bool
            Observations × features, with the features in order of appearance.

        References
        ----------
        Nguyen et al., Section 6.4 and Appendix K.4.
        """
        check_generator(rng)
        rates = self.new_feature_rates(observations)
        if rates.sum() * len(rates) > _MOST_ENTRIES:
            raise InputError(
                f"this matrix would have about {rates.sum() * len(rates):.2g} cells, "
                f"and the limit is {_MOST_ENTRIES:g}"
            )
        ends = np.cumsum(rng.poisson(rates))
        matrix = np.zeros((observations, ends[-1]), bool)
        counts = np.zeros(ends[-1])
        old = 0
        for seen, end in enumerate(ends):
            scaled = rng.random(old) * (seen + self.process.concentration)
            matrix[seen, :old] = scaled < counts[:old] - self.process.discount
            matrix[seen, old:end] = True
            counts += matrix[seen]
            old = end
        return matrix

    def log_probability(self, matrix: Numeric) -> Numeric:
        """The log probability of a feature matrix, up to the order of its columns.

        Parameters
        ----------
        matrix : array_like or tensor
            Observations × features, of zeros and ones. Columns of zeros are ignored.

        Returns
        -------
        float or tensor
            If the process has tensor parameters, a tensor of their batch shape, with gradients.

        References
        ----------
        Nguyen et al., Section 6.4 and Appendix K.4.
        """
        if ew.is_tensor(matrix):
            from aifa.processes.batches import refuse_tracing

            refuse_tracing("IBP.log_probability of a tensor")
            matrix = matrix.detach().cpu()
        matrix = np.asarray(matrix)
        if matrix.ndim != 2 or not np.isin(matrix, (0, 1)).all():
            raise InputError("the IBP needs a two-dimensional matrix of zeros and ones")
        features = matrix[:, matrix.any(axis=0)].astype(bool)
        log_permutations = gammaln(np.unique(features, axis=1, return_counts=True)[1] + 1).sum()
        observations, ones = check_count("observations", len(matrix)), features.sum(axis=0)
        if has_tensors(self.process):
            return self._tensor_log_probability(observations, ones) - log_permutations
        columns = self.column_log_rates(observations, ones).sum()
        return float(columns - log_permutations - self.expected_features(observations))

    def _tensor_log_probability(self, observations: int, ones: NDArray) -> "torch.Tensor":
        from aifa.processes import batches

        process, column = (
            batches.in_double(self.process),
            [1] * len(batches.batch_shape(self.process)),
        )

        def log_rates(ones: NDArray, zeros: NDArray) -> "torch.Tensor":
            used, unused = (
                batches.as_double(process, v).reshape(len(v), *column) for v in (ones, zeros)
            )
            tail = process.concentration + process.discount
            return process.log_coefficient + ew.log_beta(used - process.discount, unused + tail)

        new = log_rates(np.ones(observations), np.arange(observations)).exp().sum(0)
        like = next(iter(batches.tensor_parameters(self.process).values()))
        return (log_rates(ones, observations - ones).sum(0) - new).to(like.dtype)
