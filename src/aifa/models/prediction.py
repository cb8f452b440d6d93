"""How sure a prediction of new features is, whether to believe it, and Chao's rival. Internal."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from scipy.special import betaln, gammaln, poch, softmax, xlogy

from aifa.inference.hyperparameters import Columns
from aifa.processes.families import BetaProcess
from aifa.processes.ibp import IBP

_GRID, _ZOOMS, _NEGLIGIBLE = 40, 4, 10.0
_TAILS = (1e-3, 1e4)  # the prior's range for α + d
_RARE = ((1,), (2,), (3, 4))


def _features_a_unit(concentration: NDArray, discount: NDArray, observations: int) -> NDArray:
    """Expected features for a mass of 1."""
    grown = poch(concentration + discount, 1 - discount) * poch(
        concentration + observations, discount
    )
    return (grown - concentration) / discount


def _log_evidence(columns: Columns, concentration: NDArray, discount: NDArray) -> NDArray:
    """With the mass integrated out, up to a constant."""
    total, tail = columns.observations, concentration + discount
    logs = -columns.features * betaln(1 - discount, tail)
    for ones, repeats in zip(columns.ones.tolist(), columns.repeats.tolist(), strict=True):
        logs += repeats * betaln(ones - discount, total - ones + tail)
    return logs - columns.features * np.log(_features_a_unit(concentration, discount, total))


def _posterior(columns: Columns, concentration: float | None) -> tuple[NDArray, ...]:
    """α, d and their weights, on a grid that closes in on the posterior.

    The prior is flat in d, log(α + d) and the log of the mass.
    """
    box = np.array([[0.0, 1.0], np.log(_TAILS)])
    for _ in range(_ZOOMS):
        edges = np.linspace(box[:, 0], box[:, 1], _GRID + 1)
        discount, log_tail = np.meshgrid(*((edges[1:] + edges[:-1]) / 2).T, indexing="ij")
        found = (
            np.exp(log_tail) - discount if concentration is None else 0 * discount + concentration
        )
        logs = _log_evidence(columns, found, discount)
        for axis, nodes in enumerate(np.nonzero(logs > logs.max() - _NEGLIGIBLE)):
            box[axis] = edges[[max(nodes.min() - 1, 0), min(nodes.max() + 2, _GRID)], axis]
    return found.ravel(), discount.ravel(), softmax(logs.ravel())


class Predictive:
    """The exact process's number of new features: a mixture of negative binomials."""

    def __init__(self, columns: Columns, concentration: float | None = None) -> None:
        *parameters, weights = _posterior(columns, concentration)
        kept = weights > 1e-7
        self._columns, self._weights = columns, weights[kept] / weights[kept].sum()
        self._concentration, self._discount = (values[kept] for values in parameters)

    def _quantile(self, chances: NDArray, level: float) -> int:
        def reaches(count: int) -> bool:
            return self._weights @ stats.nbinom.cdf(count, self._columns.features, chances) >= level

        low, high = -1, 1
        while not reaches(high):
            low, high = high, 4 * high
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if reaches(middle) else (middle, high)
        return high

    def interval(self, more: int) -> tuple[int, int]:
        """The central 95%."""
        now, later = (
            _features_a_unit(
                self._concentration, self._discount, self._columns.observations + extra
            )
            for extra in (0, more)
        )
        chances = np.minimum(now / later, 1)
        return self._quantile(chances, 0.025), self._quantile(chances, 0.975)


def _seen_in(columns: Columns, ones: tuple[int, ...]) -> int:
    return int(columns.repeats[np.isin(columns.ones, ones)].sum())


class RareFeatures(NamedTuple):
    """Features in one observation, in two, and in three or four."""

    seen: NDArray
    expected: NDArray

    @classmethod
    def under(cls, process: BetaProcess, columns: Columns) -> "RareFeatures":
        total = columns.observations
        ones = np.arange(1, min(total, _RARE[-1][-1]) + 1)
        ways = gammaln(total + 1) - gammaln(ones + 1) - gammaln(total - ones + 1)
        means = np.exp(ways + IBP(process).column_log_rates(total, ones))
        classes = [group for group in _RARE if group[0] <= total]
        return cls(
            np.array([_seen_in(columns, group) for group in classes]),
            np.array([means[np.isin(ones, group)].sum() for group in classes]),
        )

    @property
    def p_value(self) -> float:
        """Of the Poisson deviance. It errs high, since the same counts entered the fit."""
        terms = xlogy(self.seen, self.seen / self.expected) - self.seen + self.expected
        return float(stats.chi2.sf(2 * terms.sum(), len(self.seen)))


def chao2_new_features(columns: Columns, more: int | NDArray) -> NDArray:
    """The extrapolation for incidence data of Chao et al. (2014)."""
    total, once, twice = columns.observations, _seen_in(columns, (1,)), _seen_in(columns, (2,))
    unseen = (total - 1) / total * once * (once / twice if twice else max(once - 1, 0)) / 2
    chance = once / (once + total * unseen) if unseen else 0.0
    return unseen * (1 - (1 - chance) ** np.asarray(more))
