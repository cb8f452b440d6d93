"""The factor tables."""

from pathlib import Path

import numpy as np
import pandas as pd

from aifa.data.storage import read_arrays
from aifa.experiments.evidence import summarise
from aifa.experiments.factors.ceiling import predictive_ceiling
from aifa.experiments.factors.score import predictive_of_truth
from aifa.experiments.trials import read_trials

TRUTH, CEILING = "true parameters", "true parameters, more draws"
_CELL = ["concentration", "start", "approximation", "atoms"]


def _scores(paths: list[Path], trials: int) -> pd.DataFrame:
    fits = pd.DataFrame(read_trials(paths, trials), columns=[*_CELL, "trial", "headline"])
    return fits.rename(columns={"headline": "predictive"})


def tabulate(
    data: list[Path],
    fits: list[Path],
    tuned: list[Path],
    variants: dict[str, list[float]],
    trials: int,
    tuning_trials: int,
    predictive_draws: int,
    seed: int,
) -> dict[str, pd.DataFrame]:
    scores = _scores(fits, trials)
    summary = summarise(scores, _CELL, "predictive")
    summary["best"] = scores.groupby(_CELL, sort=False)["predictive"].max().to_numpy()
    truths = [
        {"concentration": arrays["process"][1], "approximation": name}
        | {"predictive": estimate(np.random.default_rng(seed), arrays, predictive_draws)}
        for arrays in map(read_arrays, data)
        for name, estimate in [(TRUTH, predictive_of_truth), (CEILING, predictive_ceiling)]
    ]
    tuning = [
        _scores([path for path in tuned if path.parts[-3] == folder], tuning_trials).assign(
            offset=offset, width_power=power
        )
        for folder, (offset, power) in variants.items()
    ]
    columns = ["offset", "width_power", "atoms", "trial", "predictive"]
    return {
        "summary": pd.concat([summary, pd.DataFrame(truths)]),
        "predictive": scores,
        "tuning": pd.concat(tuning)[columns].sort_values(columns[:4]),
    }
