"""Allocations drawn once from a process, at each of its parameter values, for many K to meet."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from aifa.error.allocations import Allocations
from aifa.error.distance import Distance, distance_on, sample_target
from aifa.error.parameter_draws import ParameterDraws, draws_shape
from aifa.error.search import Builder
from aifa.exceptions import InputError
from aifa.numerics.quadrature import Array
from aifa.processes.kinds import Process
from aifa.processes.likelihoods import Likelihood
from aifa.processes.parameters import with_floats
from aifa.processes.ranges import check_count

# More values than this are summed up by so many.
_MOST_VALUES = 16
_LEAST_DRAWS = 1000


def _rough_traits(draws: ParameterDraws, observations: int) -> Array:
    """About the expected number of traits or blocks, by which the draws are ranked."""
    values = draws.values
    discount = values.get("discount", 0.0)
    scale = values["rate"] if "rate" in values else values.get("concentration", 1.0) + discount
    growth = np.log1p(observations / scale)
    return values.get("mass", 1.0) * scale * growth * exprel(discount * growth)


def _representatives(
    draws: ParameterDraws, observations: int, is_range: bool
) -> list[tuple[Process, float]]:
    """Processes, and the share of the draws for which each stands."""
    table = np.column_stack(list(draws.values.values()))
    _, rows, repeats = np.unique(table, axis=0, return_index=True, return_counts=True)
    if len(rows) > _MOST_VALUES:
        if is_range:
            raise InputError(f"the largest distance takes up to {_MOST_VALUES} sets of parameters")
        # Most of the distance comes from the few draws with the most traits, so these get the
        # narrowest strata. Each stratum's middle draw stands for it.
        ranked = np.argsort(-_rough_traits(draws, observations), kind="stable")
        ends = np.unique(np.ceil(len(ranked) * np.linspace(0, 1, _MOST_VALUES + 1) ** 3))
        rows, repeats = ranked[(ends[:-1] + ends[1:]).astype(int) // 2], np.diff(ends)
    return [(draws.at(row), count / len(table)) for row, count in zip(rows, repeats, strict=True)]


@dataclass(frozen=True)
class Target:
    """The distance over several parameter values is their mean, or for a range their largest."""

    parts: list[tuple[Allocations, float]]
    is_range: bool

    @classmethod
    def of(
        cls,
        process: Process,
        observations: int,
        likelihood: Likelihood | None,
        draws: int,
        seed: int,
        is_range: bool = False,
    ) -> "Target":
        if not (shape := draws_shape(process)):
            known = with_floats(process, "choose_atoms")
            return cls([(sample_target(known, observations, likelihood, draws, seed), 1.0)], False)
        observations, draws = (
            check_count("observations", observations),
            check_count("draws", draws, 2),
        )
        values = ParameterDraws.of(process, math.prod(shape))
        chosen = _representatives(values, observations, is_range)
        each = draws if is_range else max(draws // len(chosen), min(draws, _LEAST_DRAWS))
        seeds = [seed + (0 if is_range else number) for number in range(len(chosen))]
        parts = [
            (sample_target(one, observations, likelihood, each, own_seed), share)
            for (one, share), own_seed in zip(chosen, seeds, strict=True)
        ]
        return cls(parts, is_range)

    @property
    def process(self) -> Process:
        """One of the processes."""
        return self.parts[0][0].process

    def distance(self, approximation: Builder, atoms: int) -> Distance:
        found = [distance_on(part, approximation(part.process, atoms)) for part, _ in self.parts]
        if self.is_range or len(found) == 1:
            return max(found, key=lambda distance: distance.upper_limit)
        weighted = np.array(found) * [[share] for _, share in self.parts]
        return Distance(float(weighted[:, 0].sum()), math.hypot(*weighted[:, 1]))

    def too_few_atoms(self, tolerance: float) -> int:
        """A K that the allocations pass so often that no prior with K atoms meets the tolerance."""
        most = 1
        for part, share in self.parts:
            level = max(1 - 2 * tolerance / (1 if self.is_range else share), 0)
            if level:
                most = max(most, int(np.quantile(part.traits, level, method="lower")))
        return most - 1
