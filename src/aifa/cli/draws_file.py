"""One parameter's draws, from a plain list or a table as R, Stan, ArviZ and pandas write it."""

import csv
import math
import re
from pathlib import Path

from aifa.exceptions import InputError
from aifa.processes.ranges import Range
from aifa.readers.cells import guess_delimiter, split_lines
from aifa.readers.files import open_text

Row = tuple[int, list[str]]  # a line's number, and its cells

# Row names, the numbers of chains and draws, and Stan's diagnostics.
_BOOKKEEPING = re.compile(r"|unnamed: 0|\.?(chain|draw|iteration)|index|.*__", re.IGNORECASE)
# ArviZ names a column by its group too, if it writes several groups.
_GROUPED = re.compile(r"\('posterior', '([^']*)'.*\)")


def _rows(path: Path) -> tuple[list[Row], str]:
    """With the delimiter. Comments are left out, and so is the warm-up that Stan may save."""
    with open_text(path) as stream:
        lines = list(enumerate(stream, 1))
    adapted = next((n for n, line in lines if line.startswith("# Adaptation terminated")), 0)
    lines = [(n, line) for n, line in lines if line.strip() and not line.lstrip().startswith("#")]
    lines = lines[:1] + [(n, line) for n, line in lines[1:] if n > adapted]
    texts = [line for _, line in lines]
    delimiter = guess_delimiter(texts[:50])
    try:
        split = [(n, next(split_lines([line], delimiter))) for n, line in lines]
    except csv.Error as error:
        raise InputError(f"{path}: {error}") from None
    rows = [(n, [cell.strip() for cell in cells]) for n, cells in split]
    return [row for row in rows if any(row[1])], delimiter


def _number(text: str, delimiter: str) -> float | None:
    try:
        # Beside semicolons, a comma is a decimal mark.
        return float(text.replace(",", ".") if delimiter == ";" else text)
    except ValueError:
        return None


def _has_header(
    path: Path, first: list[str], column: str | None, allowed: Range, delimiter: str
) -> bool:
    if column in first or any(cell and _number(cell, delimiter) is None for cell in first):
        return True
    # pandas calls a column without a name 0, and its index nothing.
    if first == ["0"] and (allowed.low < 0 or allowed.includes_low):
        raise InputError(
            f"{path}: the first line, 0, may be a draw or a header; write it as 0.0 if it is a "
            f"draw, and otherwise give @{path}:0"
        )
    return first == ["0"] or not first[0]


def _place(path: Path, header: list[str], column: str | None, parameter: str) -> int:
    names = [found[1] if (found := _GROUPED.fullmatch(name)) else name for name in header]
    others = [name for name in names if not _BOOKKEEPING.fullmatch(name)]
    own = next((name for name in others if name.lower() == parameter), parameter)
    wanted = column or (others[0] if len(others) == 1 else own)
    if names.count(wanted) != 1:
        listed = ", ".join(others[:12]) + (", …" if len(others) > 12 else "")
        raise InputError(
            f"{path}: has {names.count(wanted) or 'no'} columns named {wanted!r}; give "
            f"@{path}:COLUMN, with one of {listed}"
        )
    return names.index(wanted)


def read_draws(path: Path, column: str | None, parameter: str, allowed: Range) -> list[float]:
    """The column is the one that is named, or the only one of draws, or the parameter's."""
    rows, delimiter = _rows(path)
    place, width = 0, 1
    if rows and _has_header(path, rows[0][1], column, allowed, delimiter):
        header = rows.pop(0)[1]
        # R's write.table gives its row names, which count from 1, no header.
        if all(cells[0] == str(order) for order, (_, cells) in enumerate(rows, 1)):
            header = [""] * any(len(cells) == len(header) + 1 for _, cells in rows) + header
        place, width = _place(path, header, column, parameter), len(header)
    elif rows and column:
        raise InputError(f"{path}: has no header, and so no column named {column!r}")
    if not rows:
        raise InputError(f"{path}: has no draws")
    draws = []
    for line, cells in rows:
        if len(cells) < width or any(cells[width:]):
            raise InputError(
                f"{path}: line {line} has {len(cells)} fields, not {width}; several columns need a "
                "header, and decimals need a point"
            )
        value = _number(cells[place], delimiter)
        if value is None or not math.isfinite(value):
            raise InputError(
                f"{path}: line {line} must have a finite number, not {cells[place][:40]!r}"
            )
        draws.append(value)
    allowed.check(f"{path}: each draw", parameter, draws)
    return draws
