"""The rows that the topic tables must have, and how they are made again."""

from collections.abc import Iterator

from aifa.audit.table_specs import FromFits, Planned, Row, Summary, Table, distinct, picked
from aifa.experiments.topics.score import scored_batches
from aifa.experiments.topics.statements import MODEL, STARTS
from aifa.experiments.topics.tabulate import SHOWN_TOPICS, scores_table, summary_table, traces_table
from aifa.harness.grid import CONTROL
from aifa.harness.trials import read_trials

_POINT = ("approximation", "atoms")


def _scores(planned: Planned) -> list[Row]:
    trials = planned.trials("fits", planned.job.settings["trials"])
    return [picked(job.settings, *_POINT) | {"trial": trial} for job, trial in trials]


def _traces(planned: Planned) -> Iterator[Row]:
    """The documents seen depend on the corpus, so only their number of rows is fixed."""
    kinds = [("runs", planned.job.settings["trials"], ""), ("long_runs", 1, ", long run")]
    for source, most, ending in kinds:
        for job, trial in planned.trials(source, most):
            label = picked(job.settings, *_POINT) | {"start": job.settings["start"] + ending}
            yield from [label | {"trial": trial}] * len(
                scored_batches(job.settings["batches"], True)
            )


def _words(planned: Planned) -> Iterator[Row]:
    largest = max(fit["atoms"] for fit in planned.behind("fits"))
    for fit in distinct(planned.behind("fits"), *_POINT):
        if fit["atoms"] == largest and fit["approximation"] != CONTROL:
            ranks = range(1, min(largest, SHOWN_TOPICS) + 1)
            yield from ({"approximation": fit["approximation"], "rank": rank} for rank in ranks)


TABLES = {
    "tables/topics_scores.csv": Table(
        (*_POINT, "trial"),
        _scores,
        FromFits(
            "score",
            "fits",
            lambda refit: scores_table(refit.fits, refit.settings["trials"]),
            (*MODEL, "batches"),
            tolerance=0.005,
        ),
    ),
    "tables/topics_summary.csv": Table(
        _POINT,
        lambda planned: distinct(_scores(planned), *_POINT),
        summary=Summary("tables/topics_scores.csv", lambda rows, _: summary_table(rows)),
    ),
    "tables/topics_traces.csv": Table(
        (*_POINT, "start", "documents", "trial"),
        _traces,
        FromFits(
            "score",
            "runs",
            lambda refit: traces_table(read_trials(refit.fits, refit.settings["trials"])),
            STARTS,
            tolerance=0.005,
        ),
    ),
    "tables/topics_words.csv": Table(("approximation", "rank"), _words),
    "tables/topics_corpus.csv": Table(
        ("part",), lambda _: [{"part": "training"}, {"part": "test"}]
    ),
}
