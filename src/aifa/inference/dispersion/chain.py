"""One chain of either sampler, and what several chains say together."""

import importlib
import os
import tempfile
import warnings
from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple

import numpy as np

from aifa.exceptions import FitError
from aifa.inference.dispersion import blocked, collapsed
from aifa.inference.dispersion.model import Array, Prior, State, Tokens, tally
from aifa.inference.dispersion.rate_kernel import shear
from aifa.inference.interfaces import Checkpointer
from aifa.numerics.seeds import generator

SAMPLERS = {"fast": collapsed.advance, "paper": blocked.advance}
# Each block of iterations has its own generator, so a chain can resume between any two.
BLOCK = 50
_START_SHAPES = (0.3, 3.0)


class Summary(NamedTuple):
    tau_median: float
    tau_low: float
    tau_high: float
    r_hat: float
    ess: float


def start_state(rng: np.random.Generator, tokens: Tokens, prior: Prior) -> State:
    """τ is anywhere in a tenfold range, and each word's tokens go to one random atom."""
    shape = np.exp(rng.uniform(np.log(_START_SHAPES[0]), np.log(_START_SHAPES[1]), 1))
    atoms_of = (rng.permutation(max(tokens.vocabulary, prior.atoms)) % prior.atoms)[tokens.words]
    means = (np.bincount(atoms_of, minlength=prior.atoms) + 0.1) / (len(tokens.offsets) - 1)
    log_rates = np.log(means) + (shape - 1) * np.array([shear(mean) for mean in means])
    return State(atoms_of, np.minimum(log_rates, prior.log_upper - 0.1), shape)


def run_chain(
    tokens: Tokens,
    prior: Prior,
    sampler: str,
    iterations: int,
    seed: int,
    checkpoint: Checkpointer | None = None,
    after_block: Callable[[], object] = lambda: None,
) -> tuple[Array, State]:
    """τ after each iteration, and the final state."""
    saved = (checkpoint and checkpoint.load()) or {
        **start_state(generator(seed, "start"), tokens, prior)._asdict(),
        "shapes": np.empty(0),
    }
    state, blocks = State(*(saved[name] for name in State._fields)), [saved["shapes"]]
    for done in range(len(blocks[0]), iterations, BLOCK):
        length = min(BLOCK, iterations - done)
        blocks.append(SAMPLERS[sampler](generator(seed, done), state, tokens, prior, length))
        if not (np.isfinite(state.log_rates).all() and np.isfinite(blocks[-1]).all()):
            raise FitError(f"iteration {done + length}: a rate or the shape is not finite")
        if checkpoint:
            checkpoint.save_if_due(lambda: {**state._asdict(), "shapes": np.concatenate(blocks)})
        after_block()
    return np.concatenate(blocks), state


def topic_counts(state: State, tokens: Tokens) -> np.ndarray:
    return tally(state.atoms_of, tokens.words, (len(state.log_rates), tokens.vocabulary))


def import_arviz() -> ModuleType:
    """On import it writes a stamp to the user's cache, which may be read-only or contended."""
    with warnings.catch_warnings(action="ignore"):
        try:
            return importlib.import_module("arviz")
        except OSError:
            from unittest import mock

            with (
                tempfile.TemporaryDirectory() as folder,
                mock.patch.dict(os.environ, XDG_CACHE_HOME=folder, HOME=folder),
            ):
                return importlib.import_module("arviz")


def summarise(draws: Array) -> Summary:
    """From chains × draws: rank-normalised split R-hat, and the bulk effective sample size."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        arviz = import_arviz()
        diagnostics = float(arviz.rhat(draws)), float(arviz.ess(draws))
    return Summary._make([*np.quantile(draws, [0.5, 0.025, 0.975]).tolist(), *diagnostics])
