"""The table in a delimited file or a worksheet: titles, header, row names and number formats."""

import math
import re
from collections import Counter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from aifa.exceptions import InputError
from aifa.notices import notices
from aifa.readers.cells import Grid, read_delimited, read_worksheet
from aifa.readers.tables import covariates, names, summaries
from aifa.readers.tables.roles import chosen
from aifa.readers.tables.table import Axis, Body, TableOptions, is_missing

_TRUTHS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_NUMBER = re.compile(r"[-+−]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_NAME_OF_NAMES = re.compile(
    r"|unnamed: 0|#|id|.*[ _.]id|index|row|rows|row\.?names?|name|"
    r"(site|plot|sample|station|subject|doc|document|observation|obs)(id|[ _.]?(no|nr|number))?"
)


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


def parse_number(text: str, decimal: str) -> float:
    text = re.sub(r"(?<=\d)[ \u00a0\u202f](?=\d{3}(?!\d))", "", text)  # spaces between thousands
    if not _NUMBER.fullmatch(text):
        return _TRUTHS.get(text.lower(), math.nan)
    grouping = re.escape("," if decimal == "." else ".")
    try:
        plain = re.sub(rf"{grouping}(?=\d{{3}}(?!\d))", "", text.replace("−", "-"))
        return math.nan if re.search(grouping, plain) else float(plain.replace(decimal, "."))
    except ValueError:
        return math.nan


def _are_labels(path: Path | str, values: NDArray, others: NDArray, what: str, flag: str) -> bool:
    """Whether a numeric first row or column holds names."""
    steps, count = np.diff(values), len(values)
    if count > 4 and (steps == 1).all() and values[0] in (0, 1):
        notices.warning(
            f"{path}: the first {what} counts up, and is read as names (--no-{flag} keeps it)"
        )
        return True
    if np.isnan(values).any() or len(np.unique(values)) < count or count < 3 or not others.size:
        return False
    rising = (steps == 1).all() or (count > 5 and (steps > 0).all())
    # No two of its numbers are equal, though each other row has ties, and most have many.
    ties = (np.diff(np.sort(np.nan_to_num(others[:1000]))) == 0).sum(axis=1)
    untied = what == "row" and count > 7 and ties.all() and np.median(ties) >= 0.4 * count
    # A named column that is far larger than the others is judged later, as a covariate.
    large = what in ("row", "column") and values.min() > 10 * np.nan_to_num(others).max() + 10
    if rising or untied or large:
        raise InputError(f"{path}: the first {what} may be names; use --{flag} or --no-{flag}")
    return False


def _rectangle(
    path: Path, grid: Grid, is_word: NDArray, header: bool | None
) -> tuple[NDArray[np.int32], list[int]]:
    """The rows below any title, all of one length, without empty columns at either side."""
    width = Counter(len(row) for row in reversed(grid.rows)).most_common(1)[0][0]
    filled = max(int(np.count_nonzero(row)) for row in grid.rows[-50:])
    start = 0
    for row in grid.rows[:-1]:
        cells = row[row > 0]
        short = len(cells) < max(filled - 1, min(filled, 2)) and len(row) != width - 1
        alone = len(cells) == 1 < filled or len(row) < width - 1 or is_word[cells].all()
        remark = grid.texts[cells[0]].startswith("#") and len(cells) != filled
        remark &= not len(cells) == width > 1
        gapless = np.ptp(np.flatnonzero(row)) < len(cells)
        if not (remark or (short and alone and gapless and is_word[cells[0]])):
            break
        notices.warning(f"{path}: row {grid.lines[start]} is read as a title and skipped")
        start += 1
    rows, lines = grid.rows[start:], grid.lines[start:]
    if len(rows) > 1 and len(rows[0]) == width - 1:
        # R leaves out the corner above the row names; other programs end data rows with a comma.
        ends_empty = not any(row[-1] for row in rows[1:])
        firsts = [int(row[0]) for row in rows[1:]]
        numbered = [grid.texts[code] for code in firsts] == [str(n) for n in range(1, len(rows))]
        named = is_word[firsts].all() or (numbered and len(firsts) > 2)
        if ends_empty or is_word[rows[0]].any() or header or (named and header is None):
            rows[0] = np.pad(rows[0], (0, 1) if ends_empty else (1, 0))
    for row, line in zip(rows, lines, strict=True):
        if len(row) < width or row[width:].any():
            raise InputError(f"{path}, row {line}: has {len(row)} cells where others have {width}")
    return np.array([row[:width] for row in rows]), lines


