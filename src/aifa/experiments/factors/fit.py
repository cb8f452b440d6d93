"""All trials of one grid point. Only the start labelled `ideal` sees the truth."""

from functools import cache
from pathlib import Path
from typing import Any

from aifa.approximations.registry import build
from aifa.data.checkpoints import Checkpoint
from aifa.data.storage import ArrayLikes, Arrays, read_arrays
from aifa.experiments.factors import accurate
from aifa.experiments.factors.prepare import FEATURE_SPREAD, NOISE
from aifa.experiments.factors.score import predictive, predictive_by_gaps
from aifa.harness.trials import run_trials
from aifa.inference.factors import compiled, svi
from aifa.inference.factors.schedule import Schedule
from aifa.inference.factors.start import Parameters, cold_start, draw_globals, start_from
from aifa.numerics.seeds import generator
from aifa.processes.families import BetaProcess


def ideal_start(data: Arrays, atoms: int) -> Parameters:
    return start_from(data["features"], data["assignments"], NOISE, FEATURE_SPREAD, atoms)


def score_fit(
    fitted: Parameters, data: Arrays, draws: int, seed: int, evaluations: int = 1
) -> float:
    """The mean of independent evaluations. The first is the one that published runs share."""
    sampled = draw_globals(generator(seed, "globals"), fitted, draws)
    total = predictive(generator(seed, "assignments"), data["test"], *sampled)
    rng = generator(seed, "evaluations")
    for _ in range(evaluations - 1):
        total += predictive_by_gaps(rng, data["test"], *draw_globals(rng, fitted, draws))
    return total / evaluations


def fit(
    data: Path,
    approximation: str,
    options: dict[str, Any],
    atoms: int,
    start: str,
    schedule: dict,
    predictive_draws: int,
    evaluations: int,
    accurate_sets: int,
    device: str | None,
    trials: list[int],
    seeds: list[int],
    checkpoint: Checkpoint,
) -> dict[str, Arrays]:
    arrays = read_arrays(data)
    process, points = BetaProcess(*arrays["process"].tolist()), arrays["training"]
    prior = build(approximation, process, atoms, **options).to_pyro()
    course = Schedule(**schedule)

    def first(seed: int) -> Parameters:
        if start == "ideal":
            return ideal_start(arrays, atoms)
        return cold_start(generator(seed, "start"), points, atoms)

    @cache
    def whole_batch(device: str) -> dict[int, Parameters]:
        starts, saved = [first(seed) for seed in seeds], checkpoint.part("batch")
        fitted = svi.fit(points, starts, prior, seeds, course, device, saved)
        return dict(zip(trials, fitted, strict=True))

    slopes = cache(lambda: compiled.slope_table(prior))

    def fit_one(trial: int, seed: int, own: Checkpoint) -> ArrayLikes:
        if device is None:
            q = compiled.fit(points, first(seed), slopes(), seed, course)
        else:
            q = whole_batch(device)[trial]
        return {
            "headline": score_fit(q, arrays, predictive_draws, seed, evaluations),
            **{name: getattr(q, name) for name in Parameters._fields[:-1]},
            "accurate": accurate.of_fit(generator(seed, "sets"), arrays["test"], q, accurate_sets),
        }

    label = {"concentration": process.concentration, "start": start, "approximation": approximation}
    return {"fits": run_trials(fit_one, label | {"atoms": atoms}, trials, seeds, checkpoint)}
