"""A document on each line: plain, or after a name and a label as MALLET has them."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

from aifa.exceptions import InputError
from aifa.notices import notices
from aifa.readers.corpora.document import MOST_CHARACTERS, CorpusOptions, Document
from aifa.readers.corpora.records import TEXT_NAMES
from aifa.readers.files import open_text

_HEAD = 200
_NAME = re.compile(r"/?\w[\w./:#-]*\w|\w")
_SEPARATOR = re.compile(r"[\s,]+")


def _lines(path: Path, options: CorpusOptions) -> Iterator[tuple[int, str]]:
    with open_text(path, options.encoding) as stream:
        yield from enumerate(iter(lambda: stream.readline(MOST_CHARACTERS + 1), ""), 1)


def read_plain(path: Path, options: CorpusOptions) -> Iterator[Document]:
    return (Document(f"line {number}", line) for number, line in _lines(path, options))


def _leading(head: list[str]) -> int:
    """How many fields end in a tab before the text. A few odd lines do not change that."""
    tabs = sorted(min(line.count("\t"), 2) for line in head)
    return tabs[len(tabs) // 10] if tabs else 0


def _tabbed(head: list[str]) -> list[list[str]]:
    """The lines' fields, if they have tabs and most end in running text."""
    leading = _leading(head)
    rows = [line.split("\t", leading) for line in head if line.count("\t") >= leading]
    prose = sum(" " in row[-1].strip() for row in rows)
    return rows if leading and len(rows) > 1 and 2 * prose >= len(rows) else []


def has_header(head: list[str]) -> bool:
    """Whether these first lines are a TSV that starts with its columns' names."""
    cells = head[0].strip("\n").lower().split("\t") if head else []
    if len(cells) < 2 or any(line.count("\t") != len(cells) - 1 for line in head[:2]):
        return False
    if not all(len(cell.split()) <= 3 for cell in cells):
        return False
    named = {cell.strip('" ') for cell in cells} & set(TEXT_NAMES)
    prose = any(len(cell.split()) > 3 for line in head[1:] for cell in line.split("\t"))
    plain = " " not in cells[-1] and not re.search(r"\d", cells[0]) and cells[-1].strip()
    return prose and bool(named or plain)


def _are_names(fields: list[str]) -> bool:
    return all(re.search(r"[\d/_]|\w\.\w", field) and " " not in field for field in fields)


def _are_labels(fields: list[str]) -> bool:
    short = all(0 < len(field.split()) <= 3 for field in fields)
    return short and len(set(fields)) <= max(1, len(fields) / 3)


def is_labelled(head: list[str]) -> bool:
    """Without tabs, only names with a digit and a few labels tell such lines from prose."""
    if rows := _tabbed(head):
        first = [row[0] for row in rows]
        distinct = len(set(first)) == len(first) and all(len(f.split()) == 1 for f in first)
        short = len(rows[0]) == 2 or all(len(row[1].split()) <= 3 for row in rows)
        named = _are_names(first) or (distinct and len(rows[0]) == 3)
        return short and (named or _are_labels(first))
    rows = [_SEPARATOR.split(line, 2) for line in head]
    if len(rows) < 3 or any(len(row) < 3 for row in rows):
        return False
    names, labels = [row[0] for row in rows], [row[1] for row in rows]
    if len(set(names)) < len(names) or not all(map(_NAME.fullmatch, names)):
        return False
    # Numbered sentences also start with few words, but those are words of the text.
    words = {word for row in rows for word in row[2].lower().split()}
    usual = words | {"the", "a", "and", "in", "i", "it", "we", "this"}
    prose = all(label.lower() in usual for label in labels) and not re.search("[A-Za-z]", names[0])
    return _are_names(names) and _are_labels(labels) and not prose


def read_labelled(path: Path, options: CorpusOptions) -> Iterator[Document]:
    lines = ((number, line) for number, line in _lines(path, options) if line.strip())
    head = list(islice(lines, _HEAD))
    tabs = _leading([line for _, line in head])
    leading = tabs or 2
    if not options.format:
        notices.warning(
            f"{path}: each line starts with a {'name' if leading == 1 else 'name and a label'}, as "
            "for MALLET, and only the rest is text (--format lines counts it all)"
        )
    for number, line in chain(head, lines):
        fields = line.split("\t", leading) if tabs else _SEPARATOR.split(line.lstrip(), leading)
        if len(fields) <= leading:
            raise InputError(
                f"{path}, line {number}: lacks the name, label or text that MALLET's lines have; "
                "for plain text use --format lines"
            )
        yield Document(fields[0].strip(), fields[-1])
