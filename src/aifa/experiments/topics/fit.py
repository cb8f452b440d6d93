"""The fits. Test documents only score a state; they never change it."""

from pathlib import Path
from typing import Any

import numpy as np

from aifa.approximations.registry import build
from aifa.data.checkpoints import Checkpoint
from aifa.data.storage import ArrayLikes, Arrays
from aifa.experiments.topics.score import held_out_score, open_corpus, scored_batches
from aifa.harness.trials import STATE, read_state, run_trials
from aifa.inference.topics import svi
from aifa.inference.topics.local import pad_topics
from aifa.inference.topics.start import largest_first, start_state
from aifa.inference.topics.state import Hyperparameters, State
from aifa.numerics.seeds import derive_seed, generator
from aifa.processes.dirichlet import DirichletProcess

TOP_WORDS = 10


def fit(
    corpus: Path,
    entries: Path,
    approximation: str,
    atoms: int,
    concentration: float,
    model: dict[str, Any],
    start: str,
    batches: int,
    batch_size: int,
    delay: float,
    forgetting: float,
    traced: bool,
    keep_after: int | None,
    device: str | None,
    trials: list[int],
    seeds: list[int],
    checkpoint: Checkpoint,
    sources: list[Path] | None = None,
) -> dict[str, Arrays]:
    """A warm start continues from `sources`. The state after batch `keep_after` is stored."""
    (bag, test), settings = open_corpus(corpus, entries), Hyperparameters(**model)
    prior = build(approximation, DirichletProcess(concentration), atoms)
    schedule, scored = svi.Schedule(batch_size, delay, forgetting), scored_batches(batches, traced)

    def first_state(trial: int, seed: int) -> State:
        if sources:
            return largest_first(**read_state(sources, trial))
        return start_state(generator(seed, "start"), bag, atoms, settings, start)

    def fit_one(trial: int, seed: int, own: Checkpoint) -> ArrayLikes:
        unstarted = {"done": np.array(-1), "scores": np.empty(0)}
        saved = own.load() or first_state(trial, seed)._asdict() | unstarted
        state = State(pad_topics(saved["word_counts"]), saved["stick_counts"])
        run = svi.Fit(
            bag, state, prior, settings, schedule, derive_seed(seed, bool(sources)), device
        )
        scores, kept = (
            list(saved["scores"]),
            {k: v for k, v in saved.items() if k.startswith(STATE)},
        )
        for number in range(int(saved["done"]) + 1, max(batches, keep_after or 0) + 1):
            if number:
                run.step(number)
            if number in scored:
                scores.append(
                    held_out_score(run.proportions(test.observed), run.topic_word(), test)
                )
            if number == keep_after:
                kept = {STATE + name: array.copy() for name, array in state._asdict().items()}
            progress = {**state._asdict(), **kept, "done": number, "scores": scores}
            own.save_if_due(progress.copy)
        top = np.argsort(-state.word_counts[:, :atoms], axis=0, kind="stable")[:TOP_WORDS].T
        trace = {"documents": run.batch_size * np.array(scored), "score": scores}
        return {
            "headline": scores[-1],
            **trace,
            "shares": svi.word_fractions(state),
            "top_words": top,
            **kept,
        }

    label = {"approximation": approximation, "atoms": atoms, "start": start}
    return {"fits": run_trials(fit_one, label, trials, seeds, checkpoint)}
