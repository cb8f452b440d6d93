"""A prediction of new features, whether to believe it, and Chao's rival. Internal.

The beta process's likelihood also holds for a discount d below 0. There is then a finite pool, of
a Poisson number of features with Beta(−d, α + d) probabilities. Predictions range over both kinds.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, stats
from scipy.special import betaln, gammaln, poch, xlogy

from aifa.inference.hyperparameters import Columns

TAILS = (1e-3, 1e4)  # the prior's range for α + d, or in a pool for (α + d) / (1 − d)
LEAST_PLACE = -0.999  # a discount of −999
_RARE = ((1,), (2,), (3, 4))


def features_a_unit(concentration: NDArray, discount: NDArray, observations: int) -> NDArray:
    """Expected features for a mass of 1."""
    tail, above, below = concentration + discount, discount.clip(1e-9), (-discount).clip(1e-9)
    grown = poch(tail, 1 - above) * poch(concentration + observations, above)
    seen = -np.expm1(betaln(below, tail + observations) - betaln(below, tail))
    return np.where(discount > 0, (grown - concentration) / above, seen * concentration / below)


def parameters_at(place: NDArray, log_tail: NDArray) -> tuple[NDArray, NDArray]:
    """α and d. A `place` in (0, 1) is d itself, and those in (−1, 0) cover all d below 0."""
    stretch = 1 / (1 + np.minimum(place, 0))
    discount = np.where(abs(place) < 1e-6, -1e-6, place * stretch)  # the formulas divide by d
    return np.exp(log_tail) * stretch - discount, discount


def log_evidence(columns: Columns, concentration: NDArray, discount: NDArray) -> NDArray:
    """With the mass integrated out or at its best, up to a constant."""
    total, tail = columns.observations, concentration + discount
    logs = -columns.features * betaln(1 - discount, tail)
    for ones, repeats in zip(columns.ones.tolist(), columns.repeats.tolist(), strict=True):
        logs += repeats * betaln(ones - discount, total - ones + tail)
    return logs - columns.features * np.log(features_a_unit(concentration, discount, total))


class Growth(NamedTuple):
    """How features accumulate: a beta process, or below a discount of 0 a finite pool."""

    mass: float
    concentration: float
    discount: float

    @classmethod
    def fit(cls, columns: Columns, highest_discount: float = 0.99) -> "Growth":
        """By maximum likelihood, from the best of a few starts."""
        bounds = np.array([(LEAST_PLACE, highest_discount), np.log(TAILS)])
        starts = np.stack(np.meshgrid(*np.linspace(bounds[:, 0], bounds[:, 1], 12).T)).reshape(
            2, -1
        )

        def loss(point: NDArray) -> NDArray:
            return -log_evidence(columns, *parameters_at(*point)) / columns.features

        start, options = starts[:, loss(starts).argmin()], {"eps": 1e-6, "ftol": 1e-12}
        best = optimize.minimize(loss, start, method="L-BFGS-B", bounds=bounds, options=options)
        concentration, discount = parameters_at(*best.x)
        unit = features_a_unit(concentration, discount, columns.observations)
        return cls(float(columns.features / unit), float(concentration), float(discount))

    def expected_features(self, observations: int) -> float:
        concentration, discount = np.array(self[1:])
        return self.mass * float(features_a_unit(concentration, discount, observations))

    def seen_in(self, observations: int, ones: NDArray) -> NDArray:
        """The expected numbers of features that occur in just so many of the observations."""
        head, tail = 1 - self.discount, self.concentration + self.discount
        ways = gammaln(observations + 1) - gammaln(ones + 1) - gammaln(observations - ones + 1)
        logs = betaln(ones - self.discount, observations - ones + tail) - betaln(head, tail)
        return self.mass * np.exp(ways + logs)

    def log_likelihood(self, columns: Columns) -> float:
        """Of the cells, given the number of features."""
        return float(log_evidence(columns, *np.array(self[1:])))


def _seen_in(columns: Columns, ones: tuple[int, ...]) -> int:
    return int(columns.repeats[np.isin(columns.ones, ones)].sum())


class RareFeatures(NamedTuple):
    """Features in one observation, in two, and in three or four."""

    seen: NDArray
    expected: NDArray

    @classmethod
    def under(cls, growth: Growth, columns: Columns) -> "RareFeatures":
        total = columns.observations
        ones = np.arange(1, min(total, _RARE[-1][-1]) + 1)
        means = growth.seen_in(total, ones).clip(1e-300)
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
