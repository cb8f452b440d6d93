"""The denoising tables."""

from pathlib import Path

import numpy as np
import pandas as pd

from aifa.data.storage import read_arrays
from aifa.experiments.denoising.score import non_local_means, psnr
from aifa.experiments.denoising.statements import PAIR
from aifa.harness.evidence import summarise, trace_table
from aifa.harness.grid import CONTROL
from aifa.harness.trials import read_trials

INPUT, BASELINE = "noisy input", "non-local means"
GRID_POINT = ["image", "approximation", "atoms"]
_BETWEEN = ["image", "atoms", "trial", "approximation", "against", "psnr", "best_to_original"]


def of_fits(pictures: list[Path], fits: list[Path], trials: int) -> dict[str, pd.DataFrame]:
    data = {str(arrays["image"]): arrays for arrays in map(read_arrays, pictures)}
    scores, between = [], []
    earlier: dict[tuple, dict[str, tuple[np.ndarray, float]]] = {}
    for fit in read_trials(fits, trials):
        picture = data[fit["image"]]
        score = psnr(fit["output"], picture["clean"])
        scores.append(
            {key: fit[key] for key in ("image", "approximation", "atoms", "trial")}
            | {"psnr": score, "input_psnr": psnr(picture["noisy"], picture["clean"])}
            | {"atoms_used": (fit["counts"] > 0).sum(), "learned_noise": fit["noise"]}
        )
        case = (fit["image"], fit["atoms"], fit["trial"])
        # Each output is set against the first, and the control's against the truncation's too.
        for name, (output, other_score) in earlier.setdefault(case, {}).items():
            if name == next(iter(earlier[case])) or fit["approximation"] == CONTROL:
                closeness, best = psnr(fit["output"], output), max(score, other_score)
                between.append((*case, fit["approximation"], name, closeness, best))
        if not earlier[case] or fit["approximation"] == PAIR[1]:
            earlier[case][fit["approximation"]] = fit["output"], score
    return {"psnr": pd.DataFrame(scores), "between": pd.DataFrame(between, columns=_BETWEEN)}


def tabulate(
    pictures: list[Path], fits: list[Path], runs: list[Path], crops: list[Path], trials: int
) -> dict[str, pd.DataFrame]:
    baselines = [
        {
            "image": str(picture["image"]),
            "approximation": name,
            "psnr": psnr(output, picture["clean"]),
        }
        for picture in map(read_arrays, pictures)
        for name, output in [
            (INPUT, picture["noisy"]),
            (BASELINE, non_local_means(picture["noisy"], float(picture["noise"]))),
        ]
    ]
    tables = of_fits(pictures, fits, trials)
    summary = summarise(tables["psnr"], GRID_POINT, "psnr")
    return tables | {
        "summary": pd.concat([summary, pd.DataFrame(baselines)]),
        "traces": trace_table(read_trials(runs, trials)),
        "crops": trace_table(read_trials(crops, trials)),
    }
