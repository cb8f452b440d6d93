"""The rows that the estimation tables must have, and how they are made again."""

from collections.abc import Iterator

from aifa.audit.table_specs import FromFits, Planned, Row, Summary, Table, distinct, picked
from aifa.experiments.estimation.curves import DISCOUNTS
from aifa.experiments.estimation.statements import SIZES
from aifa.experiments.estimation.tabulate import (
    GRID_POINT,
    estimates_table,
    of_curves,
    summary_table,
)


def _estimates(planned: Planned) -> Iterator[Row]:
    for job in planned.jobs("fits"):
        (data,) = planned.behind("matrices", job)
        label = {"sweep": data["sweep"], "truth": data["truth"][data["sweep"].split()[0]]}
        label |= picked(job.settings, "approximation")
        trials = (trial for trial in data["trials"] if trial <= planned.job.settings["trials"])
        yield from (label | {"trial": trial} for trial in trials)


def _curves(planned: Planned) -> list[Row]:
    return distinct(planned.behind("likelihoods"), "approximation")


def _minimisers(planned: Planned) -> Iterator[Row]:
    for curve in planned.behind("likelihoods"):
        batches = range(1, curve["batches"] + 1)
        yield from ({"approximation": curve["approximation"], "batch": n} for n in batches)


TABLES = {
    "tables/estimation_estimates.csv": Table(
        (*GRID_POINT, "trial"),
        _estimates,
        FromFits(
            "estimate",
            "fits",
            lambda refit: estimates_table(refit.fits, refit.settings["trials"]),
            SIZES,
            tolerance=0.002,
            floor=1e-4,
            own_data=True,
        ),
    ),
    "tables/estimation_summary.csv": Table(
        tuple(GRID_POINT),
        lambda planned: distinct(_estimates(planned), *GRID_POINT),
        summary=Summary("tables/estimation_estimates.csv", lambda rows, _: summary_table(rows)),
    ),
    "tables/estimation_minimisers.csv": Table(
        ("approximation", "batch"),
        _minimisers,
        FromFits(
            "monte_carlo",
            "likelihoods",
            lambda refit: of_curves(refit.fits)["minimisers"],
            (*SIZES, "curves.draws"),
            also={"quadrature": 0},
        ),
    ),
    "tables/estimation_curves.csv": Table(
        ("approximation", "discount"),
        lambda planned: [curve | {"discount": d} for curve in _curves(planned) for d in DISCOUNTS],
    ),
    "tables/estimation_quadrature.csv": Table(("approximation",), _curves),
}
