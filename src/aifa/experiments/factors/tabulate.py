"""The factor tables."""

from pathlib import Path

import numpy as np
import pandas as pd

from aifa.data.storage import Arrays, read_arrays
from aifa.experiments.factors import accurate
from aifa.experiments.factors.score import predictive_of_truth
from aifa.harness.evidence import summarise
from aifa.harness.trials import read_trials

TRUTH, CEILING, GAUSSIAN = "true parameters", "true parameters, more draws", "one Gaussian"
GRID_POINT = ["concentration", "start", "approximation", "atoms"]
SETTING = ("offset", "width_power", "atoms", "trial")


def scores_table(paths: list[Path], trials: int, gaussians: dict[float, float]) -> pd.DataFrame:
    return pd.DataFrame(
        {key: fit[key] for key in (*GRID_POINT, "trial")}
        | {"predictive": fit["headline"]}
        | {"above_gaussian": fit["accurate"] - gaussians[fit["concentration"]]}
        | {"noise": np.exp(fit["noise_shape"] - fit["noise_rate"]).item()}
        for fit in read_trials(paths, trials)
    )


def summary_table(scores: pd.DataFrame) -> pd.DataFrame:
    grid_points = scores.groupby(GRID_POINT, sort=False)
    summary, means = summarise(scores, GRID_POINT, "predictive"), ["above_gaussian", "noise"]
    summary["best"] = grid_points["predictive"].max().to_numpy()
    summary[means] = grid_points[means].mean().to_numpy()
    return summary


def _references(data: Arrays, draws: int, sets: int, seed: int) -> pd.DataFrame:
    gaussian = accurate.of_gaussian(data)
    ceiling = accurate.of_truth(np.random.default_rng(seed), data, 10 * sets)
    rows = [
        (TRUTH, predictive_of_truth(np.random.default_rng(seed), data, draws), np.nan),
        (CEILING, ceiling, ceiling - gaussian),
        (GAUSSIAN, gaussian, 0.0),
    ]
    table = pd.DataFrame(rows, columns=["approximation", "predictive", "above_gaussian"])
    return table.assign(concentration=data["process"][1])


def tabulate(
    data: list[Path],
    fits: list[Path],
    tuned: list[Path],
    variants: dict[str, list[float]],
    trials: int,
    most_cold_trials: int,
    tuning_trials: int,
    predictive_draws: int,
    accurate_sets: int,
    seed: int,
) -> dict[str, pd.DataFrame]:
    references = pd.concat(
        _references(read_arrays(path), predictive_draws, accurate_sets, seed) for path in data
    )
    gaussians = gaussian_scores(data)
    scores = scores_table(fits, trials, gaussians)
    scores = scores[(scores["start"] != "cold") | (scores["trial"] <= most_cold_trials)]
    return {
        "summary": pd.concat([summary_table(scores), references]),
        "predictive": scores,
        "tuning": tuning_table(tuned, variants, tuning_trials, gaussians),
    }


def gaussian_scores(data: list[Path]) -> dict[float, float]:
    return {arrays["process"][1]: accurate.of_gaussian(arrays) for arrays in map(read_arrays, data)}


def tuning_table(
    tuned: list[Path], variants: dict[str, list[float]], trials: int, gaussians: dict[float, float]
) -> pd.DataFrame:
    tables = []
    for path in tuned:
        offset, power = variants[path.parts[-3]]
        tables.append(
            scores_table([path], trials, gaussians).assign(offset=offset, width_power=power)
        )
    return pd.concat(tables)[[*SETTING, "predictive", "above_gaussian"]].sort_values(list(SETTING))
