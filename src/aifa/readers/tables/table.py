"""The types that the table readers pass around."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

LARGEST_COUNT = 10**15
IN_MEMORY = "the table"
Matrix: TypeAlias = NDArray | sparse.sparray
Names = list[str] | None

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "?", "-", ".", "<na>"}


class TableOptions(NamedTuple):
    """None means that it is worked out from the file."""

    header: bool | None = None
    row_names: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    transpose: bool | None = None
    keep: Sequence[str] = ()
    drop: Sequence[str] = ()
    blank_as_zero: bool = False
    long: Sequence[str] | bool | None = None


class Axis(NamedTuple):
    """A table's rows or its columns."""

    kind: str  # "row" or "column", as in the file
    places: NDArray[np.int64]  # their numbers in the file
    names: Names = None

    def take(self, chosen: NDArray) -> "Axis":
        names = self.names and [self.names[n] for n in np.arange(len(self.places))[chosen]]
        return Axis(self.kind, self.places[chosen], names)

    def name(self, index: int) -> str:
        prefix = "row " if self.kind == "row" and not self.names else ""
        return (self.names and self.names[index]) or f"{prefix}{self.places[index]}"

    def place(self, index: int) -> str:
        name = f" ({self.names[index][:40]})" if self.names and self.names[index] else ""
        return f"{self.kind} {self.places[index]}{name}"


class Body(NamedTuple):
    """Cells whose roles are still open. Those that are no number are NaN.

    `codes` leads to a cell's entry in `texts`; 0 is a blank, or a number that was never text.
    """

    source: str
    values: Matrix  # sparse only if it is too large to be dense
    rows: Axis
    columns: Axis
    codes: NDArray[np.int32] | None = None
    texts: Sequence[str] = ("",)
    features_in_rows: bool = False
    only_counts: bool = False  # the format has no place for sums or covariates
    from_records: bool = False

    def flag(self, name: str, value: str = "") -> str:
        return flag(self.source, name, value)

    @classmethod
    def of(cls, source: object, values: Matrix, rows: Names = None, columns: Names = None) -> Self:
        height, width = (np.arange(1, length + 1) for length in values.shape)
        return cls(str(source), values, Axis("row", height, rows), Axis("column", width, columns))

    def turned(self) -> "Body":
        values, codes = self.values.T, None if self.codes is None else self.codes.T
        return self._replace(values=values, rows=self.columns, columns=self.rows, codes=codes)

    def take(self, columns: NDArray) -> "Body":
        codes = None if self.codes is None else self.codes[:, columns]
        values = self.values[:, columns]
        return self._replace(values=values, columns=self.columns.take(columns), codes=codes)

    def words(self) -> NDArray[np.bool_]:
        """The cells that hold text: neither a number nor a sign for a missing one."""
        if self.codes is None:
            return np.zeros(self.values.shape, bool)
        present = np.array([not is_missing(text) for text in self.texts])
        return present[self.codes] & np.isnan(self.values)

    def labels(self, column: int) -> list[str]:
        """A column's cells as text."""
        codes = np.zeros(len(self.values), int) if self.codes is None else self.codes[:, column]
        return [
            self.texts[code] if code or math.isnan(value) else f"{value:.15g}"
            for code, value in zip(codes.tolist(), self.values[:, column].tolist(), strict=True)
        ]

    def named_by(self, column: int) -> "Body":
        """With that column as the rows' names."""
        named = self._replace(rows=self.rows._replace(names=self.labels(column)))
        return named.take(np.arange(self.values.shape[1]) != column)


class Table(NamedTuple):
    """Observations × features, and nothing else."""

    source: str
    values: Matrix  # an array, or a CSR array; whole numbers unless it was read for presence
    rows: Axis
    columns: Axis
    stated: bool = False  # the format says which are the features, and that they are nothing else
    bare: bool = False  # an array, which has no place for a year or an id
    options: TableOptions = TableOptions()


def flag(source: str, name: str, value: str = "") -> str:
    """An option, as its user would write it."""
    if source != IN_MEMORY:
        return f"--{name} {value!r}" if " " in value else f"--{name} {value}".strip()
    written = {"": "True", "no": "False"}.get(value) or repr(value.split(","))
    return f"{name.replace('-', '_')}={written}"


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def fault_of(value: float, largest: float = LARGEST_COUNT) -> str:
    if math.isnan(value):
        return "the count is missing"
    kind = "negative" if value < 0 else "too large" if value > largest else "fractional"
    return f"the count {value:.15g} is {kind}"


def not_counts(values: NDArray) -> NDArray[np.bool_]:
    return ~((values >= 0) & (values <= LARGEST_COUNT) & (values == np.floor(values)))
