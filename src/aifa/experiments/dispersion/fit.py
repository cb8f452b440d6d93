"""One chain. It sees the counts alone."""

from pathlib import Path

import numpy as np

from aifa.approximations.automated import AIFA
from aifa.data.checkpoints import Checkpoint
from aifa.data.storage import ArrayLikes, read_arrays
from aifa.inference.dispersion.chain import run_chain, topic_counts
from aifa.inference.dispersion.model import Prior, as_tokens, make_prior
from aifa.processes.families import XgammaProcess


def aifa_prior(
    process: dict[str, float], atoms: int, word_concentration: float, drop_rate_prior: bool = False
) -> Prior:
    prior = make_prior(
        lambda shape: AIFA(XgammaProcess(shape=shape, **process), atoms), word_concentration
    )
    return prior._replace(normaliser=0 * prior.normaliser) if drop_rate_prior else prior


def fit(
    data: Path,
    process: dict[str, float],
    word_concentration: float,
    atoms: int,
    chain: int,
    warmup: int,
    iterations: int,
    sampler: str,
    drop_rate_prior: bool,
    seed: int,
    checkpoint: Checkpoint,
) -> dict[str, ArrayLikes]:
    arrays = read_arrays(data)
    tokens = as_tokens(arrays["counts"], atoms)
    prior = aifa_prior(process, atoms, word_concentration, drop_rate_prior)
    shapes, state = run_chain(tokens, prior, sampler, warmup + iterations, seed, checkpoint)
    label: ArrayLikes = {"truth": arrays["shape"], "atoms": atoms, "chain": chain, "warmup": warmup}
    drawn = {
        "shapes": shapes,
        "topic_counts": topic_counts(state, tokens),
        "log_rates": state.log_rates,
    }
    return {"fits": {**label, **drawn, "headline": np.median(shapes[warmup:])}}
