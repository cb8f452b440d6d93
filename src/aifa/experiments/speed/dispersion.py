"""Effective draws of τ per second, against the paper's sampler in NumPy."""

import copy
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import pandas as pd

from aifa.experiments.dispersion.fit import aifa_prior
from aifa.experiments.dispersion.prepare import prepare
from aifa.experiments.speed.timing import Row, in_turns, over_runs, table
from aifa.inference.diagnostics import summarise
from aifa.inference.dispersion.chain import BLOCK, SAMPLERS, run_chain
from aifa.inference.dispersion.model import Prior, State, Tokens, as_tokens

_ATOMS, _PROCESS, _WORD_CONCENTRATION = 100, {"mass": 20.0}, 0.01
_SHAPES, _COMPARED = (0.7, 1.5), ("fast", "paper")


def _problem(shape: float, seed: int) -> tuple[Tokens, Prior]:
    data = prepare(shape, _PROCESS, 500, 600, 100, _WORD_CONCENTRATION, seed)["data"]
    return as_tokens(data["counts"], _ATOMS), aifa_prior(_PROCESS, _ATOMS, _WORD_CONCENTRATION)


def _mixing(shape: float, iterations: int, seed: int) -> tuple[State, list[float]]:
    """A converged state, and each sampler's effective draws in one chain from it."""
    problem, rng, effective = _problem(shape, seed), np.random.default_rng(seed), []
    start = run_chain(*problem, "fast", iterations // 10, seed)[1]
    for name in _COMPARED:
        state = copy.deepcopy(start)
        draws = [SAMPLERS[name](rng, state, *problem, BLOCK) for _ in range(0, iterations, BLOCK)]
        effective.append(summarise(np.concatenate(draws)[None, :iterations]).ess)
    return start, effective


def _seconds_per_iteration(shape: float, start: State, repeats: int, seed: int) -> pd.Series:
    problem, rng = _problem(shape, seed), np.random.default_rng(seed)
    blocks = {
        name: partial(SAMPLERS[name], rng, copy.deepcopy(start), *problem, BLOCK)
        for name in _COMPARED
    }
    return in_turns(repeats, **blocks).median() / BLOCK


def _gains(
    shape: float, start: State, effective: list[float], iterations: int, repeats: int, seed: int
) -> list[Row]:
    (ours, theirs), (fast, paper) = effective, _seconds_per_iteration(shape, start, repeats, seed)
    gains = ours / theirs, paper / fast
    return [
        Row(f"τ={shape}: effective draws a second", ours / iterations / fast, "draws"),
        Row(f"τ={shape}: effective draws of the baseline in all", theirs, "draws"),
        Row(f"τ={shape}: gain per iteration", gains[0], "times"),
        Row(f"τ={shape}: gain in time per iteration", gains[1], "times"),
        Row(f"τ={shape}: gain in effective draws a second", gains[0] * gains[1], "times", 70),
    ]


def measure(iterations: int, repeats: int, seed: int) -> dict[str, pd.DataFrame]:
    """Mixing does not depend on load, so its long chains run side by side, before the timing."""
    run_chain(*_problem(_SHAPES[0], seed), "fast", 1, seed)  # compiles, once for all processes
    cores = min(len(_SHAPES), int(os.environ.get("NUMBA_NUM_THREADS", 1)))
    with ProcessPoolExecutor(cores, get_context("spawn")) as pool:
        chains = list(pool.map(partial(_mixing, iterations=iterations, seed=seed), _SHAPES))
    rows = []
    for shape, chain in zip(_SHAPES, chains, strict=True):
        rows += over_runs(repeats, partial(_gains, shape, *chain, iterations, repeats, seed))
    return table(rows)
