"""The topic tables."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from aifa.audit.table_specs import Summary, TableSpec
from aifa.data.storage import read_arrays
from aifa.experiments.topics.plan import MODEL, STARTS
from aifa.harness.evidence import summarise, trace_table
from aifa.harness.grid import CONTROL
from aifa.harness.trials import read_trials
from aifa.inference.topics.svi import is_live
from aifa.readers.corpora.build import Tally

_SHOWN_TOPICS = 12
_TRACE = ("approximation", "atoms", "start", "trial", "documents", "score", "headline")


def _scores(fits: list[Path], trials: int) -> pd.DataFrame:
    return pd.DataFrame(
        {key: fit[key] for key in ("approximation", "atoms", "trial")}
        | {"score": fit["headline"], "live_topics": is_live(fit["shares"]).sum()}
        for fit in read_trials(fits, trials)
    )


def _summary(scores: pd.DataFrame) -> pd.DataFrame:
    return summarise(scores, ["approximation", "atoms"], "score")


def _traces(runs: Iterable[dict]) -> pd.DataFrame:
    return trace_table({key: run[key] for key in _TRACE} for run in runs)


def tabulate(
    prepared: Path, fits: list[Path], runs: list[Path], long_runs: list[Path], trials: int
) -> dict[str, pd.DataFrame]:
    corpus, grid, scores = read_arrays(prepared), read_trials(fits, 1), _scores(fits, trials)
    words = [
        (
            fit["approximation"],
            rank,
            fit["shares"][k],
            " ".join(corpus["vocabulary"][fit["top_words"][k]]),
        )
        for fit in grid
        if fit["atoms"] == scores["atoms"].max() and fit["approximation"] != CONTROL
        for rank, k in enumerate(np.argsort(-fit["shares"], kind="stable")[:_SHOWN_TOPICS], 1)
    ]
    longest = [run | {"start": f"{run['start']}, long run"} for run in read_trials(long_runs, 1)]
    traced = [*read_trials(runs, trials), *longest]
    tallies = pd.DataFrame(corpus["tallies"], columns=Tally._fields)
    tallies.insert(0, "part", ["training", "test"])
    return {
        "summary": _summary(scores),
        "scores": scores,
        "traces": _traces(traced),
        "words": pd.DataFrame(words, columns=["approximation", "rank", "share", "words"]),
        "corpus": tallies.assign(vocabulary=len(corpus["vocabulary"])),
    }


TABLE_SPECS = {
    "scores": TableSpec(
        ("approximation", "atoms", "trial"),
        "score",
        "fits",
        lambda refit: _scores(refit.fits, refit.settings["trials"]),
        (*MODEL, "batches"),
        tolerance=0.005,
    ),
    "traces": TableSpec(
        ("approximation", "atoms", "start", "documents", "trial"),
        "score",
        "runs",
        lambda refit: _traces(read_trials(refit.fits, refit.settings["trials"])),
        STARTS,
        tolerance=0.005,
    ),
}
SUMMARIES = {
    "summary": Summary("scores", ("approximation", "atoms"), lambda rows, _: _summary(rows))
}
