"""A worksheet with a document in each row."""

from collections.abc import Iterator
from pathlib import Path

from aifa.notices import notices
from aifa.readers.cells import read_worksheet
from aifa.readers.corpora.document import CorpusOptions, Document
from aifa.readers.corpora.records import from_records, text_names


def read(path: Path, options: CorpusOptions) -> Iterator[Document]:
    grid = read_worksheet(path, options.sheet)
    used = [n for n in range(len(grid.rows[0])) if any(row[n] for row in grid.rows)]
    rows = [[grid.texts[code] for code in row[used]] for row in grid.rows]
    known = set(text_names(options.text_column))
    top = next((n for n, row in enumerate(rows[:3]) if known & set(map(str.lower, row))), 0)
    header, start = rows[top], top + 1
    if top:
        notices.warning(f"{path}: the rows above the header, row {grid.lines[top]}, are skipped")
    elif len(header) == 1 and len(header[0].split()) > 3:
        header, start = ["text"], 0
    records = (dict(zip(header, row, strict=True)) for row in rows[start:])
    return from_records(path, zip(grid.lines[start:], records, strict=True), options.text_column)
