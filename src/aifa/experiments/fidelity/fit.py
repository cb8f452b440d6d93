"""The chains of one cell. Test points only score a draw, and never change one."""

import math
import time
from pathlib import Path
from typing import Any

import numpy as np

from aifa.approximations.registry import build
from aifa.data.checkpoints import Checkpoint
from aifa.data.storage import read_arrays
from aifa.experiments.fidelity import score
from aifa.experiments.fidelity.cases import EXACT, MIXTURE, NOISE, SECOND, SPREAD, Case
from aifa.harness.trials import run_trials
from aifa.inference.features import samplers as features
from aifa.inference.mixture import samplers as mixture
from aifa.numerics.seeds import generator

# Kept draws are thinned until about this many make one effective draw.
_KEPT_PER_EFFECTIVE = 5
_BATCHES = 10


def _start(rng: np.random.Generator, case: Case, points: np.ndarray, prior: Any) -> Any:
    model: Any = mixture if case.model == MIXTURE else features
    given = [points] if case.model == MIXTURE else [points, features.Variances(SPREAD, NOISE)]
    return (
        model.Blocked(rng, *given, prior) if prior else model.Collapsed(rng, *given, case.process)
    )


def _warm_up(sampler: Any, least: int, most: int) -> float:
    """Doubles its length until it has seen the chain forget. Returns the autocorrelation time.

    The estimate is rough and errs low, and only sets the thinning: some samplers need a hundred
    times the steps of others, and no kept draw may decide how many.
    """
    length = math.ceil(least / _BATCHES)
    while True:
        in_use = np.array([_advance(sampler, 1) for _ in range(_BATCHES * length)])
        means = in_use.reshape(_BATCHES, length).mean(axis=1)
        memory = length * means.var(ddof=1) / in_use.var() if np.ptp(in_use) else 0.0
        if 4 * memory <= length or 2 * len(in_use) > most:
            return memory
        length *= 2


def _advance(sampler: Any, steps: int) -> int:
    for _ in range(steps):
        sampler.step()
    return sampler.in_use


def fit(
    data: Path,
    case: list[Any],
    approximation: str,
    atoms: int,
    warmup: int,
    kept: int,
    most_thinning: int,
    trials: list[int],
    seeds: list[int],
    checkpoint: Checkpoint,
) -> dict[str, Any]:
    arrays, problem = read_arrays(data), Case(*case)
    finite = approximation not in (EXACT, SECOND)
    prior = build(approximation, problem.process, atoms) if finite else None
    read = score.of_mixture if problem.model == MIXTURE else score.of_features
    above = np.triu_indices(len(arrays["training"]), 1)

    def fit_one(chain: int, seed: int, own: Checkpoint) -> dict[str, Any]:
        sampler = _start(generator(seed, "chain"), problem, arrays["training"], prior)
        memory = _warm_up(sampler, warmup, kept * most_thinning // 5)
        thinning = min(max(math.ceil(memory / _KEPT_PER_EFFECTIVE), 1), most_thinning)
        rng, in_use, seconds = generator(seed, "score"), np.empty(kept, np.int32), 0.0
        pairs, densities = np.zeros(()), np.zeros(())
        for number in range(kept):
            started = time.process_time()
            in_use[number] = _advance(sampler, thinning)
            seconds += time.process_time() - started
            shared, density = read(rng, sampler.draw(), arrays["test"])
            pairs, densities = pairs + shared, densities + density
        means = {"pairs": pairs[above] / kept, "densities": densities / kept}
        return {
            "headline": in_use.mean(),
            "in_use": in_use,
            **means,
            "thinning": thinning,
            "seconds": seconds,
        }

    cell = problem.label | {"approximation": approximation, "atoms": atoms}
    fits = run_trials(fit_one, cell, trials, seeds, checkpoint)
    # Times differ from run to run, so they have a file of their own.
    seconds = dict(zip(trials, fits.pop("seconds").tolist(), strict=True))
    return {"fits": fits, "timing": cell | {"seconds": seconds}}
