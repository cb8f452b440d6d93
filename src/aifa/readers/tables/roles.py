"""The role of every row and column, decided before any is counted."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from aifa.exceptions import InputError
from aifa.notices import notices
from aifa.readers.tables import covariates, names, summaries
from aifa.readers.tables.table import (
    LARGEST_COUNT,
    Axis,
    Body,
    Matrix,
    Table,
    TableOptions,
    fault_of,
    not_counts,
)

# Ticks, and the classes of Braun-Blanquet's cover scale that are no numbers.
_PRESENCE_MARK = re.compile(r"[x+r✓✔]|2[abm]|< ?\d[\d.,]*%?", re.I)
_PERCENTAGE = re.compile(r"(\d+([.,]\d+)?) ?%", re.ASCII)


def _listed(wanted: Sequence[str] | str) -> list[str]:
    return [wanted] if isinstance(wanted, str) else [str(name) for name in wanted]


def _matches(axis: Axis, pattern: str) -> NDArray[np.bool_]:
    labels = [axis.name(n) for n in range(len(axis.places))]
    if pattern in labels or (axis.kind == "row" and not axis.names):
        return np.array([label == pattern for label in labels])
    return np.array([fnmatchcase(label.lower(), pattern.strip().lower()) for label in labels], bool)


def chosen(axis: Axis, wanted: Sequence[str]) -> NDArray[np.bool_]:
    """Names, lists of them with commas, or wildcards. Without names, they go by `3` or `row 3`."""
    found = np.zeros(len(axis.places), bool)
    for entry in _listed(wanted):
        whole = _matches(axis, entry)
        for part in [whole] if whole.any() else (_matches(axis, p) for p in entry.split(",")):
            found |= part
    return found


def check_names(body: Body, options: TableOptions, known: Axis) -> None:
    """`known` is the columns from before any became the rows' names."""
    for flag, wanted in (("keep", options.keep), ("drop", options.drop)):
        for entry in _listed(wanted):
            axes = body.columns, body.rows, known
            whole = any(entry in (axis.names or ()) for axis in axes)
            for name in [] if whole else entry.split(","):
                if not any(chosen(axis, [name]).any() for axis in axes):
                    raise InputError(f"{body.source}: {body.flag(flag, name)} matches no name")


def leave_out(body: Body, found: NDArray, what: str, keepable: bool = True) -> Body:
    if not found.any():
        return body
    first, *more = np.flatnonzero(found).tolist()
    listed = ", ".join(body.columns.place(n) for n in [first, *more[:5]])
    listed += f" and {len(more) - 5} more" if len(more) > 5 else ""
    undo = f" ({body.flag('keep', body.columns.name(first))} counts it)" if keepable else ""
    notices.warning(f"{body.source}: left out as {what}: {listed}{undo}")
    return body.take(~found)


def read_marks(body: Body, presence: bool) -> tuple[Body, NDArray]:
    """Also gives the cells that hold text. Marks are not text, even where they are no counts."""
    words = body.words()
    if body.codes is None or not words.any():
        return body, words
    worth = np.full(len(body.texts), np.nan)
    for code in np.unique(body.codes[words]):
        if percent := _PERCENTAGE.fullmatch(body.texts[code]):
            worth[code] = float(percent[1].replace(",", "."))
        elif _PRESENCE_MARK.fullmatch(body.texts[code]):
            worth[code] = 0.5
    marks = words & ~np.isnan(worth)[body.codes]
    # In a column of other text, an `r` is a letter.
    marks &= 2 * marks.sum(axis=0) >= words.sum(axis=0)
    if presence:
        body = body._replace(values=np.where(marks, worth[body.codes], body.values))
    return body, words & ~marks


def _check_no_identifiers(body: Body, gappy: NDArray, numeric: int) -> None:
    """A pan-genome's table marks a presence by the gene's own name, and an absence by a blank."""
    filled = {n: list(filter(None, body.labels(n))) for n in np.flatnonzero(gappy).tolist()}
    coded = [n for n, cells in filled.items() if all(re.search(r"\d", cell) for cell in cells)]
    found = [n for n in coded if len(set(filled[n])) > max(2, 0.9 * len(filled[n]))]
    if len(found) >= max(2, numeric / 4):
        raise InputError(
            f"{body.source}, {body.columns.place(found[0])}: it and {len(found) - 1} more hold "
            "identifiers and blanks; if those mean present and absent, write 1 and 0, and "
            f"otherwise use {body.flag('drop', ','.join(map(body.columns.name, found[:8])))}"
        )


def _without_text(body: Body, words: NDArray, keep: Sequence[str]) -> tuple[Body, NDArray]:
    """Also gives `words` for the columns that stay."""
    text = words.sum(axis=0) > (~np.isnan(body.values)).sum(axis=0)
    text &= ~chosen(body.columns, keep)
    _check_no_identifiers(body, text & ~words.all(axis=0), int((~text).sum()))
    if text.all():  # the first cell that is no count is named later
        return body, words
    if not body.rows.names:
        labels = (body.labels(column) for column in np.flatnonzero(text).tolist())
        distinct = next((found for found in labels if len(set(found)) == len(found)), None)
        body = body._replace(rows=body.rows._replace(names=distinct))
    return leave_out(body, text, "text", keepable=False), words[:, ~text]


