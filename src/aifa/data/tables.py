"""A user's table of counts: CSV, TSV, xlsx, NPY or Matrix Market, compressed or not."""

import io
import math
from collections.abc import Callable
from pathlib import Path
from tokenize import TokenError
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aifa.data import cells
from aifa.data.streams import open_bytes, open_text
from aifa.data.table_layout import Body, find_body, is_missing
from aifa.exceptions import InputError
from aifa.notices import notices

LARGEST_COUNT = 10**15
_TOTALS = {"total", "totals", "sum", "grand total", "all"}


class TableOptions(NamedTuple):
    """None means that it is worked out from the file."""

    header: bool | None = None
    row_names: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    transpose: bool = False


def fault_of(value: float) -> str:
    if math.isnan(value):
        return "the count is missing"
    kind = "negative" if value < 0 else "too large" if value > LARGEST_COUNT else "fractional"
    return f"the count {value:.15g} is {kind}"


def not_counts(values: NDArray) -> NDArray[np.bool_]:
    return ~((values >= 0) & (values <= LARGEST_COUNT) & (values == np.round(values)))


def _as_counts(
    path: Path, values: NDArray, describe: Callable[[int, int], str] | None = None
) -> NDArray[np.int64]:
    if values.dtype.kind != "b" and (wrong := not_counts(values)).any():
        row, column = map(int, np.unravel_index(wrong.argmax(), wrong.shape))
        plain = f"row {row + 1}, column {column + 1}: {fault_of(float(values[row, column]))}"
        raise InputError(f"{path}, {describe(row, column) if describe else plain}")
    return values.astype(np.int64)


def _read_npy(path: Path) -> NDArray:
    with open_bytes(path) as stream:
        try:
            old = np.lib.format.read_magic(stream) == (1, 0)
            read = (
                np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
            )
            shape, _, dtype = read(stream)
            if len(shape) != 2 or dtype.kind not in "biuf":
                raise InputError(
                    f"{path}: needs a 2-D array of numbers, not {len(shape)}-D {dtype}"
                )
            cells.check_cells(path, math.prod(shape))
            stream.seek(0)
            values = np.lib.format.read_array(stream, allow_pickle=False)
        except InputError:
            raise
        except (ValueError, TokenError) as error:
            raise InputError(f"{path}: the NPY file is cut short or damaged") from error
    return values.astype(float) if dtype.kind == "f" else values


def _read_matrix_market(path: Path, encoding: str | None) -> NDArray:
    from scipy import io as scipy_io
    from scipy import sparse

    with open_text(path, encoding) as stream:
        content = (stream.read(30 * cells.MOST_CELLS).strip() + "\n").encode()
    try:
        rows, columns, entries, _, field, _ = scipy_io.mminfo(io.BytesIO(content))
        cells.check_cells(path, max(rows * columns, entries))
        if field == "complex":
            raise InputError(f"{path}: holds complex numbers, not counts")
        # Read as real: the integer parser would cut 1.5 down to 1 without a word.
        matrix = scipy_io.mmread(
            io.BytesIO(content.replace(b" integer", b" real", 1)), spmatrix=False
        )
    except InputError:
        raise
    except (ValueError, OverflowError) as error:
        raise InputError(f"{path}: {error}") from error
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def _without_totals(path: Path, counts: NDArray, names: list[str] | None, what: str) -> NDArray:
    if names and names[-1].lower() in _TOTALS and (counts[:-1].sum(axis=0) == counts[-1]).all():
        notices.warning(f"{path}: the last {what} holds the totals, and is left out")
        return counts[:-1]
    return counts


def _from_body(path: Path, body: Body, texts: list[str]) -> NDArray[np.int64]:
    def describe(row: int, column: int) -> str:
        row_name = f" ({body.row_names[row]})" if body.row_names else ""
        column_name = f" ({body.column_names[column]})" if body.column_names else ""
        value, text = body.values[row, column], texts[body.codes[row, column]]
        unreadable = math.isnan(value) and not is_missing(text)
        fault = f"{text[:40]!r} is not a count" if unreadable else fault_of(value)
        place = f"row {body.lines[row]}{row_name}, column {body.first_column + column}{column_name}"
        return f"{place}: {fault}"

    counts = _without_totals(path, _as_counts(path, body.values, describe), body.row_names, "row")
    return _without_totals(path, counts.T, body.column_names, "column").T


def read_counts(path: Path, options: TableOptions = TableOptions()) -> NDArray[np.int64]:  # noqa: B008
    """The format is told by the content, not by the name."""
    with open_bytes(path) as stream:
        head = stream.read(64)
    if head.startswith(b"\x93NUMPY"):
        counts = _as_counts(path, _read_npy(path))
    elif b"%%matrixmarket" in head.replace(b"\0", b"").lower():
        counts = _as_counts(path, _read_matrix_market(path, options.encoding))
    elif head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or encrypted Excel file; save it as xlsx or CSV")
    else:
        if head.startswith(b"PK\x03\x04"):
            grid = cells.read_worksheet(path, options.sheet)
        else:
            grid = cells.read_delimited(path, options.delimiter, options.encoding)
        body = find_body(path, grid, options.header, options.row_names, options.decimal)
        counts = _from_body(path, body, grid.texts)
    if not counts.size:
        raise InputError(f"{path}: holds no counts")
    return np.ascontiguousarray(counts.T if options.transpose else counts)