def _has_header(body: Body, row_names: bool | None) -> bool:
    """`body` still holds its first row."""
    words, values, first = body.words(), body.values, body.turned().labels(0)
    is_text = words[1:].sum(axis=0) > (~np.isnan(values[1:])).sum(axis=0)
    is_text[0] = len(words) > 1 and words[1:, 0].mean() > 0.5
    # Only above numbers does a word show a header.
    top = words[0, ~is_text]
    distinct = len(set(first[1:])) == len(first) - 1
    corner = names.plain(first[0])
    labelled = _NAME_OF_NAMES.fullmatch(first[0].lower()) or (
        is_text[0] and any(p.fullmatch(corner) for p in (names.FEATURE, names.OBSERVATION))
    )
    if top.sum() * 2 > len(top) or (labelled and distinct) or not len(top):
        return True
    if top.any():
        if (words[0] & ~is_text)[1:].any() and distinct and len(top) > 4:
            return True
        column = body.columns.place(np.flatnonzero(words[0] & ~is_text)[-1])
        place = f"{body.source}, {body.rows.place(0)}, {column}"
        raise InputError(f"{place}: the row mixes text and numbers; use --header or --no-header")
    is_text[0] |= bool(row_names)
    return _are_labels(body.source, values[0, ~is_text], values[1:, ~is_text], "row", "header")


def has_row_names(body: Body, options: TableOptions) -> bool:
    if options.row_names is not None:
        return options.row_names
    if body.words()[:, 0].mean() > 0.5:
        return True
    if chosen(body.columns, options.keep)[0] or chosen(body.columns, options.drop)[0]:
        return False
    corner = body.columns.names[0].lower() if body.columns.names else None
    if corner is not None and _NAME_OF_NAMES.fullmatch(corner) and body.values.shape[1] > 1:
        if corner and len(set(body.labels(0))) < len(body.values):
            raise InputError(
                f"{body.source}: column {corner!r} may be names; use --row-names or --no-row-names"
            )
        return True
    if np.any(covariates.by_name(body), axis=0)[0] or summaries.find(body)[0]:
        return False
    what = f"column ({body.columns.name(0)})" if corner else "column"
    return _are_labels(body.source, body.values[:, 0], body.values[:, 1:], what, "row-names")


def _find_body(path: Path, grid: Grid, options: TableOptions) -> Body:
    """Everything below the header."""
    decimal = options.decimal or _decimal_mark(path, grid)
    numbers = np.array([parse_number(text, decimal) for text in grid.texts])
    is_word = np.isnan(numbers) & ~np.array([is_missing(text) for text in grid.texts])
    codes, lines = _rectangle(path, grid, is_word, options.header)
    occupied = np.flatnonzero(codes.any(axis=0))
    places = np.arange(occupied[0], occupied[-1] + 1)
    codes, axes = codes[:, places], (Axis("row", np.array(lines)), Axis("column", places + 1))
    body = Body(str(path), numbers[codes], *axes, codes, grid.texts)
    if options.blank_as_zero and lines[-1] - lines[0] >= len(lines):
        notices.warning(f"{path}: rows that are wholly blank are skipped, and are no observations")
    header = _has_header(body, options.row_names) if options.header is None else options.header
    return body.turned().named_by(0).turned() if header else body


def read_text(path: Path, options: TableOptions) -> Body:
    return _find_body(path, read_delimited(path, options.delimiter, options.encoding), options)


def read_workbook(path: Path, options: TableOptions) -> Body:
    return _find_body(path, read_worksheet(path, options.sheet), options)
