"""The collapsed Gibbs sampler under the IBP, and the blocked one under a finite prior."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dposv
from scipy.special import gammaln, logit

from aifa.approximations.protocols import SupportsGibbsUpdate, has_dust
from aifa.inference.features import kernel
from aifa.inference.guards import check_log_sizes
from aifa.processes.families import BetaProcess
from aifa.processes.ibp import IBP

_MOST_STARTING, _SWAP_PASSES = 8, 2


class Variances(NamedTuple):
    spread: float  # of a feature, in each dimension
    noise: float


class Draw(NamedTuple):
    """The points' features, and the atoms that the next point picks from by their sizes."""

    uses: NDArray
    sizes: NDArray
    features: NDArray


class _Sampler:
    def __init__(
        self, rng: np.random.Generator, points: NDArray, variances: Variances, atoms: int
    ) -> None:
        self.points, self._rng, self._variances = points, rng, variances
        sizes = rng.random(atoms) * (np.arange(atoms) <= rng.integers(_MOST_STARTING)) / 2
        self.uses = (rng.random((len(points), atoms)) < sizes).astype(float)

    @property
    def counts(self) -> NDArray:
        """How many points have each column's feature. Some columns are empty."""
        return (np.ones(len(self.uses)) @ self.uses).astype(np.int64)

    @property
    def in_use(self) -> int:
        return int(np.count_nonzero(self.counts))

    def _features(self, uses: NDArray, points: NDArray) -> NDArray:
        """A joint draw, as a prior draw corrected by the data. Only features in use move."""
        spread, noise = self._variances
        prior = self._rng.normal(0, spread**0.5, (uses.shape[1], self.points.shape[1]))
        surprise = points - uses @ prior - noise**0.5 * self._rng.standard_normal(points.shape)
        if len(live := np.flatnonzero(np.ones(len(uses)) @ uses)):
            used = uses[:, live]
            precision = used.T @ used + noise / spread * np.eye(len(live))
            prior[live] += dposv(precision, used.T @ surprise)[1]
        return prior


class Collapsed(_Sampler):
    def __init__(
        self, rng: np.random.Generator, points: NDArray, variances: Variances, process: BetaProcess
    ) -> None:
        super().__init__(rng, points, variances, _MOST_STARTING)
        count, self._process = len(points), process
        own_rate, self._next_rate = IBP(process).new_feature_rates(count + 1)[-2:]
        chances = (np.arange(1, count) - process.discount) / (count - 1 + process.concentration)
        self._shared = np.append(-np.inf, logit(chances))
        # More new features than this in one point have a prior chance below 1e-9.
        new = np.arange(int(7 + own_rate + 8 * own_rate**0.5))
        self._log_new = new * np.log(own_rate) - gammaln(new + 1)

    def step(self) -> None:
        done, room = 0, len(self._log_new) + 4
        while done < len(self.points):
            live = self.uses[:, self.uses.any(axis=0)]
            self.uses = np.zeros((len(live), live.shape[1] + room))
            self.uses[:, : live.shape[1]] = live
            tables = self._shared, self._log_new, *self._variances
            done = kernel.sweep_collapsed(self._rng, self.points, *tables, self.uses, done)

    def draw(self) -> Draw:
        live = self.uses[:, self.uses.any(axis=0)]
        sizes = (live.sum(axis=0) - self._process.discount) / (
            len(live) + self._process.concentration
        )
        new = self._rng.poisson(self._next_rate)
        uses = np.hstack([live, np.zeros((len(live), new))])
        return Draw(uses, np.append(sizes, np.ones(new)), self._features(uses, self.points))


class Blocked(_Sampler):
    """Draws the sizes, the features and the points' uses of them in turn.

    It also swaps the columns of neighbouring atoms, so that a truncation can change their order.
    Under a prior with dust, each point also has features of its own.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        points: NDArray,
        variances: Variances,
        prior: SupportsGibbsUpdate,
    ) -> None:
        super().__init__(rng, points, variances, prior.atoms)
        # Falling, as a truncation needs them.
        self._log_sizes: NDArray = -1.0 - np.arange(prior.atoms)
        self._prior, self._dust = prior, has_dust(prior)
        # Each point's number of features in the dust, and their sum.
        self._own, self._own_sums = np.zeros(len(points), np.int64), np.zeros(points.shape)

    @property
    def counts(self) -> NDArray:
        counts = super().counts
        return np.concatenate([counts, np.ones(self._own.sum(), int)]) if self._dust else counts

    def step(self) -> None:
        counts, rng, (spread, noise) = super().counts, self._rng, self._variances
        given = np.concatenate([counts, [self._own.sum()]]) if self._dust else counts
        self._log_sizes = self._prior.gibbs_update(rng, self._log_sizes, given, len(self.points))
        check_log_sizes(self._prior, "gibbs_update", self._log_sizes)
        logs = self._log_sizes[: len(counts)]
        log_odds = logs - np.log(-np.expm1(np.minimum(logs, -1e-300)))
        order = kernel.swap_neighbours(rng.random((_SWAP_PASSES, len(counts))), log_odds, counts)
        self.uses = self.uses.take(order, axis=1)
        self._drawn = self._features(self.uses, self.points - self._own_sums)
        uniforms, noises = rng.random(self.uses.shape), noise + spread * self._own
        kernel.sweep_blocked(uniforms, self.points, log_odds, self._drawn, noises, self.uses)
        if self._dust:
            residuals = self.points - self.uses @ self._drawn
            self._own_sums = kernel.sweep_dust(
                rng, residuals, self._log_sizes[-1], spread, noise, self._own
            )

    def draw(self) -> Draw:
        sizes = np.exp(self._log_sizes)
        if not self._dust:
            return Draw(self.uses.copy(), sizes, self._drawn)
        # No later point has the present points' dust, and the next one has some of its own.
        new, present = (
            self._rng.poisson(sizes[-1]),
            np.eye(len(self._own)).repeat(self._own, axis=1),
        )
        uses = np.hstack([self.uses, present, np.zeros((len(present), new))])
        sizes = np.concatenate([sizes[:-1], np.zeros(present.shape[1]), np.ones(new)])
        shape = present.shape[1] + new, self.points.shape[1]
        more = self._rng.normal(0, self._variances.spread**0.5, shape)
        return Draw(uses, sizes, np.vstack([self._drawn, more]))
