"""Collapsed and blocked Gibbs sampling, with a Metropolis step for the concentration.

That step integrates the weights out. It moves on a fine lattice of log α, so that a prior which
builds tables does so once for each value.
"""

import math
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from aifa.approximations.registry import build
from aifa.data.checkpoints import Checkpoint
from aifa.data.storage import ArrayLikes, read_arrays
from aifa.experiments.fidelity import score
from aifa.experiments.fidelity.cases import Case, CaseFields
from aifa.experiments.fidelity.engines.model import COLLAPSED, RATE, SHAPE, run_chains
from aifa.inference.mixture.samplers import Blocked, Collapsed
from aifa.numerics.seeds import generator

_SPACING, _LOWEST, _HIGHEST, _JUMP = 0.1, -70, 40, 12.0
_THINNING = 5


def _move(rng: np.random.Generator, place: int, log_evidence: Callable[[int], float]) -> int:
    def log_density(at: int) -> float:
        return SHAPE * at * _SPACING - RATE * math.exp(at * _SPACING) + log_evidence(at)

    other = place + round(_JUMP * rng.standard_normal())
    if not _LOWEST <= other <= _HIGHEST:
        return place
    return other if log_density(other) - log_density(place) > -rng.standard_exponential() else place


def chain_maker(
    case: Case, name: str | None, atoms: int, points: NDArray, test: NDArray, draws: int
) -> Callable[[int], ArrayLikes]:
    """Without a name it samples the infinite model. A chain first warms up for a fifth as long."""

    @cache
    def prior_at(place: int):  # type: ignore[no-untyped-def]  # a process, or any class of a user's
        parameters = [math.exp(place * _SPACING), *case.parameters[1:]]
        process = case._replace(parameters=parameters).process
        return build(name, process, atoms) if name else process

    def sweep(rng: np.random.Generator, sampler: Blocked | Collapsed, place: int) -> int:
        counts = sampler.prior_counts if isinstance(sampler, Blocked) else sampler.counts
        if isinstance(sampler, Blocked):
            place = _move(rng, place, lambda at: prior_at(at).log_evidence(counts))
            sampler.prior = prior_at(place)
        else:
            place = _move(rng, place, lambda at: prior_at(at).log_eppf(counts[counts > 0]))
            sampler.process = prior_at(place)
        sampler.step()
        return place

    def fit_one(seed: int) -> ArrayLikes:
        rng, place, seconds, densities = generator(seed, "chain"), 0, 0.0, np.zeros(())
        sampler = (Blocked if name else Collapsed)(rng, points, prior_at(place))
        for _ in range(draws // 5):
            place = sweep(rng, sampler, place)
        in_use, places, scored = np.empty(draws, np.int32), np.empty(draws), 0
        for number in range(draws):
            started = time.process_time()
            places[number] = place = sweep(rng, sampler, place)
            seconds += time.process_time() - started
            in_use[number] = sampler.in_use
            if number % _THINNING == 0:
                densities = densities + score.mixture_densities(sampler.draw(), test)
                scored += 1
        return {
            "in_use": in_use,
            "concentration": np.exp(places * _SPACING),
            "densities": densities / scored,
            "work": draws,
            "divergences": 0,
            "seconds": seconds,
        }

    return fit_one


def fit(
    data: Path,
    case: CaseFields,
    point: tuple[str, str, int],
    length: int,
    trials: list[int],
    seeds: list[int],
    checkpoint: Checkpoint,
) -> dict[str, object]:
    arrays, problem, (engine, name, atoms) = read_arrays(data), Case(*case), point
    finite = None if engine == COLLAPSED else name
    fit_one = chain_maker(problem, finite, atoms, arrays["training"], arrays["test"], length)
    return run_chains(fit_one, problem, point, trials, seeds, checkpoint)
