"""The three-parameter Indian buffet process: a beta process with its sizes integrated out."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaln, gammaln

from aifa.exceptions import InputError
from aifa.numerics.elementwise import log_rising
from aifa.processes.families import BetaProcess
from aifa.processes.ranges import check_count


@dataclass(frozen=True)
class IBP:
    """Observation n takes a feature that m earlier ones have with probability (m−d)/(n−1+α), and
    Poisson(γ Γ(1+α) Γ(n−1+α+d) / (Γ(n+α) Γ(α+d))) new ones.
    """

    process: BetaProcess

    def new_feature_rates(self, observations: int) -> NDArray[np.float64]:
        """The expected number of new features in each observation."""
        check_count("observations", observations)
        tail = self.process.concentration + self.process.discount
        steps = 1 - self.process.discount
        log_ratios = log_rising(tail, steps) - log_rising(tail + np.arange(observations), steps)
        return self.process.mass * np.exp(log_ratios)

    def expected_features(self, observations: int) -> float:
        return float(self.new_feature_rates(observations).sum())

    def column_log_rates(self, observations: int, ones: Any) -> NDArray[np.float64]:
        """The log expected number of columns that equal one given column with so many ones."""
        discount = self.process.discount
        zeros = observations - ones + (self.process.concentration + discount)
        return self.process.log_coefficient + betaln(ones - discount, zeros)

    def draw(self, rng: np.random.Generator, observations: int) -> NDArray[np.bool_]:
        """An observations × features matrix, with features in order of appearance."""
        ends = np.cumsum(rng.poisson(self.new_feature_rates(observations)))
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

    def log_probability(self, matrix: NDArray) -> float:
        """The log probability of a 0/1 matrix, up to the order of its columns.

        All-zero columns are no features, and do not count.
        """
        matrix = np.asarray(matrix)
        if matrix.ndim != 2 or not np.isin(matrix, (0, 1)).all():
            raise InputError("the IBP needs a two-dimensional matrix of zeros and ones")
        features = matrix[:, matrix.any(axis=0)].astype(bool)
        repeats = np.unique(features, axis=1, return_counts=True)[1]
        columns = self.column_log_rates(len(matrix), features.sum(axis=0)).sum()
        return float(columns - gammaln(repeats + 1).sum() - self.expected_features(len(matrix)))
