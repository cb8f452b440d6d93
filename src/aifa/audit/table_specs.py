"""How an experiment's tables are read, for refitting their rows and comparing them across runs."""

from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from aifa.audit.steps import find_step

TRIAL = "trial"
# On another platform, rounding sends a sampler down another path.
FIT_TOLERANCE = 0.02


class Refitted(NamedTuple):
    """One cell's fits, the data that they were made from, and the tabulating step's settings."""

    fits: list[Path]
    data: list[Path]
    settings: dict[str, Any]


class TableSpec(NamedTuple):
    keys: tuple[str, ...]  # the columns that name a row
    value: str  # the column that repeats within `tolerance` on any platform
    source: str  # the input of the tabulating step that holds the fits
    rows: Callable[[Refitted], Any]  # the rows that one cell's fits decide
    settings: tuple[str, ...] = ()  # config keys that must agree for rows to be comparable
    cell: Callable[[PurePosixPath], Any] = str  # files with the same result make one cell
    tolerance: float = FIT_TOLERANCE
    error: Callable[[Any], Any] | None = (
        None  # the value's standard error, where there are no trials
    )
    own_data: bool = False  # whether that noise covers the data too, which another seed redraws


def specs_of(experiment: str) -> dict[str, TableSpec]:
    try:
        return find_step(f"{experiment}.tabulate:TABLE_SPECS")  # type: ignore[return-value]
    except (ImportError, AttributeError):
        return {}


def place_of(table: str) -> tuple[str, str]:
    """`tables/denoising_psnr.csv` is the table `psnr` of `denoising`."""
    experiment, _, name = PurePosixPath(table).stem.partition("_")
    return experiment, name
