"""The rows that the fidelity tables must have, and how they are made again."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from aifa.audit.table_specs import (
    FromFits,
    Planned,
    Refitted,
    Row,
    Summary,
    Table,
    distinct,
    row_names,
)
from aifa.experiments.fidelity.cases import NEGLIGIBLE, Case
from aifa.experiments.fidelity.engines import tabulate as engines
from aifa.experiments.fidelity.engines.model import prior_of
from aifa.experiments.fidelity.ranking import tabulate as ranking
from aifa.experiments.fidelity.tabulate import GRID_POINT
from aifa.harness.trials import read_trials

_SUMMARY, _RANKING = "tables/fidelity_summary.csv", "tables/fidelity_ranking.csv"
_ENGINES = "tables/fidelity_engines.csv"


def _rows_of(file: str, keys: list[str]) -> Table:
    """A table of timings, which has another table's rows and repeats its distances."""
    summary = Summary(file, lambda rows, _: rows[[*keys, "distance"]])
    return Table(
        tuple(keys), lambda planned: planned.read(file)[keys].to_dict("records"), None, summary
    )


def _points(planned: Planned) -> list[Row]:
    fits = (
        Case(*fit["case"]).label | fit | {"atoms": fit["atoms"] or None}
        for fit in planned.behind("fits")
    )
    return distinct(fits, *GRID_POINT)


def _counts(planned: Planned) -> Iterator[Row]:
    """Which counts were drawn often enough for a row is the fits' own word."""
    points = _points(planned)
    found = Counter(row_names(planned.read("tables/fidelity_counts.csv"), GRID_POINT))
    for point, name in zip(points, row_names(pd.DataFrame(points), GRID_POINT), strict=True):
        yield from [point] * max(found[name], 1)


def _mean_count(refit: Refitted) -> pd.DataFrame:
    chains = list(read_trials(refit.fits, refit.settings["chains"]))
    label = {key: chains[0][key] or np.nan for key in GRID_POINT}
    return pd.DataFrame([label | {"mean_count": np.mean([chain["in_use"] for chain in chains])}])


def _curves(planned: Planned) -> Iterator[Row]:
    """A curve ends at the first K whose distance is negligible."""
    distances = (
        planned.read(_RANKING).set_index([*ranking.CURVE, "atoms"])["allocation_distance"].to_dict()
    )
    for job in planned.jobs("fits"):
        size = planned.behind("exact", job)[0]["observations"]
        curve = Case(*job.settings["case"]).prior, size, job.settings["approximation"]
        for atoms in job.settings["grid"]:
            yield dict(zip([*ranking.CURVE, "atoms"], (*curve, atoms), strict=True))
            if distances.get((*curve, atoms), 1) < NEGLIGIBLE:
                break


def _engines(planned: Planned) -> list[Row]:
    points = ((prior_of(Case(*fit["case"])), *fit["point"]) for fit in planned.behind("fits"))
    rows = (dict(zip(engines.POINT, point, strict=True)) for point in points)
    return distinct((row | {"atoms": row["atoms"] or None} for row in rows), *engines.POINT)


def _refitted_engine(refit: Refitted) -> pd.DataFrame:
    return pd.DataFrame(
        [engines.own_figures(list(read_trials(refit.fits, refit.settings["chains"])))]
    )


TABLES = {
    _SUMMARY: Table(
        tuple(GRID_POINT),
        _points,
        FromFits(
            "mean_count",
            "fits",
            _mean_count,
            ("observations",),
            cell=lambda path: path.parent,
            tolerance=0.1,
            error=lambda table: table["count_sd"] / np.sqrt(table["ess"]),
        ),
    ),
    "tables/fidelity_counts.csv": Table((*GRID_POINT, "count"), _counts),
    _RANKING: Table(
        tuple(ranking.POINT),
        _curves,
        FromFits(
            "distance",
            "fits",
            lambda refit: ranking.ranking_table(refit.fits),
            ("ranking.kept", "ranking.chains", "ranking.thinning"),
            tolerance=0.25,
            floor=0.02,
            also={"allocation_distance": 0.02},
            error=lambda table: (table["high"] - table["low"]) / 4 + 1e-4,
            own_data=True,
        ),
    ),
    "tables/fidelity_atoms.csv": Table(
        tuple(ranking.CURVE),
        lambda planned: distinct(_curves(planned), *ranking.CURVE),
        summary=Summary(
            _RANKING, lambda rows, settings: ranking.atoms_needed(rows, settings["tolerance"])
        ),
    ),
    _ENGINES: Table(
        tuple(engines.POINT),
        _engines,
        FromFits(
            "mean_count",
            "fits",
            _refitted_engine,
            ("mixture_data",),
            cell=lambda path: path.parent,
            tolerance=0.2,
            error=lambda table: table["count_error"],
        ),
    ),
    "speed/fidelity.csv": _rows_of(_SUMMARY, GRID_POINT),
    "speed/fidelity_engines.csv": _rows_of(_ENGINES, engines.POINT),
}
