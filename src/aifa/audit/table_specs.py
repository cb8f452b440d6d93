"""How an experiment's tables are read, for checking their rows and comparing them across runs."""

from collections.abc import Callable, Hashable
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, NamedTuple

from aifa.audit.provenance import Settings

if TYPE_CHECKING:
    import pandas as pd

TRIAL = "trial"
# On another platform, rounding sends a sampler down another path.
FIT_TOLERANCE = 0.02


class Refitted(NamedTuple):
    """One cell's fits, the data that they were made from, and the tabulating step's settings."""

    fits: list[Path]
    data: list[Path]
    settings: Settings


class TableSpec(NamedTuple):
    """A table that is made from fits. A cell is the fewest fits that decide some of its rows."""

    keys: tuple[str, ...]  # the columns that name a row
    value: str  # the column that repeats within `tolerance` on any platform
    source: str  # the input of the tabulating step that holds the fits
    rows: Callable[[Refitted], "pd.DataFrame"]  # the rows that one cell's fits decide
    settings: tuple[str, ...] = ()  # config keys that must agree for rows to be comparable
    cell: Callable[[PurePosixPath], Hashable] = str  # files with the same result make one cell
    tolerance: float = FIT_TOLERANCE  # relative
    floor: float = 1e-9  # an absolute tolerance, for a value that may be close to zero
    # The value's standard error, where there are no trials.
    error: Callable[["pd.DataFrame"], "pd.Series"] | None = None
    own_data: bool = False  # whether that noise covers the data too, which another seed redraws


class Summary(NamedTuple):
    """A table that follows from another one, and so can be checked without the fits."""

    source: str  # the other table's name
    keys: tuple[str, ...]  # the columns that name a row; a row that lacks one is not derived
    rows: Callable[["pd.DataFrame", Settings], "pd.DataFrame"]


def place_of(table: str) -> tuple[str, str]:
    """`tables/denoising_psnr.csv` is the table `psnr` of `denoising`."""
    experiment, _, name = PurePosixPath(table).stem.partition("_")
    return experiment, name
