"""One chain of either sampler."""

from collections.abc import Callable

import numpy as np

from aifa.exceptions import FitError
from aifa.inference.dispersion import blocked, collapsed
from aifa.inference.dispersion.model import Array, Prior, State, Tokens, tally
from aifa.inference.dispersion.rate_kernel import shear
from aifa.inference.dispersion.regrouping import rate_for
from aifa.inference.interfaces import Checkpointer
from aifa.numerics.seeds import generator

SAMPLERS = {"fast": collapsed.advance, "paper": blocked.advance}
# Each block of iterations has its own generator, so a chain can resume between any two.
BLOCK = 50
_START_SHAPES, _START_WORD_CONCENTRATIONS = (0.3, 3.0), (0.1, 1.0)


def start_state(rng: np.random.Generator, tokens: Tokens, prior: Prior) -> State:
    """τ is anywhere in a tenfold range, and each word's tokens go to one random atom."""
    shape = np.exp(rng.uniform(np.log(_START_SHAPES[0]), np.log(_START_SHAPES[1]), 1))
    atoms_of = (rng.permutation(max(tokens.vocabulary, prior.atoms)) % prior.atoms)[tokens.words]
    means = (np.bincount(atoms_of, minlength=prior.atoms) + 0.1) / (len(tokens.offsets) - 1)
    if prior.on_means:
        means = np.minimum(means, np.exp(prior.log_upper - 0.1))
        return State(atoms_of, np.array([rate_for(mean, shape[0])[0] for mean in means]), shape)
    log_rates = np.log(means) + (shape - 1) * np.array([shear(mean) for mean in means])
    return State(atoms_of, np.minimum(log_rates, prior.log_upper - 0.1), shape)


def _check_finite(state: State, shapes: Array, iteration: int) -> None:
    if not (np.isfinite(state.log_rates).all() and np.isfinite(shapes).all()):
        raise FitError(f"iteration {iteration}: a rate or the shape is not finite")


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
        _check_finite(state, blocks[-1], done + length)
        if checkpoint:
            checkpoint.save_if_due(lambda: {**state._asdict(), "shapes": np.concatenate(blocks)})
        after_block()
    return np.concatenate(blocks), state


def run_learning_chain(
    tokens: Tokens,
    prior: Prior,
    sampler: str,
    iterations: int,
    seed: int,
    after_block: Callable[[], object] = lambda: None,
) -> tuple[Array, Array, State]:
    """τ and a after each iteration, and the final state. The prior's own a is not used.

    The start gives each word to one atom, which would draw a towards 0, where tokens hardly move.
    So a is held, anywhere in a tenfold range, for the whole blocks of the chain's first tenth.
    """
    rng = generator(seed, "start")
    state, shapes, learnt = start_state(rng, tokens, prior), *np.empty((2, iterations))
    present = np.exp(rng.uniform(*np.log(_START_WORD_CONCENTRATIONS)))
    for done in range(0, iterations, BLOCK):
        end, prior = (
            min(done + BLOCK, iterations),
            prior._replace(word_concentration=float(present)),
        )
        learnt[done:end] = present
        moving = learnt[done:end] if end > iterations // 10 else np.empty(0)
        shapes[done:end] = SAMPLERS[sampler](
            generator(seed, done), state, tokens, prior, end - done, moving
        )
        _check_finite(state, shapes[done:end], end)
        present = learnt[end - 1]
        after_block()
    return shapes, learnt, state


def topic_counts(state: State, tokens: Tokens) -> np.ndarray:
    return tally(state.atoms_of, tokens.words, (len(state.log_rates), tokens.vocabulary))
