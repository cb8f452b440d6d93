"""The denoising tables."""

from pathlib import Path

import numpy as np
import pandas as pd

from aifa.audit.table_specs import Summary, TableSpec
from aifa.data.storage import read_arrays
from aifa.experiments.denoising.plan import FIT, STARTS, Denoising
from aifa.experiments.denoising.score import non_local_means, psnr
from aifa.harness.evidence import summarise, trace_table
from aifa.harness.grid import CONTROL
from aifa.harness.trials import read_trials

INPUT, BASELINE = "noisy input", "non-local means"
_GRID_POINT = ["image", "approximation", "atoms"]
_BETWEEN = ["image", "atoms", "trial", "approximation", "against", "psnr", "best_to_original"]


def _of_fits(pictures: list[Path], fits: list[Path], trials: int) -> dict[str, pd.DataFrame]:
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
        if not earlier[case] or fit["approximation"] == Denoising.pair[1]:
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
    tables = _of_fits(pictures, fits, trials)
    summary = summarise(tables["psnr"], _GRID_POINT, "psnr")
    return tables | {
        "summary": pd.concat([summary, pd.DataFrame(baselines)]),
        "traces": trace_table(read_trials(runs, trials)),
        "crops": trace_table(read_trials(crops, trials)),
    }


_ROW = (*_GRID_POINT, "trial")
TABLE_SPECS = {
    "psnr": TableSpec(
        _ROW,
        "psnr",
        "fits",
        lambda refit: _of_fits(refit.data, refit.fits, refit.settings["trials"])["psnr"],
        FIT,
    ),
    "between": TableSpec(
        (*_ROW, "against"),
        "psnr",
        "fits",
        lambda refit: _of_fits(refit.data, refit.fits, refit.settings["trials"])["between"],
        FIT,
        # Every approximation of one picture and K.
        cell=lambda path: (path.parts[-4], path.parts[-2]),
    ),
    "traces": TableSpec(
        ("image", "approximation", "start", "sweep", "trial"),
        "psnr",
        "runs",
        lambda refit: trace_table(read_trials(refit.fits, refit.settings["trials"])),
        STARTS,
    ),
    "crops": TableSpec(
        ("image", "kind", "side", "approximation", "sweep", "trial"),
        "psnr",
        "crops",
        lambda refit: trace_table(read_trials(refit.fits, refit.settings["trials"])),
        ("side", "mass", "concentration", "first_round_sweeps", "starts.atoms", "crops.noise"),
        tolerance=0.1,
    ),
}
SUMMARIES = {
    "summary": Summary(
        "psnr", (*_GRID_POINT,), lambda rows, _: summarise(rows, _GRID_POINT, "psnr")
    )
}
