"""The topic tables."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from aifa.data.storage import read_arrays
from aifa.harness.evidence import summarise, trace_table
from aifa.harness.grid import CONTROL
from aifa.harness.trials import read_trials
from aifa.inference.topics.svi import is_live
from aifa.readers.corpora.build import Tally

SHOWN_TOPICS = 12
_TRACE = ("approximation", "atoms", "start", "trial", "documents", "score", "headline")


def scores_table(fits: list[Path], trials: int) -> pd.DataFrame:
    return pd.DataFrame(
        {key: fit[key] for key in ("approximation", "atoms", "trial")}
        | {"score": fit["headline"], "live_topics": is_live(fit["shares"]).sum()}
        for fit in read_trials(fits, trials)
    )


def summary_table(scores: pd.DataFrame) -> pd.DataFrame:
    return summarise(scores, ["approximation", "atoms"], "score")


def traces_table(runs: Iterable[dict]) -> pd.DataFrame:
    return trace_table({key: run[key] for key in _TRACE} for run in runs)


def tabulate(
    prepared: Path, fits: list[Path], runs: list[Path], long_runs: list[Path], trials: int
) -> dict[str, pd.DataFrame]:
    corpus, grid, scores = read_arrays(prepared), read_trials(fits, 1), scores_table(fits, trials)
    words = [
        (
            fit["approximation"],
            rank,
            fit["shares"][k],
            " ".join(corpus["vocabulary"][fit["top_words"][k]]),
        )
        for fit in grid
        if fit["atoms"] == scores["atoms"].max() and fit["approximation"] != CONTROL
        for rank, k in enumerate(np.argsort(-fit["shares"], kind="stable")[:SHOWN_TOPICS], 1)
    ]
    longest = [run | {"start": f"{run['start']}, long run"} for run in read_trials(long_runs, 1)]
    traced = [*read_trials(runs, trials), *longest]
    tallies = pd.DataFrame(corpus["tallies"], columns=Tally._fields)
    tallies.insert(0, "part", ["training", "test"])
    return {
        "summary": summary_table(scores),
        "scores": scores,
        "traces": traces_table(traced),
        "words": pd.DataFrame(words, columns=["approximation", "rank", "share", "words"]),
        "corpus": tallies.assign(vocabulary=len(corpus["vocabulary"])),
    }
