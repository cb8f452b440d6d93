"""Allocations drawn once from a process, for many K to meet."""

import math
from typing import Protocol

import numpy as np

from aifa.error.allocations import Allocations
from aifa.error.averaging import OverDraws
from aifa.error.distance import Distance, distance_on, mean_of, sample_target
from aifa.error.further import Sample
from aifa.error.parameter_draws import ParameterDraws, draws_shape
from aifa.error.search import Builder
from aifa.exceptions import InputError
from aifa.numerics.quadrature import Array, log_sum
from aifa.processes.kinds import Process
from aifa.processes.likelihoods import Likelihood
from aifa.processes.parameters import with_floats
from aifa.processes.ranges import check_count

# So many distinct sets of parameters are each measured.
_MOST_VALUES = 16
_LEAST_DRAWS = 1000


class Target(Protocol):
    @property
    def process(self) -> Process:
        """One of the processes."""

    def distance(
        self, approximation: Builder, atoms: int, tolerance: float | None = None
    ) -> Distance:
        """It may be rough, if it is far from a `tolerance` that is given."""

    def too_few_atoms(self, tolerance: float, total: float) -> int:
        """A K that the traits of at least this total pass too often to meet the tolerance."""


class _Few:
    """The distance over a few parameter values is their mean, or for a range their largest."""

    def __init__(self, parts: list[tuple[Allocations, float]], is_range: bool) -> None:
        self.parts, self.is_range, self.process = parts, is_range, parts[0][0].process

    def distance(
        self, approximation: Builder, atoms: int, tolerance: float | None = None
    ) -> Distance:
        found = [distance_on(part, approximation(part.process, atoms)) for part, _ in self.parts]
        if self.is_range or len(found) == 1:
            return max(found, key=lambda distance: distance.upper_limit)
        weighted = np.array(found) * [[share] for _, share in self.parts]
        return Distance(float(weighted[:, 0].sum()), math.hypot(*weighted[:, 1]))

    def too_few_atoms(self, tolerance: float, total: float) -> int:
        most = 1
        for part, share in self.parts:
            level = max(1 - 2 * tolerance / (1 if self.is_range else share), 0)
            if level:
                most = max(most, int(np.quantile(part.traits_from(total), level, method="lower")))
        return most - 1


def target_for(
    process: Process,
    observations: int,
    likelihood: Likelihood | None,
    draws: int,
    seed: int,
    is_range: bool = False,
) -> Target:
    if not (shape := draws_shape(process)):
        known = with_floats(process, "choose_atoms")
        return _Few([(sample_target(known, observations, likelihood, draws, seed), 1.0)], False)
    values = ParameterDraws.of(process, math.prod(shape))
    each = max(draws // min(values.distinct, _MOST_VALUES), min(draws, _LEAST_DRAWS))
    if values.distinct > _MOST_VALUES:
        if is_range:
            raise InputError(f"the largest distance takes up to {_MOST_VALUES} sets of parameters")
        return OverDraws(values, observations, likelihood, each, check_count("seed", seed, 0))
    parts = []
    for number, (one, rows) in enumerate(values.groups()):
        own = (draws, seed) if is_range else (each, seed + number)
        parts.append((sample_target(one, observations, likelihood, *own), len(rows) / len(values)))
    return _Few(parts, is_range)


class AfterCounts:
    """Further observations, given the counts of the present ones."""

    def __init__(
        self,
        process: Process,
        counts: Array,
        observations: int,
        likelihood: Likelihood | None,
        further: int,
        draws: int,
        seed: int,
    ) -> None:
        rng = np.random.default_rng(check_count("seed", seed, 0))
        values = ParameterDraws.of(process, math.prod(draws_shape(process)))
        rows = np.broadcast_to(counts, (len(values), len(counts)))
        self.process, given = values.at(0), Sample(values, rows, observations, likelihood)
        count = given.affordable_rows(rng, further, draws)
        # Each draw of the parameters is continued equally often.
        self._now = given.take(rng.permutation(len(values))[:count])
        repeated = np.tile(np.arange(len(self._now.counts)), count // len(self._now.counts))
        self._later = self._now.take(repeated).continued(rng, further)

    def distance(
        self, approximation: Builder, atoms: int, tolerance: float | None = None
    ) -> Distance:
        now, later = (each.log_ratios(approximation, atoms) for each in (self._now, self._later))
        return mean_of(-np.expm1(np.minimum(later - log_sum(now) + math.log(len(now)), 0)))

    def too_few_atoms(self, tolerance: float, total: float) -> int:
        in_use = (self._later.counts >= total).sum(axis=1)
        return max(int(np.quantile(in_use, max(1 - 2 * tolerance, 0), method="lower")) - 1, 0)
