"""All trials of one grid point. Only the start labelled `ideal` sees the truth."""

from pathlib import Path
from typing import Any

import numpy as np

from aifa.approximations.registry import build
from aifa.data.checkpoints import Checkpoint
from aifa.data.storage import Arrays, read_arrays
from aifa.experiments.factors import accurate
from aifa.experiments.factors.prepare import FEATURE_SPREAD, NOISE
from aifa.experiments.factors.score import predictive
from aifa.harness.trials import stack
from aifa.inference.factors import svi
from aifa.inference.factors.start import Parameters, cold_start, start_from
from aifa.numerics.seeds import generator
from aifa.processes.families import BetaProcess


def ideal_start(data: Arrays, atoms: int) -> Parameters:
    return start_from(data["features"], data["assignments"], NOISE, FEATURE_SPREAD, atoms)


def score_fit(fitted: Parameters, data: Arrays, draws: int, seed: int) -> float:
    sampled = svi.draw_globals(generator(seed, "globals"), fitted, draws)
    return predictive(generator(seed, "assignments"), data["test"], *sampled)


def fit(
    data: Path,
    approximation: str,
    options: dict[str, Any],
    atoms: int,
    start: str,
    schedule: dict,
    predictive_draws: int,
    accurate_sets: int,
    device: str,
    trials: list[int],
    seeds: list[int],
    checkpoint: Checkpoint,
) -> dict[str, Arrays]:
    arrays = read_arrays(data)
    process, points = BetaProcess(*arrays["process"].tolist()), arrays["training"]
    prior = build(approximation, process, atoms, **options).to_pyro()
    starts = [
        ideal_start(arrays, atoms)
        if start == "ideal"
        else cold_start(generator(seed, "start"), points, atoms)
        for seed in seeds
    ]
    fitted = svi.fit(points, starts, prior, seeds, svi.Schedule(**schedule), device, checkpoint)
    scores = [score_fit(q, arrays, predictive_draws, s) for q, s in zip(fitted, seeds, strict=True)]
    results = {
        name: np.array([getattr(q, name) for q in fitted]) for name in Parameters._fields[:-1]
    }
    results["accurate"] = np.array(
        [
            accurate.of_fit(generator(s, "sets"), arrays["test"], q, accurate_sets)
            for q, s in zip(fitted, seeds, strict=True)
        ]
    )
    label = {"concentration": process.concentration, "start": start, "approximation": approximation}
    return {"fits": stack(label | {"atoms": atoms}, trials, {"headline": scores, **results})}
