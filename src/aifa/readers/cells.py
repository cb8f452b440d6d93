"""A delimited file or a worksheet as a grid of text cells."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aifa.exceptions import InputError
from aifa.readers.files import open_bytes, open_text, read_rest

if TYPE_CHECKING:
    from _csv import Reader

    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

MOST_CELLS = 50_000_000
# On a tie the earlier wins: a file with semicolons may have decimal commas in every cell.
_DELIMITERS = "\t;,| "

# Strict Open XML differs from the usual kind in these names.
_STRICT = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": (
        b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    ),
    b"http://purl.oclc.org/ooxml/officeDocument/relationships": (
        b"http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    ),
}


class Grid(NamedTuple):
    """Rows of indices into `texts`, where 0 is the empty cell. Blank rows are left out."""

    rows: list[NDArray[np.int32]]
    lines: list[int]  # each row's number in the file
    texts: list[str]
    delimiter: str | None


def check_cells(path: Path | str, count: float) -> None:
    if count > MOST_CELLS:
        raise InputError(f"{path}: has more than {MOST_CELLS:,} cells, which is the limit")


@contextmanager
def refusing(path: Path, kind: str, *errors: type[Exception]) -> Iterator[None]:
    """Turns the errors that a library raises on a damaged file into a refusal."""
    try:
        yield
    except InputError:
        raise
    except errors as error:
        raise InputError(f"{path}: the {kind} is cut short or damaged ({error})") from error


@contextmanager
def open_archive(path: Path, kind: str) -> Iterator[zipfile.ZipFile]:
    damage = zipfile.BadZipFile, RuntimeError, OSError, ValueError
    with open_bytes(path) as stream, refusing(path, kind, *damage):
        archive = zipfile.ZipFile(io.BytesIO(read_rest(path, stream, 20 * MOST_CELLS)))
        # A cell takes some tens of bytes of XML.
        check_cells(path, sum(member.file_size for member in archive.infolist()) / 100)
        yield archive


def choose_sheet(path: Path, sheets: list[str], wanted: str | None, kind: str = "sheets") -> str:
    if not sheets:
        raise InputError(f"{path}: is empty")
    if (wanted is None and len(sheets) > 1) or (wanted is not None and wanted not in sheets):
        raise InputError(f"{path}: has the {kind} {', '.join(sheets)}; name one with --sheet")
    return wanted or sheets[0]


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


def split_lines(
    lines: Iterable[str], delimiter: str, strict: bool = False, quote: str | None = '"'
) -> "Reader":
    csv.field_size_limit(2**31 - 1)
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    return csv.reader(
        lines, delimiter=delimiter, skipinitialspace=True, strict=strict, quotechar=quote
    )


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


def _sheet_rows(sheet: "ReadOnlyWorksheet") -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()
    for line, row in enumerate(sheet.iter_rows(values_only=True), 1):
        yield line, ["" if cell is None else str(cell) for cell in row]


def _as_workbook(path: Path, archive: zipfile.ZipFile) -> io.BytesIO:
    """The archive in the form that openpyxl reads."""
    members = archive.namelist()
    if "[Content_Types].xml" not in members or "xl/workbook.bin" in members:
        raise InputError(f"{path}: a zip archive, but no xlsx workbook; unpack it, or save as xlsx")
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name in dict.fromkeys(members):
            part = archive.read(name)
            for old, new in _STRICT.items():
                part = part.replace(old, new)
            copy.writestr(name, part)
    return content


def read_worksheet(path: Path, sheet: str | None) -> Grid:
    import openpyxl

    damage = LookupError, SyntaxError, TypeError, AttributeError, OverflowError
    with (
        open_archive(path, "xlsx workbook") as archive,
        refusing(path, "xlsx workbook", *damage),
        warnings.catch_warnings(action="ignore"),
    ):
        book = openpyxl.load_workbook(_as_workbook(path, archive), read_only=True, data_only=True)
        filled = [s.title for s in book.worksheets if any(any(r) for _, r in _sheet_rows(s))]
        grid = _collect(path, _sheet_rows(book[choose_sheet(path, filled, sheet)]), None)
    # A sheet does not store the empty cells at the end of a row.
    width = max(map(len, grid.rows))
    check_cells(path, width * len(grid.rows))
    return grid._replace(rows=[np.pad(row, (0, width - len(row))) for row in grid.rows])
