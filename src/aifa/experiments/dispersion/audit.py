"""The rows that the dispersion tables must have, and how they are made again."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from aifa.audit.table_specs import FromFits, Planned, Row, Summary, Table, distinct
from aifa.experiments.dispersion import tabulate
from aifa.experiments.dispersion.statements import POSTERIOR

_PANEL = ("truth", "atoms")


def _panels(planned: Planned, source: str = "fits") -> list[Row]:
    chains = (
        {"truth": planned.behind("data", job)[0]["shape"]} | job.settings
        for job in planned.jobs(source)
    )
    return distinct(chains, *_PANEL)


def _topics(planned: Planned) -> Iterator[Row]:
    traits = planned.read("tables/dispersion_posterior.csv").set_index([*_PANEL])["true_traits"]
    for panel in _panels(planned):
        count = min(tabulate.MATCHED, traits[panel["truth"], panel["atoms"]], panel["atoms"])
        yield from (panel | {"rank": rank} for rank in range(1, count + 1))


def _controls(planned: Planned) -> Iterator[Row]:
    for control, source in ((tabulate.POISSON, "poisson"), (tabulate.SHORT, "fits")):
        yield from (panel | {"control": control} for panel in _panels(planned, source))


def _intervals(planned: Planned) -> Iterator[Row]:
    for job, trial in planned.trials("repeats", planned.job.settings["data_sets"]):
        yield {
            "truth": job.settings["data"]["shape"],
            "atoms": job.settings["atoms"],
            "data_set": trial,
        }


def _error_of_median(table: pd.DataFrame) -> pd.Series:
    """As for a normal posterior."""
    return 1.25 * (table["tau_high"] - table["tau_low"]) / 3.92 / np.sqrt(table["ess"])


TABLES = {
    "tables/dispersion_posterior.csv": Table(
        _PANEL,
        _panels,
        FromFits(
            "tau_median",
            "fits",
            lambda refit: tabulate.of_panels(refit.data, refit.fits)["posterior"],
            POSTERIOR,
            cell=lambda path: path.parent,
            also={"below_one": 0.02, "below_truth": 0.02, "r_hat": 0},
            error=_error_of_median,
        ),
    ),
    "tables/dispersion_topics.csv": Table((*_PANEL, "rank"), _topics),
    "tables/dispersion_controls.csv": Table(
        ("control", *_PANEL),
        _controls,
        FromFits(
            "tau_median",
            "poisson",
            lambda refit: tabulate.controls_table(refit.fits, []),
            POSTERIOR,
            cell=lambda path: path.parent,
            also={"below_one": 0.05},
            error=_error_of_median,
        ),
    ),
    "tables/dispersion_intervals.csv": Table(
        (*_PANEL, "data_set"),
        _intervals,
        FromFits(
            "tau_median",
            "repeats",
            lambda refit: tabulate.intervals_table(refit.fits, refit.settings["data_sets"]),
            POSTERIOR,
            tolerance=0.15,
            error=_error_of_median,
        ),
    ),
    "tables/dispersion_coverage.csv": Table(
        _PANEL,
        lambda planned: distinct(_intervals(planned), *_PANEL),
        summary=Summary(
            "tables/dispersion_intervals.csv", lambda rows, _: tabulate.coverage_table(rows)
        ),
    ),
}
