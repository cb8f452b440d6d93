"""Finding the counts in a grid of cells: titles, header, row names and number formats."""

import math
import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aifa.data.cells import Grid
from aifa.exceptions import InputError
from aifa.notices import notices

_TRUTHS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "?", "-", "."}
_NUMBER = re.compile(r"[-+−]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_NAME_OF_NAMES = re.compile(
    r"|unnamed: 0|#|id|.*[ _.]id|index|row|rows|row\.?names?|name|"
    r"(site|plot|sample|station|subject|doc|document|observation|obs)(id|[ _.]?(no|nr|number))?"
)


class Body(NamedTuple):
    """The table proper. Missing and unreadable cells are NaN, and `codes` leads to their text."""

    values: NDArray[np.float64]
    codes: NDArray[np.int32]
    lines: list[int]
    first_column: int
    row_names: list[str] | None
    column_names: list[str] | None


def _decimal_mark(path: Path, grid: Grid) -> str:
    """A mark before exactly three digits may group thousands; any other use of it settles that."""
    marked = [t for t in grid.texts if _NUMBER.fullmatch(t) and ("," in t or "." in t)]
    unclear = {t: None for t in marked if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", t)}
    for text in marked:
        if text not in unclear and re.fullmatch(r"[-+−]?\d*[.,]\d*([eE].*)?", text):
            return "," if "," in text else "."
    for text in unclear:
        if "," in text or grid.delimiter == ";":
            raise InputError(
                f"{path}: {text} may be a decimal or group thousands; name the decimal mark "
                "with --decimal"
            )
    return "."


def _parse(text: str, decimal: str) -> float:
    text = re.sub(r"(?<=\d)[ \u00a0\u202f](?=\d{3}(?!\d))", "", text)  # spaces between thousands
    if not _NUMBER.fullmatch(text):
        return _TRUTHS.get(text.lower(), math.nan)
    grouping = re.escape("," if decimal == "." else ".")
    try:
        plain = re.sub(rf"{grouping}(?=\d{{3}}(?!\d))", "", text.replace("−", "-"))
        return math.nan if re.search(grouping, plain) else float(plain.replace(decimal, "."))
    except ValueError:
        return math.nan


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def _counts_up(values: NDArray) -> bool:
    return len(values) > 2 and bool((np.diff(values) == 1).all())


def _looks_like_labels(values: NDArray, others: NDArray) -> bool:
    """Distinct numbers that rise steadily, or that dwarf everything else in the table."""
    if np.isnan(values).any() or len(np.unique(values)) < len(values) or not others.size:
        return False
    rising = len(values) > 5 and (np.diff(values) > 0).all()
    dwarfing = len(values) > 2 and values.min() > 10 * np.nan_to_num(others).max() + 10
    return _counts_up(values) or bool(rising or dwarfing)


def _are_labels(path: Path, values: NDArray, others: NDArray, what: str, flag: str) -> bool:
    """Whether a numeric first row or column holds names."""
    if len(values) > 4 and _counts_up(values) and values[0] in (0, 1):
        notices.warning(
            f"{path}: the first {what} counts up, so it is read as names (--no-{flag} keeps it)"
        )
        return True
    if _looks_like_labels(values, others):
        raise InputError(
            f"{path}: the first {what} may be names or counts; use --{flag} or --no-{flag}"
        )
    return False


def _rectangle(path: Path, grid: Grid, is_word: NDArray) -> tuple[NDArray[np.int32], list[int]]:
    """The rows below any title, all of one length, without empty columns at either side."""
    width = Counter(len(row) for row in reversed(grid.rows)).most_common(1)[0][0]
    filled = max(int(np.count_nonzero(row)) for row in grid.rows[-50:])
    start = 0
    for row in grid.rows[:-1]:
        cells = row[row > 0]
        short = len(cells) < max(filled - 1, min(filled, 2)) and len(row) != width - 1
        alone = len(cells) == 1 < filled or len(row) < width - 1 or is_word[cells].all()
        remark = grid.texts[cells[0]].startswith("#") and len(cells) != filled
        gapless = np.ptp(np.flatnonzero(row)) < len(cells)
        if not (remark or (short and alone and gapless and is_word[cells[0]])):
            break
        notices.warning(f"{path}: row {grid.lines[start]} is read as a title and skipped")
        start += 1
    rows, lines = grid.rows[start:], grid.lines[start:]
    if len(rows) > 1 and len(rows[0]) == width - 1:
        # R leaves out the corner above the row names; other programs end data rows with a comma.
        ends_empty = not any(row[-1] for row in rows[1:])
        if ends_empty or is_word[rows[0]].any():
            rows[0] = np.pad(rows[0], (0, 1) if ends_empty else (1, 0))
    for row, line in zip(rows, lines, strict=True):
        if len(row) < width or row[width:].any():
            raise InputError(
                f"{path}, row {line}: has {len(row)} cells where the others have {width}"
            )
    return np.array([row[:width] for row in rows]), lines


def find_body(
    path: Path, grid: Grid, header: bool | None, row_names: bool | None, decimal: str | None
) -> Body:
    decimal = decimal or _decimal_mark(path, grid)
    numbers = np.array([_parse(text, decimal) for text in grid.texts])
    is_word = np.isnan(numbers) & ~np.array([is_missing(text) for text in grid.texts])
    codes, lines = _rectangle(path, grid, is_word)
    occupied = np.flatnonzero(codes.any(axis=0))
    codes = codes[:, occupied[0] : occupied[-1] + 1]
    values, words, corner = numbers[codes], is_word[codes], grid.texts[codes[0, 0]].lower()
    named_rows = len(codes) > 1 and words[1:, 0].mean() > 0.5
    labelled = _NAME_OF_NAMES.fullmatch(corner) is not None
    if header is None:
        top = words[0, 1:] if named_rows else words[0]
        distinct = len(set(codes[0, 1:])) == codes.shape[1] - 1
        if (
            top.sum() * 2 > len(top)
            or (labelled and distinct)
            or (words[0, 1:].any() and distinct and len(top) > 4)
        ):
            header = True
        elif top.any():
            column = occupied[0] + 1 + np.flatnonzero(words[0])[-1]
            raise InputError(
                f"{path}, row {lines[0]}, column {column}: the row mixes text and numbers; "
                "if it is a header, use --header"
            )
        else:
            skip = int(named_rows or bool(row_names))
            header = _are_labels(path, values[0, skip:], values[1:, skip:], "row", "header")
    below = slice(int(header), None)
    if row_names is None:
        row_names = named_rows or (header and labelled and codes.shape[1] > 1)
        if row_names and not named_rows and corner and len(set(codes[1:, 0])) < len(codes) - 1:
            raise InputError(
                f"{path}: column {corner!r} may be names; use --row-names or --no-row-names"
            )
        row_names = row_names or _are_labels(
            path, values[below, 0], values[below, 1:], "column", "row-names"
        )
    right = slice(int(row_names), None)
    return Body(
        values[below, right],
        codes[below, right],
        lines[below],
        int(occupied[0] + 1 + row_names),
        [grid.texts[code] for code in codes[below, 0]] if row_names else None,
        [grid.texts[code] for code in codes[0, right]] if header else None,
    )
