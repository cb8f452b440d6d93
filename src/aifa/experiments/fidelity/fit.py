"""The chains of one grid point. Test points only score a draw, and never change one."""

import math
import time
from pathlib import Path
from typing import Any

import numpy as np

from aifa.approximations.registry import build
from aifa.data.checkpoints import Checkpoint
from aifa.data.storage import ArrayLikes, read_arrays
from aifa.experiments.fidelity import score
from aifa.experiments.fidelity.cases import EXACT, NOISE, SECOND, SPREAD, Case, CaseFields
from aifa.experiments.fidelity.reweight import tally
from aifa.harness.trials import run_trials
from aifa.inference.features import samplers as features
from aifa.inference.mixture import samplers as mixture
from aifa.numerics.seeds import generator
from aifa.processes.families import BetaProcess

# Kept draws are thinned until about this many make one effective draw.
_KEPT_PER_EFFECTIVE = 5
_BATCHES = 10


Sampler = mixture.Blocked | mixture.Collapsed | features.Blocked | features.Collapsed


def start(rng: np.random.Generator, case: Case, points: np.ndarray, prior: Any) -> Sampler:
    """Which protocol `prior` meets depends on the case. The infinite model has None."""
    process, variances = case.process, features.Variances(SPREAD, NOISE)
    if not isinstance(process, BetaProcess):
        if prior:
            return mixture.Blocked(rng, points, prior)
        return mixture.Collapsed(rng, points, process)
    if prior:
        return features.Blocked(rng, points, variances, prior)
    return features.Collapsed(rng, points, variances, process)


def _warm_up(sampler: Sampler, least: int, most: int) -> float:
    """Doubles its length until it has seen the chain forget. Returns the autocorrelation time.

    The estimate is rough and errs low, and only sets the thinning: some samplers need a hundred
    times the steps of others, and no kept draw may decide how many.
    """
    length = math.ceil(least / _BATCHES)
    while True:
        in_use = np.array([advance(sampler, 1) for _ in range(_BATCHES * length)])
        means = in_use.reshape(_BATCHES, length).mean(axis=1)
        autocorrelation_time = length * means.var(ddof=1) / in_use.var() if np.ptp(in_use) else 0.0
        if 4 * autocorrelation_time <= length or 2 * len(in_use) > most:
            return autocorrelation_time
        length *= 2


def advance(sampler: Sampler, steps: int) -> int:
    for _ in range(steps):
        sampler.step()
    return sampler.in_use


def fit(
    data: Path,
    case: CaseFields,
    approximation: str,
    atoms: int,
    warmup: int,
    kept: int,
    most_thinning: int,
    trials: list[int],
    seeds: list[int],
    checkpoint: Checkpoint,
) -> dict[str, object]:
    arrays, problem = read_arrays(data), Case(*case)
    finite = approximation not in (EXACT, SECOND)
    prior = build(approximation, problem.process, atoms) if finite else None
    above = np.triu_indices(len(arrays["training"]), 1)

    def fit_one(chain: int, seed: int, own: Checkpoint) -> ArrayLikes:
        sampler = start(generator(seed, "chain"), problem, arrays["training"], prior)
        autocorrelation_time = _warm_up(sampler, warmup, kept * most_thinning // 5)
        thinning = min(max(math.ceil(autocorrelation_time / _KEPT_PER_EFFECTIVE), 1), most_thinning)
        rng, in_use, seconds = generator(seed, "score"), np.empty(kept, np.int32), 0.0
        pairs, densities, tallies = np.zeros(()), np.zeros(()), []
        for number in range(kept):
            started = time.process_time()
            in_use[number] = advance(sampler, thinning)
            seconds += time.process_time() - started
            shared, density = score.of_draw(rng, sampler.draw(), arrays["test"])
            pairs, densities = pairs + shared, densities + density
            if approximation == EXACT:
                tallies.append(tally(sampler.counts, len(arrays["training"])))
        means = {"pairs": pairs[above] / kept, "densities": densities / kept}
        return {
            "headline": in_use.mean(),
            "in_use": in_use,
            **means,
            "tallies": np.array(tallies, np.uint16),
            "thinning": thinning,
            "seconds": seconds,
        }

    label = problem.label | {"approximation": approximation, "atoms": atoms}
    fits = run_trials(fit_one, label, trials, seeds, checkpoint)
    # Times differ from run to run, so they have a file of their own.
    seconds = dict(zip(trials, fits.pop("seconds").tolist(), strict=True))
    return {"fits": fits, "timing": label | {"seconds": seconds}}