def _without_spacers(body: Body) -> Body:
    """Columns with no number, and with no name or that of a column for text."""
    if body.codes is None or not body.columns.names:
        return body
    blank = np.isnan(body.values).all(axis=0)
    blank[blank] = ~body.take(blank).words().any(axis=0)
    for column in np.flatnonzero(blank).tolist():
        blank[column] = bool(names.SPACER.fullmatch(names.plain(body.columns.names[column])))
    return leave_out(body, blank, "empty", keepable=False)


def _without_summaries(body: Body, keep: Sequence[str]) -> Body:
    while (found := summaries.find(body) & ~chosen(body.columns, keep)).any():
        body = leave_out(body, found, "computed from the others")
    return body


def _without_covariates(body: Body, keep: Sequence[str]) -> Body:
    found = covariates.by_name(body)[0]
    if body.features_in_rows:  # the format says what the rows are, and which columns describe them
        found = names.matching(names.ANNOTATION, body.columns.names or [""] * len(found))
    return leave_out(body, found & ~chosen(body.columns, keep), "a covariate")


def _decide(body: Body, options: TableOptions, presence: bool, turn: bool) -> Body:
    """`body` lies as in the file, and is returned so."""
    body = _without_spacers(_without_spacers(body).turned()).turned()
    body, words = read_marks(body, presence)
    if words.any():
        body, words = _without_text(body, words, options.keep)
        # A row is text only if it has no number: one with a few is data with faults in it.
        words = words & np.isnan(body.values).all(axis=1, keepdims=True)
        body = _without_text(body.turned(), words.T, options.keep)[0].turned()
    body = _without_covariates(body, options.keep)
    if turn and not body.features_in_rows:
        body = _without_covariates(body.turned(), options.keep).turned()
    for _ in range(2):  # a row of sums can hide a column of them, and the reverse
        shape = body.values.shape
        body = _without_summaries(body.turned(), options.keep).turned()
        body = _without_summaries(body, options.keep)
        if body.values.shape == shape:
            break
    return body


def checked_values(body: Body, options: TableOptions, presence: bool) -> Matrix:
    """Names the first cell that is no count, or for `presence` no amount."""
    dense = not sparse.issparse(body.values)
    table: Any = body.values if dense else sparse.coo_array(body.values, copy=True)
    cells = table if dense else table.data
    if options.blank_as_zero and (blank := np.isnan(cells) & ~(dense and body.words())).any():
        notices.warning(f"{body.source}: {blank.sum():,} blank or NA cells are read as 0")
        cells = np.where(blank, 0, cells)
    wrong = ~((cells >= 0) & (cells <= LARGEST_COUNT)) if presence else not_counts(cells)
    if wrong.any():
        first = int(wrong.argmax())
        row, column = divmod(first, table.shape[1]) if dense else (c[first] for c in table.coords)
        value = float(cells.flat[first])
        fault = fault_of(value)
        if dense and body.codes is not None and body.words()[row, column]:
            fault = f"{body.texts[body.codes[row, column]][:40]!r} is not a count"
        elif np.isnan(value):
            fault += f"; if that means absent, use {body.flag('blank-as-zero')}"
        elif value < 0 or 0 < value % 1 < 1:
            drop = body.flag("drop", body.columns.name(column))
            fault += f"; if the column holds no counts, use {drop}"
        place = f"{body.rows.place(row)}, {body.columns.place(column)}"
        raise InputError(f"{body.source}, {place}: {fault}")
    cells = cells if presence else cells.astype(np.int64)
    return cells if dense else sparse.csr_array((cells, table.coords), table.shape)


def _check_has_sites(body: Body, corner: str, presence: bool) -> None:
    if body.values.shape[1] != 1 or not body.rows.names or sparse.issparse(body.values):
        return
    listed = names.FEATURE.fullmatch(corner) or body.features_in_rows
    if listed or (presence and (body.values > 0).all()):
        raise InputError(
            f"{body.source}: is one list of abundances, with no sites; it needs a row for each "
            "site or other observation, and a column for each feature"
        )


def settle(body: Body, options: TableOptions, presence: bool, corner: str = "") -> Table:
    """`corner` is the plain name of the column that held the rows' names."""
    turn = body.features_in_rows if options.transpose is None else options.transpose
    if options.drop:
        body = body.take(~chosen(body.columns, options.drop)).turned()
        body = body.take(~chosen(body.columns, options.drop)).turned()
    if min(body.values.shape) and not body.only_counts and not sparse.issparse(body.values):
        with np.errstate(all="ignore"):  # infinite cells are named below
            body = _decide(body, options, presence, turn)
    if not min(body.values.shape):
        raise InputError(f"{body.source}: holds no counts")
    body = body._replace(values=checked_values(body, options, presence))
    _check_has_sites(body, corner, presence)
    if options.transpose is None and turn:
        notices.warning(f"{body.source}: this format has features in rows, so it is transposed")
    body = body.turned() if turn else body
    values = body.values
    values = np.ascontiguousarray(values) if isinstance(values, np.ndarray) else values.tocsr()
    stated = body.only_counts or body.from_records or (turn and body.features_in_rows)
    return Table(body.source, values, body.rows, body.columns, stated, body.codes is None, options)
