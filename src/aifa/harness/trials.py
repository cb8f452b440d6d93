"""Several trials of one cell in one file. An array's first axis is the trial.

Every fit holds a `headline`, the figure by which `aifa verify` compares refits across platforms.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from aifa.data.checkpoints import Checkpoint
from aifa.data.storage import Arrays, read_arrays
from aifa.exceptions import FitError

# Arrays with this prefix serve warm starts, and are large.
STATE = "state_"


def stack(label: Mapping[str, Any], trials: Sequence[int], fits: Mapping[str, Any]) -> Arrays:
    """The file's arrays: the cell's label for each trial, and the fits, which must be finite."""
    for name, values in fits.items():
        for trial, value in zip(trials, values, strict=True):
            if np.asarray(value).dtype.kind == "f" and not np.isfinite(value).all():
                raise FitError(f"trial {trial}: {name} is not finite")
    labels = {key: [value] * len(trials) for key, value in label.items()}
    return {key: np.asarray(value) for key, value in {**labels, "trial": trials, **fits}.items()}


def run_trials(
    fit_one: Callable[[int, int, Checkpoint], Mapping[str, Any]],
    label: Mapping[str, Any],
    trials: Sequence[int],
    seeds: Sequence[int],
    checkpoint: Checkpoint,
) -> Arrays:
    """Call `fit_one(trial, seed, checkpoint)` for each trial that is not already saved."""
    fits = {name: list(values) for name, values in (checkpoint.load() or {}).items()}
    done = len(next(iter(fits.values()), []))
    for trial, seed in zip(trials[done:], seeds[done:], strict=True):
        try:
            fitted = fit_one(trial, seed, checkpoint.part(f"trial-{trial}"))
        except FitError as error:
            raise FitError(f"trial {trial}: {error}") from error
        for name, value in fitted.items():
            fits.setdefault(name, []).append(value)
        if trial != trials[-1]:
            checkpoint.save_if_due(lambda: fits)
    return stack(label, trials, fits)


def read_trials(paths: Iterable[Path], trials: int, state: bool = False) -> Iterator[dict]:
    """Each fit up to trial `trials`: a file may hold more than the config now asks for."""
    for path in paths:
        arrays = read_arrays(path, skip=None if state else STATE)
        for index in np.flatnonzero(arrays["trial"] <= trials):
            values = {name: array[index] for name, array in arrays.items()}
            yield {name: v.item() if v.ndim == 0 else v for name, v in values.items()}


def read_state(paths: Iterable[Path], trial: int) -> Arrays:
    fit = next(fit for fit in read_trials(paths, trial, state=True) if fit["trial"] == trial)
    return {name.removeprefix(STATE): fit[name] for name in fit if name.startswith(STATE)}
