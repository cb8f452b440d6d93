"""The rows that the factor tables must have, and how they are made again."""

from collections.abc import Iterator
from pathlib import PurePosixPath

from aifa.audit.table_specs import FromFits, Planned, Row, Summary, Table, distinct, picked
from aifa.experiments.factors import new_features, tabulate
from aifa.experiments.factors.statements import FIT
from aifa.experiments.factors.tabulate import GRID_POINT, SETTING, gaussian_scores


def _scores(planned: Planned) -> Iterator[Row]:
    for job, trial in planned.trials("fits", planned.job.settings["trials"]):
        label = {"concentration": planned.behind("data", job)[0]["process"][1], "trial": trial}
        if job.settings["start"] != "cold" or trial <= planned.job.settings["most_cold_trials"]:
            yield label | picked(job.settings, *GRID_POINT[1:])


def _summary(planned: Planned) -> list[Row]:
    names = (tabulate.TRUTH, tabulate.CEILING, tabulate.GAUSSIAN)
    cases = (data["process"][1] for data in planned.behind("data"))
    references = [{"concentration": case, "approximation": n} for case in cases for n in names]
    return distinct(_scores(planned), *GRID_POINT) + references


def _tuning(planned: Planned) -> Iterator[Row]:
    for job, trial in planned.trials("tuned", planned.job.settings["tuning_trials"]):
        setting = planned.job.settings["variants"][PurePosixPath(job.name).parts[-3]]
        yield dict(zip(SETTING, (*setting, job.settings["atoms"], trial), strict=True))


def _new_features(planned: Planned) -> Iterator[Row]:
    for data_set, points in planned.job.settings["cases"]:
        for point in points:
            yield dict(zip(new_features.KEYS, (data_set["process"][1], *point), strict=True))


TABLES = {
    "tables/factors_new_features.csv": Table(new_features.KEYS, _new_features),
    "tables/factors_predictive.csv": Table(
        (*GRID_POINT, "trial"),
        _scores,
        FromFits(
            "predictive",
            "fits",
            lambda refit: tabulate.scores_table(
                refit.fits, refit.settings["trials"], gaussian_scores(refit.data)
            ),
            FIT,
            tolerance=0.005,
        ),
    ),
    "tables/factors_summary.csv": Table(
        tuple(GRID_POINT),
        _summary,
        summary=Summary(
            "tables/factors_predictive.csv", lambda rows, _: tabulate.summary_table(rows)
        ),
    ),
    "tables/factors_tuning.csv": Table(
        SETTING,
        _tuning,
        FromFits(
            "predictive",
            "tuned",
            lambda refit: tabulate.tuning_table(
                refit.fits,
                refit.settings["variants"],
                refit.settings["tuning_trials"],
                gaussian_scores(refit.data),
            ),
            (*FIT, "concentrations"),
            tolerance=0.005,
        ),
    ),
}
