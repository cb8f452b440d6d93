"""How a table is audited: the rows that it must have, and what those follow from."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import pandas as pd

from aifa.harness.plan import Job
from aifa.harness.provenance import Settings

TRIAL = "trial"
# On another platform, rounding sends a sampler down another path.
FIT_TOLERANCE = 0.02

Row = dict[str, Any]


class Planned(NamedTuple):
    """What the config says of a table: the job that makes it, and the jobs behind that."""

    job: Job
    makers: Mapping[str, Job]
    read: Callable[[str], pd.DataFrame]  # another table of the folder, by its file

    def behind(self, source: str, job: Job | None = None) -> list[Settings]:
        """The settings of the jobs that make one of its inputs, or one of another job's."""
        return [one.settings for one in self.jobs(source, job)]

    def jobs(self, source: str, job: Job | None = None) -> list[Job]:
        paths = (job or self.job).inputs[source]
        return [self.makers[path] for path in ([paths] if isinstance(paths, str) else paths)]

    def trials(self, source: str, most: int) -> Iterator[tuple[Job, int]]:
        """A file may hold more trials than the config now asks for."""
        pairs = ((job, trial) for job in self.jobs(source) for trial in job.settings["trials"])
        return (pair for pair in pairs if pair[1] <= most)


class Refitted(NamedTuple):
    """One cell's fits, the data that they were made from, and the tabulating step's settings."""

    fits: list[Path]
    data: list[Path]
    settings: Settings


class FromFits(NamedTuple):
    """A cell is the fewest fits that decide some of a table's rows."""

    value: str  # the column that repeats within `tolerance` on any platform
    source: str  # the input of the tabulating step that holds the fits
    rows: Callable[[Refitted], pd.DataFrame]  # the rows that one cell's fits decide
    settings: tuple[str, ...] = ()  # config keys that must agree for rows to be comparable
    cell: Callable[[PurePosixPath], Hashable] = str  # files with the same result make one cell
    tolerance: float = FIT_TOLERANCE  # relative
    floor: float = 1e-9  # an absolute tolerance, for a value that may be close to zero
    # Other columns that a claim reads, each with its absolute tolerance on top of `tolerance`.
    also: Mapping[str, float] = {}
    # The value's standard error, where there are no trials.
    error: Callable[[pd.DataFrame], pd.Series] | None = None
    own_data: bool = False  # whether that noise covers the data too, which another seed redraws


class Summary(NamedTuple):
    """Rows that follow from another table, and so can be checked without the fits."""

    source: str  # the other table's file
    rows: Callable[[pd.DataFrame, Settings], pd.DataFrame]


class Table(NamedTuple):
    keys: tuple[str, ...]  # the columns that name a row
    # One for each row that must exist. A key that only the data decide is left out of all of them.
    expected: Callable[[Planned], Iterable[Row]]
    fits: FromFits | None = None
    summary: Summary | None = None


def picked(values: Mapping[str, object], *keys: str) -> Row:
    return {key: values[key] for key in keys}


def distinct(rows: Iterable[Row], *keys: str) -> list[Row]:
    return list({tuple(row[key] for key in keys): picked(row, *keys) for row in rows}.values())


def row_names(table: pd.DataFrame, keys: Sequence[str]) -> list[tuple[str, ...]]:
    """As text, so that a missing key equals a missing key, and 1 equals 1.0."""

    def name(key: str | float) -> str:
        return "" if pd.isna(key) else key if isinstance(key, str) else f"{key:.10g}"

    columns = ({value: name(value) for value in table[key].dropna().unique()} for key in keys)
    named = (
        [names.get(v, "") for v in table[key]] for key, names in zip(keys, columns, strict=True)
    )
    return list(zip(*named, strict=True))


def describe_row(keys: Iterable[str], names: Iterable[str]) -> str:
    return ", ".join(f"{key} {name}" for key, name in zip(keys, names, strict=True) if name)
