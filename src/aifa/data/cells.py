"""A delimited file or a worksheet as a grid of text cells."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aifa.data.streams import open_bytes, open_text
from aifa.exceptions import InputError

MOST_CELLS = 50_000_000
# On a tie the earlier wins: a file with semicolons may have decimal commas in every cell.
_DELIMITERS = "\t;,| "

csv.field_size_limit(2**31 - 1)


class Grid(NamedTuple):
    """Rows of indices into `texts`, where 0 is the empty cell. Blank rows are left out."""

    rows: list[NDArray[np.int32]]
    lines: list[int]  # each row's number in the file
    texts: list[str]
    delimiter: str | None


def check_cells(path: Path, count: float) -> None:
    if count > MOST_CELLS:
        raise InputError(f"{path}: has more than {MOST_CELLS:,} cells, which is the limit")


def _collect(path: Path, rows: Iterable[tuple[int, Sequence[str]]], delimiter: str | None) -> Grid:
    index, kept, lines, cells = {"": 0}, [], [], 0
    for line, row in rows:
        check_cells(path, cells := cells + len(row))
        codes = np.array([index.setdefault(cell.strip(), len(index)) for cell in row], np.int32)
        if codes.any():
            kept.append(codes)
            lines.append(line)
    if not kept:
        raise InputError(f"{path}: is empty")
    return Grid(kept, lines, list(index), delimiter)


def split_lines(lines: Iterable[str], delimiter: str, strict: bool = False) -> Any:
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def guess_delimiter(lines: list[str], choices: str = _DELIMITERS) -> str:
    """The one that gives the most lines the same number of fields, and more than one."""

    def agreement(delimiter: str) -> float:
        widths = Counter(len(row) for row in split_lines(lines, delimiter) if len(row) > 1)
        # Spaces occur inside names, so they count only where nothing else splits the lines.
        return max(widths.values(), default=0) * (0.4 if delimiter == " " else 1)

    return max(choices, key=agreement)


def read_delimited(path: Path, delimiter: str | None, encoding: str | None) -> Grid:
    with open_text(path, encoding) as stream:
        head = list(islice(stream, 50))
        # Excel's own way of naming the delimiter.
        if head and (named := re.fullmatch(r'"?sep=(.)"?\n', head[0])):
            head[0], delimiter = "\n", delimiter or named[1]
        delimiter = delimiter or guess_delimiter(head)
        reader = split_lines(chain(head, stream), delimiter)
        try:
            return _collect(path, ((reader.line_num, row) for row in reader), delimiter)
        except csv.Error as error:
            raise InputError(f"{path}, row {reader.line_num}: {error}") from error


def _sheet_rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()
    for line, row in enumerate(sheet.iter_rows(values_only=True), 1):
        yield line, ["" if cell is None else str(cell) for cell in row]


def read_worksheet(path: Path, sheet: str | None) -> Grid:
    import openpyxl

    with open_bytes(path) as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            content = io.BytesIO(stream.read(20 * MOST_CELLS))
            # A cell takes some tens of bytes of XML.
            check_cells(path, sum(m.file_size for m in zipfile.ZipFile(content).infolist()) / 100)
            book = openpyxl.load_workbook(content, read_only=True, data_only=True)
            filled = [s.title for s in book.worksheets if any(any(r) for _, r in _sheet_rows(s))]
            if (sheet is None and len(filled) > 1) or (sheet is not None and sheet not in filled):
                raise InputError(
                    f"{path}: has the sheets {', '.join(filled)}; name one with --sheet"
                )
            grid = _collect(path, _sheet_rows(book[sheet or filled[0]]) if filled else [], None)
        except (zipfile.BadZipFile, KeyError, SyntaxError, OSError) as error:
            raise InputError(f"{path}: not a readable xlsx workbook ({error})") from error
    # A sheet does not store the empty cells at the end of a row.
    width = max(map(len, grid.rows))
    return grid._replace(rows=[np.pad(row, (0, width - len(row))) for row in grid.rows])
