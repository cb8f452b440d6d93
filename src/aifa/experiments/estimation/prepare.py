"""IBP draws, kept as the number of columns with each sum."""

import numpy as np

from aifa.data.storage import Arrays
from aifa.harness.trials import stack
from aifa.processes.families import BetaProcess
from aifa.processes.ibp import IBP


def draw_sums(truth: dict[str, float], observations: int, seed: int) -> np.ndarray:
    return IBP(BetaProcess(**truth)).draw(np.random.default_rng(seed), observations).sum(axis=0)


def prepare(
    sweep: str, truth: dict[str, float], observations: int, trials: list[int], seeds: list[int]
) -> dict[str, Arrays]:
    sums = (draw_sums(truth, observations, seed) for seed in seeds)
    histograms = [np.bincount(drawn, minlength=observations + 1) for drawn in sums]
    label = {"sweep": sweep, "truth": truth[sweep.split()[0]]}
    return {"matrices": stack(label, trials, {"histogram": histograms})}
