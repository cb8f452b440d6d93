"""The posterior of τ on many data sets, each drawn afresh and fitted by one chain."""

from typing import Any

import numpy as np

from aifa.data.checkpoints import Checkpoint
from aifa.data.storage import ArrayLikes, Arrays
from aifa.experiments.dispersion.fit import aifa_prior
from aifa.experiments.dispersion.prepare import prepare
from aifa.harness.trials import run_trials
from aifa.inference.dispersion.chain import run_chain
from aifa.inference.dispersion.model import as_tokens
from aifa.numerics.seeds import derive_seed


def fit(
    data: dict[str, Any],
    atoms: int,
    warmup: int,
    iterations: int,
    sampler: str,
    drop_rate_prior: bool,
    trials: list[int],
    seeds: list[int],
    checkpoint: Checkpoint,
) -> dict[str, Arrays]:
    prior = aifa_prior(data["process"], atoms, data["word_concentration"], drop_rate_prior)

    def fit_one(trial: int, seed: int, own: Checkpoint) -> ArrayLikes:
        counts = prepare(**data, seed=derive_seed(seed, "data"))["data"]["counts"]
        shapes, _ = run_chain(
            as_tokens(np.asarray(counts), atoms), prior, sampler, warmup + iterations, seed, own
        )
        return {"headline": np.median(shapes[warmup:]), "shapes": shapes[warmup:]}

    label = {"truth": data["shape"], "atoms": atoms}
    return {"fits": run_trials(fit_one, label, trials, seeds, checkpoint)}
