"""The denoising tables."""

from pathlib import Path

import pandas as pd

from aifa.data.storage import read_arrays
from aifa.experiments.denoising.score import non_local_means, psnr
from aifa.harness.evidence import summarise, trace_table
from aifa.harness.trials import read_trials

INPUT, BASELINE = "noisy input", "non-local means"
_BETWEEN = ["image", "atoms", "trial", "approximation", "against", "psnr", "best_to_original"]


def tabulate(
    pictures: list[Path], fits: list[Path], runs: list[Path], trials: int
) -> dict[str, pd.DataFrame]:
    data = {str(arrays["image"]): arrays for arrays in map(read_arrays, pictures)}
    scores, between, firsts = [], [], {}
    for fit in read_trials(fits, trials):
        picture = data[fit["image"]]
        score = psnr(fit["output"], picture["clean"])
        scores.append(
            {key: fit[key] for key in ("image", "approximation", "atoms", "trial")}
            | {"psnr": score, "input_psnr": psnr(picture["noisy"], picture["clean"])}
            | {"atoms_used": (fit["counts"] > 0).sum(), "learned_noise": fit["noise"]}
        )
        case = (fit["image"], fit["atoms"], fit["trial"])
        if case not in firsts:
            firsts[case] = fit["approximation"], fit["output"], score
        else:
            name, output, first_score = firsts[case]
            closeness = psnr(fit["output"], output)
            between.append((*case, fit["approximation"], name, closeness, max(score, first_score)))

    baselines = [
        {"image": image, "approximation": name, "psnr": psnr(output, picture["clean"])}
        for image, picture in data.items()
        for name, output in [
            (INPUT, picture["noisy"]),
            (BASELINE, non_local_means(picture["noisy"], float(picture["noise"]))),
        ]
    ]
    summary = summarise(pd.DataFrame(scores), ["image", "approximation", "atoms"], "psnr")
    return {
        "summary": pd.concat([summary, pd.DataFrame(baselines)]),
        "psnr": pd.DataFrame(scores),
        "between": pd.DataFrame(between, columns=_BETWEEN),
        "traces": trace_table(read_trials(runs, trials)),
    }
