"""JSON Lines, JSON arrays, lists inside a wrapper, and every orientation of pandas' `to_json`."""

import json
import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

from aifa.exceptions import InputError
from aifa.readers.corpora.document import MOST_CHARACTERS, CorpusOptions, Document
from aifa.readers.corpora.records import Records, from_records, is_words, text_key, text_names
from aifa.readers.files import open_text, read_rest

RECORDS_SIGN = r'(\[\s*)?\{\s*"'
SIGN = rf'{RECORDS_SIGN}|(\[\s*){{1,2}}"([^"\\\n]|\\.)*("\s*[,\]]|\\?\Z)'
_MOST_WHOLE = 20 * MOST_CHARACTERS
_DEEPEST = 4
_GAP = re.compile(r"\s*")


def _values(path: Path, stream: IO[str]) -> Records:
    """Each value with its line. They are streamed for as long as each has a line to itself."""
    decoder = json.JSONDecoder(strict=False)
    for number, line in enumerate(iter(lambda: stream.readline(_MOST_WHOLE), ""), 1):
        try:
            if line.strip():
                yield number, decoder.decode(line)
        except (ValueError, RecursionError):
            break
    else:
        return
    rest, at = line + read_rest(path, stream, _MOST_WHOLE), 0
    while (start := _GAP.match(rest, at).end()) < len(rest):  # type: ignore[union-attr]
        try:
            value, end = decoder.raw_decode(rest, start)
        except (ValueError, RecursionError) as error:
            fault = min(getattr(error, "pos", start), len(rest.rstrip()))
            number += rest.count("\n", at, fault)
            raise InputError(
                f"{path}, line {number}: not valid JSON; if it is plain text, use --format lines"
            ) from error
        yield number + rest.count("\n", at, start), value
        number, at = number + rest.count("\n", at, end), end


def _flat(record: dict[str, object], prefix: str = "") -> dict[str, object]:
    """Inner fields get names such as `_source.text`."""
    flat: dict[str, object] = {}
    for key, value in record.items():
        inner = value if isinstance(value, dict) and prefix.count(".") < _DEEPEST else None
        flat |= _flat(inner, f"{prefix}{key}.") if inner else {prefix + key: value}
    return flat


class _Unpacker:
    """Finds the records in a value."""

    def __init__(self, path: Path, wanted: str | None) -> None:
        self.path, self.wanted, self.names = path, wanted, text_names(wanted)

    def _texts(self, record: object) -> list[object]:
        fields = record.items() if isinstance(record, dict) else ()
        return [value for key, value in fields if key.strip().lower() in self.names]

    def _record(self, item: object, name: str | None = None) -> object:
        if isinstance(item, dict):
            fields = item if self._texts(item) else _flat(item)
            inner = [key for key in fields if key.rpartition(".")[2].lower() in self.names]
            if len(inner) == 1 and not self._texts(fields):
                fields = fields | {self.names[0]: fields[inner[0]]}
            return fields if name is None else fields | {"id": fields.get("id", name)}
        if isinstance(item, str | None) or is_words(item):
            return {"id": name, self.names[0]: item}
        return item

    def _rows(self, rows: list[Any]) -> list[object]:
        """Lists of one length are a table's rows, if they hold more than words."""
        if all(isinstance(row, list) and len(row) == len(rows[0]) for row in rows):
            cells = (cell for row in rows for cell in row)
            if any(not isinstance(cell, str) or len(cell.split()) > 3 for cell in cells):
                return [{str(n): cell for n, cell in enumerate(row, 1)} for row in rows]
        return list(map(self._record, rows))

    def _columns(self, table: dict[str, object]) -> list[object]:
        """Each column is a list, or maps the rows' labels to its cells."""
        key = text_key(str(self.path), list(table), self.wanted)
        columns = {
            name: dict(enumerate(cells, 1)) if isinstance(cells, list) else cells
            for name, cells in table.items()
            if isinstance(cells, list | dict)
        }
        labels = columns.get(key, ())
        return [{name: cells.get(row) for name, cells in columns.items()} for row in labels]

    def _wrapped(self, wrapper: dict[str, object]) -> dict[str, list[object]]:
        """The lists that could be the documents: those with named text, if any has it."""
        lists = {k: v for k, v in _flat(wrapper).items() if isinstance(v, list) and v}
        lists.pop("schema.fields", None)
        lists.pop("schema.primaryKey", None)
        if chosen := {k: v for k, v in lists.items() if k.lower() in self.names}:
            return chosen
        records = {k: v for k, v in lists.items() if isinstance(v[0], dict)}
        named = {k: v for k, v in records.items() if self._texts(self._record(v[0]))}
        return named or {k: v for k, v in lists.items() if isinstance(v[0], str | list | dict)}

    def _whole(self, value: dict[str, Any]) -> list[object]:
        """An object that is the whole file."""
        kinds, texts = {type(item) for item in value.values()}, self._texts(value)
        if texts and all(isinstance(text, str | None) for text in texts):
            return [value]
        if is_words(value.get("columns")) and isinstance(value.get("data"), list):
            rows = (row if isinstance(row, list) else [] for row in value["data"])
            return [dict(zip(value["columns"], row, strict=False)) for row in rows]
        numbered = bool(value) and all(re.search(r"\d", key) for key in value)
        if kinds == {dict} and not texts:
            if numbered or all(self._texts(item) for item in value.values()):
                return [self._record(item, key) for key, item in value.items()]
            aligned = len({tuple(column) for column in value.values()}) == 1
            if aligned and not any(isinstance(cell, list) for cell in _flat(value).values()):
                return self._columns(value)
        first = texts[0] if texts and isinstance(texts[0], list) else []
        if texts and kinds <= {dict, list} and not any(isinstance(item, dict) for item in first):
            return self._columns(value)
        if numbered and not texts:
            return [self._record(item, key) for key, item in value.items()]
        lists = self._wrapped(value)
        if len(lists) > 1:
            raise InputError(
                f"{self.path}: has the lists {', '.join(map(repr, islice(lists, 12)))}; name one "
                "with --text-column"
            )
        # Beside a list of single words, such as tags, the object is itself one document.
        tags = all(is_words(items) and " " not in "".join(items) for items in lists.values())
        if not lists or (str in kinds and tags):
            return [self._record(value)]
        if next(iter(lists)).lower() == (self.wanted or "").lower():
            self.wanted, self.names = None, text_names(None)
        return self._rows(*lists.values())

    def records(self, value: object, alone: bool) -> list[object]:
        if isinstance(value, list) and (alone or not is_words(value)):
            return self._rows(value)
        if isinstance(value, dict) and alone:
            return self._whole(value)
        if isinstance(value, dict) and not self._texts(self._record(value)):
            # An API's pages, one on each line.
            pages = [v for v in self._wrapped(value).values() if isinstance(v[0], dict)]
            if len(pages) == 1 and self._texts(self._record(pages[0][0])):
                return self._rows(pages[0])
        return [self._record(value)]


def _numbered(values: Records, unpacker: _Unpacker) -> Records:
    head, count = list(islice(values, 2)), 0
    for line, value in chain(head, values):
        records = unpacker.records(value, alone=len(head) == 1)
        for record in records:
            count += 1
            yield line if len(records) == 1 else count, record


def read(path: Path, options: CorpusOptions) -> Iterator[Document]:
    with open_text(path, options.encoding) as stream:
        unpacker = _Unpacker(path, options.text_column)
        records = _numbered(_values(path, stream), unpacker)
        # The first record settles whether --text-column named a list or a field.
        first = list(islice(records, 1))
        yield from from_records(path, chain(first, records), unpacker.wanted)
