"""The fits. The sampler sees the noisy picture alone; the clean one only scores its output."""

from pathlib import Path

import numpy as np

from aifa.approximations.registry import build
from aifa.data.checkpoints import Checkpoint
from aifa.data.storage import ArrayLikes, Arrays, read_arrays
from aifa.experiments.denoising.score import psnr
from aifa.harness.trials import STATE, read_state, run_trials
from aifa.inference.dictionary.chain import Chain
from aifa.processes.families import BetaProcess


def _sample(
    chain: Chain, saved: Arrays | None, sweeps: int, clean: np.ndarray, checkpoint: Checkpoint
) -> list[float]:
    """Continue to the given number of sweeps. Returns the PSNR after each."""
    scores = [] if saved is None else saved["scores"].tolist()
    if saved is not None:
        chain.restore(saved)
    while len(scores) < sweeps:
        scores.append(psnr(chain.sweep(len(scores))[:, :, 0], clean))
        checkpoint.save_if_due(lambda: {**chain.snapshot(), "scores": scores})
    return scores


def fit(
    picture: Path,
    approximation: str,
    atoms: int,
    mass: float,
    concentration: float,
    first_round_sweeps: int,
    sweeps: int,
    keep_state: bool,
    device: str | None,
    trials: list[int],
    seeds: list[int],
    checkpoint: Checkpoint,
) -> dict[str, Arrays]:
    """Patches are introduced gradually, and then swept `sweeps` times."""
    data = read_arrays(picture)
    prior = build(approximation, BetaProcess(mass, concentration), atoms)

    def fit_one(trial: int, seed: int, own: Checkpoint) -> ArrayLikes:
        chain, saved = Chain(data["noisy"][:, :, None], prior, seed, device), own.load()
        if saved is None:
            chain.introduce_patches(first_round_sweeps)
        scores = _sample(chain, saved, sweeps, data["clean"], own)
        state = chain.snapshot()
        return {
            "headline": scores[-1],
            "output": state["output"][:, :, 0],
            "dictionary": state["dictionary"],
            "counts": np.count_nonzero(state["codes"], axis=0),
            "noise": 255 / np.sqrt(state["noise_precision"]),
            **{STATE + name: value for name, value in state.items() if keep_state},
        }

    label = {"image": data["image"], "approximation": approximation, "atoms": atoms}
    return {"fits": run_trials(fit_one, label, trials, seeds, checkpoint)}


def trace(
    picture: Path,
    sources: list[Path],
    start: str,
    approximation: str,
    atoms: int,
    mass: float,
    concentration: float,
    sweeps: int,
    device: str | None,
    trials: list[int],
    seeds: list[int],
    checkpoint: Checkpoint,
) -> dict[str, Arrays]:
    """All patches from the first sweep, starting cold or from the same trial in `sources`."""
    data = read_arrays(picture)
    prior = build(approximation, BetaProcess(mass, concentration), atoms)

    def fit_one(trial: int, seed: int, own: Checkpoint) -> ArrayLikes:
        chain, first = Chain(data["noisy"][:, :, None], prior, seed, device), []
        if sources:
            state = read_state(sources, trial)
            chain.restore(state, largest_first=True)
            first = [psnr(state["output"][:, :, 0], data["clean"])]
        scores = first + _sample(chain, own.load(), sweeps, data["clean"], own)
        numbers = np.arange(1 - len(first), sweeps + 1)
        return {"headline": scores[-1], "sweep": numbers, "psnr": scores}

    label = {"image": data["image"], "approximation": approximation, "start": start}
    return {"fits": run_trials(fit_one, label, trials, seeds, checkpoint)}
