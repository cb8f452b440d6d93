"""Long chains on small and very noisy pictures, where the chains have time to mix."""

from pathlib import Path

import numpy as np
from skimage.transform import resize_local_mean

from aifa.approximations.registry import build
from aifa.data.checkpoints import Checkpoint
from aifa.data.storage import ArrayLikes, Arrays, read_arrays
from aifa.experiments.denoising.prepare import add_noise
from aifa.experiments.denoising.score import psnr, scored_sweeps
from aifa.harness.trials import run_trials
from aifa.inference.dictionary.chain import Chain
from aifa.numerics.seeds import derive_seed
from aifa.processes.families import BetaProcess


def fit(
    picture: Path,
    approximation: str,
    atoms: int,
    kind: str,
    side: int,
    noise: float,
    mass: float,
    concentration: float,
    first_round_sweeps: int,
    sweeps: int,
    trials: list[int],
    seeds: list[int],
    checkpoint: Checkpoint,
) -> dict[str, Arrays]:
    """`kind` is `centre` for a central crop, or `whole` for all of the picture, reduced.

    Each trial has its own noise, which the approximations share.
    """
    data = read_arrays(picture)
    corner = (len(data["clean"]) - side) // 2
    clean = data["clean"][corner : corner + side, corner : corner + side]
    if kind == "whole":
        clean = resize_local_mean(data["clean"], (side, side)).astype(np.float32)
    prior = build(approximation, BetaProcess(mass, concentration), atoms)
    scored = scored_sweeps(sweeps)

    def fit_one(trial: int, seed: int, own: Checkpoint) -> ArrayLikes:
        noisy = add_noise(clean, noise, derive_seed(seed, "noise"))
        chain, scores, used = Chain(noisy[:, :, None], prior, seed), [], []
        chain.introduce_patches(first_round_sweeps)
        for number in range(sweeps):
            output = chain.sweep(number)
            if number + 1 in scored:
                scores.append(psnr(output[:, :, 0], clean))
                used.append(np.count_nonzero(chain.codes().any(axis=0)))
        return {"headline": scores[-1], "sweep": scored, "psnr": scores, "atoms_used": used}

    label = {"image": data["image"], "kind": kind, "side": side, "approximation": approximation}
    return {"fits": run_trials(fit_one, label, trials, seeds, checkpoint)}
