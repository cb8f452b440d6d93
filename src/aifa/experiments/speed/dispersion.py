"""Effective draws of τ per second, against the paper's sampler in NumPy."""

import copy
import time

import numpy as np
import pandas as pd

from aifa.experiments.dispersion.fit import aifa_prior
from aifa.experiments.dispersion.prepare import prepare
from aifa.experiments.speed.timing import Row, table
from aifa.models.dispersion.chain import BLOCK, SAMPLERS, run_chain, summarise
from aifa.models.dispersion.model import as_tokens

_ATOMS, _PROCESS, _WORD_CONCENTRATION = 100, {"mass": 20.0}, 0.01


def measure(seconds: float, seed: int) -> dict[str, pd.DataFrame]:
    """Both samplers continue from one converged state, in turns, for `seconds` each."""
    rows = []
    for shape in (0.7, 1.5):
        counts = prepare(shape, _PROCESS, 500, 600, 100, _WORD_CONCENTRATION, seed)["data"][
            "counts"
        ]
        tokens, prior = as_tokens(counts, _ATOMS), aifa_prior(_PROCESS, _ATOMS, _WORD_CONCENTRATION)
        start = run_chain(tokens, prior, "fast", int(50 * seconds), seed)[1]
        rng, states = np.random.default_rng(seed), {name: copy.deepcopy(start) for name in SAMPLERS}
        spent, draws = dict.fromkeys(SAMPLERS, 0.0), {name: np.empty(0) for name in SAMPLERS}
        while min(spent.values()) < seconds:
            name, began = min(spent, key=spent.__getitem__), time.perf_counter()
            draws[name] = np.append(
                draws[name], SAMPLERS[name](rng, states[name], tokens, prior, BLOCK)
            )
            spent[name] += time.perf_counter() - began
        effective = {name: summarise(values[None]).ess for name, values in draws.items()}
        mixing = [effective[name] / len(draws[name]) for name in ("fast", "paper")]
        pace = [len(draws[name]) / spent[name] for name in ("fast", "paper")]
        gains = mixing[0] / mixing[1], pace[0] / pace[1]
        rows += [
            Row(f"τ={shape}: effective draws a second", mixing[0] * pace[0], "draws"),
            Row(f"τ={shape}: effective draws of the baseline in all", effective["paper"], "draws"),
            Row(f"τ={shape}: gain per iteration", gains[0], "times"),
            Row(f"τ={shape}: gain in time per iteration", gains[1], "times"),
            Row(f"τ={shape}: gain in effective draws a second", gains[0] * gains[1], "times", 20),
        ]
    return table(rows)
