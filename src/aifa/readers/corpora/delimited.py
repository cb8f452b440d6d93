"""CSV and TSV with a header, and a column of text."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from aifa.exceptions import InputError
from aifa.notices import notices
from aifa.readers.cells import guess_delimiter, split_lines
from aifa.readers.corpora.document import CorpusOptions, Document
from aifa.readers.corpora.records import TEXT_NAMES, Records, from_records
from aifa.readers.files import detect_encoding, open_text


def _find_header(path: Path, encoding: str) -> tuple[int, str]:
    """The lines above it, and the line itself. A title may stand above it."""
    with open_text(path, encoding) as stream:
        head = list(islice(stream, 50))
    top = [line for line in head if line.strip(" \t\n,;")][:3]
    cells = ({cell.strip(" \"'#*\n") for cell in re.split("[\t;,|]", t.lower())} for t in top)
    named = (line for line, names in zip(top, cells, strict=True) if names & set(TEXT_NAMES))
    first = next(named, "".join(top[:1]))
    skipped = head.index(first) if first else 0
    if top and first != top[0]:
        notices.warning(f"{path}: the lines above the header, line {skipped + 1}, are skipped")
    return skipped, first


def _quotes_are_characters(path: Path, encoding: str, skipped: int, width: int) -> bool:
    """So it is in a TSV whose every line is a whole row. With one column, every line is."""
    with open_text(path, encoding) as stream:
        lines = islice(stream, skipped, None)
        if width > 1:
            rows = (line.rstrip("\n").split("\t") for line in lines if line.strip())
            return all(len(row) >= width and not any(row[width:]) for row in rows)
        try:
            for _ in split_lines(lines, "\t", strict=True):
                pass
        except csv.Error:
            return True
    return False


def _unquoted(cell: str) -> str:
    quoted = len(cell) > 1 and cell[0] == cell[-1] == '"'
    return cell[1:-1].replace('""', '"') if quoted else cell


def _records(path: Path, encoding: str) -> Records:
    skipped, first = _find_header(path, encoding)
    # The header decides, since the text itself is full of commas.
    delimiter = guess_delimiter([first], "\t;,|")
    width = len(first.split("\t"))
    literal = delimiter == "\t" and _quotes_are_characters(path, encoding, skipped, width)
    with open_text(path, encoding) as stream:
        quote = None if literal else '"'
        reader = split_lines(islice(stream, skipped, None), delimiter, True, quote)
        rows = (list(map(_unquoted, row)) for row in reader) if literal else reader
        try:
            header: list[str] = next(rows, [])
            if len(header) == 1 and len(header[0].split()) > 3:
                raise InputError(f"{path}: has no header; for plain text use --format lines")
            for row in rows:
                if len(row) <= 1 and not "".join(row).strip() and len(row) != len(header):
                    continue
                if len(row) < len(header) or any(row[len(header) :]):
                    cells = f"has {len(row)} cells where the header has {len(header)}"
                    raise InputError(f"{path}, row {skipped + reader.line_num}: {cells}")
                yield skipped + reader.line_num, dict(zip(header, row, strict=False))
        except csv.Error as error:
            raise InputError(
                f"{path}, row {skipped + reader.line_num}: the quotes do not pair up ({error})"
            ) from error


def read(path: Path, options: CorpusOptions) -> Iterator[Document]:
    records = _records(path, options.encoding or detect_encoding(path))
    return from_records(path, records, options.text_column)
