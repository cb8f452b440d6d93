"""The rows that the denoising tables must have, and how they are made again."""

from collections import defaultdict
from collections.abc import Iterator

import pandas as pd

from aifa.audit.table_specs import (
    FromFits,
    Planned,
    Refitted,
    Row,
    Summary,
    Table,
    distinct,
    picked,
)
from aifa.experiments.denoising.score import scored_sweeps
from aifa.experiments.denoising.statements import FIT, PAIR, STARTS
from aifa.experiments.denoising.tabulate import BASELINE, GRID_POINT, INPUT, of_fits
from aifa.harness.evidence import summarise, trace_table
from aifa.harness.grid import CONTROL
from aifa.harness.provenance import Settings
from aifa.harness.trials import read_trials

_FIT = (*GRID_POINT, "trial")


def _each(planned: Planned, source: str) -> Iterator[Settings]:
    for job, trial in planned.trials(source, planned.job.settings["trials"]):
        yield job.settings | {"trial": trial, "image": planned.behind("picture", job)[0]["image"]}


def _fits(planned: Planned) -> list[Row]:
    return [picked(fit, *_FIT) for fit in _each(planned, "fits")]


def _summary(planned: Planned) -> list[Row]:
    images = (picture["image"] for picture in planned.behind("pictures"))
    baselines = [{"image": i, "approximation": name} for i in images for name in (INPUT, BASELINE)]
    return distinct(_fits(planned), *GRID_POINT) + baselines


def _between(planned: Planned) -> Iterator[Row]:
    earlier: dict[tuple, list[str]] = defaultdict(list)
    for fit in _fits(planned):
        names, own = earlier[fit["image"], fit["atoms"], fit["trial"]], fit["approximation"]
        yield from (fit | {"against": name} for name in (names if own == CONTROL else names[:1]))
        names += [own] * (not names or own == PAIR[1])


def _traces(planned: Planned) -> Iterator[Row]:
    for run in _each(planned, "runs"):
        label = picked(run, "image", "approximation", "start", "trial")
        yield from (label | {"sweep": n} for n in range(run["start"] == "cold", run["sweeps"] + 1))


def _crops(planned: Planned) -> Iterator[Row]:
    for run in _each(planned, "crops"):
        label = picked(run, "image", "kind", "side", "approximation", "trial")
        yield from (label | {"sweep": number} for number in scored_sweeps(run["sweeps"]))


def _scored(refit: Refitted) -> dict[str, pd.DataFrame]:
    return of_fits(refit.data, refit.fits, refit.settings["trials"])


def _traced(refit: Refitted) -> pd.DataFrame:
    return trace_table(read_trials(refit.fits, refit.settings["trials"]))


_CROPS = ("side", "mass", "concentration", "first_round_sweeps", "starts.atoms", "crops.noise")
TABLES = {
    "tables/denoising_psnr.csv": Table(
        _FIT,
        _fits,
        FromFits("psnr", "fits", lambda refit: _scored(refit)["psnr"], FIT, also={"input_psnr": 0}),
    ),
    "tables/denoising_summary.csv": Table(
        tuple(GRID_POINT),
        _summary,
        summary=Summary(
            "tables/denoising_psnr.csv", lambda rows, _: summarise(rows, GRID_POINT, "psnr")
        ),
    ),
    "tables/denoising_between.csv": Table(
        (*_FIT, "against"),
        _between,
        FromFits(
            "psnr",
            "fits",
            lambda refit: _scored(refit)["between"],
            FIT,
            # Every approximation of one picture and K.
            cell=lambda path: (path.parts[-4], path.parts[-2]),
            also={"best_to_original": 0},
        ),
    ),
    "tables/denoising_traces.csv": Table(
        ("image", "approximation", "start", "sweep", "trial"),
        _traces,
        FromFits("psnr", "runs", _traced, STARTS),
    ),
    "tables/denoising_crops.csv": Table(
        ("image", "kind", "side", "approximation", "sweep", "trial"),
        _crops,
        FromFits("psnr", "crops", _traced, _CROPS, tolerance=0.1),
    ),
}
