"""Documents from every text format."""

import csv
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from aifa.data.cells import guess_delimiter, split_lines
from aifa.data.corpora import wiki
from aifa.data.streams import detect_encoding, open_bytes, open_text, plain_name
from aifa.exceptions import InputError
from aifa.notices import notices

COUNT_FORMATS = ("uci", "ldac", "matrix-market")
FORMATS = ("lines", "csv", "jsonl", "parquet", "mediawiki", "wikiextractor", *COUNT_FORMATS)
MOST_CHARACTERS = 50_000_000
_TEXT_NAMES = ("text", "content", "body", "document", "abstract")
_TEXT_SUFFIXES = ("", ".txt", ".text", ".md", ".rst")
_SIGNS = {
    "mediawiki": r"(<\?xml[^>]*>\s*)?<mediawiki",
    "wikiextractor": r"<doc ",
    "matrix-market": r"(?i)%%matrixmarket",
    "jsonl": r'(\[\s*)?\{\s*"',
    "uci": r"(\d+[ \t]*\n\s*){3}(\d+\s+\d+\s+\S+\s|\Z)",
    "ldac": r"(0\s*\n\s*)*\d+\s+\d+:\d+\s",
}


class CorpusOptions(NamedTuple):
    format: str | None = None
    vocabulary: Path | None = None
    text_column: str | None = None
    encoding: str | None = None
    sections: bool = False  # of a dump's articles, as documents


class Document(NamedTuple):
    name: str
    text: str
    markup: bool = False  # removed late: most documents of a large dump are never sampled
    continues: bool = False  # from the same article as the one before

    def plain(self) -> str:
        return wiki.remove_markup(self.text) if self.markup else self.text


def detect_format(path: Path, options: CorpusOptions) -> str:
    if path.is_dir():
        return "folder"
    if options.format:
        return options.format
    with open_bytes(path) as stream:
        head = stream.read(1 << 14)
    if head.startswith(b"PAR1"):
        return "parquet"
    # The signs are ASCII, so dropping other bytes serves every encoding.
    start = (
        re.sub(rb"[\0\x80-\xff]", b"", head)
        .decode()
        .replace("\r\n", "\n")
        .replace("\r", "\n")
        .lstrip()
    )
    found = next((name for name, sign in _SIGNS.items() if re.match(sign, start)), None)
    suffixes = {
        ".csv": "csv",
        ".tsv": "csv",
        ".jsonl": "jsonl",
        ".ndjson": "jsonl",
        ".xml": "mediawiki",
    }
    return found or suffixes.get(plain_name(path).suffix, "csv" if options.text_column else "lines")


def _text_key(place: str, keys: Sequence[str], wanted: str | None) -> str:
    lowered = {key.strip().lower(): key for key in keys}
    found = [
        lowered[name] for name in ([wanted.lower()] if wanted else _TEXT_NAMES) if name in lowered
    ]
    if len(found) == 1 or (found and found[0].strip().lower() == "text"):
        return found[0]
    if len(keys) == 1 and not wanted:
        return keys[0]
    listed = ", ".join(repr(key[:30]) for key in keys[:12])
    raise InputError(f"{place}: name the text with --text-column; there are {listed}")


def _from_records(
    path: Path, records: Iterable[tuple[int, Any]], wanted: str | None
) -> Iterator[Document]:
    key = None
    for number, record in records:
        place = f"{path}, row {number}"
        if not isinstance(record, dict):
            raise InputError(f"{place}: is not a record with named fields")
        key = _text_key(place, list(record), wanted) if key is None else key
        if key not in record or not isinstance(record[key], str | None):
            raise InputError(f"{place}: has no text under {key!r}")
        names = (
            v
            for name in ("title", "id")
            for k, v in record.items()
            if k.lower() == name and k != key
        )
        yield Document(
            str(next((v for v in names if v not in (None, "")), f"row {number}")), record[key] or ""
        )


def _json_records(path: Path, encoding: str | None) -> Iterator[tuple[int, Any]]:
    with open_text(path, encoding) as stream:
        for number, line in enumerate(stream, 1):
            try:
                if line.lstrip().startswith("["):
                    yield from enumerate(json.loads(line + stream.read(20 * MOST_CHARACTERS)), 1)
                elif line.strip():
                    yield number, json.loads(line)
            except (json.JSONDecodeError, RecursionError) as error:
                raise InputError(f"{path}, line {number}: not valid JSON") from error


def _csv_records(path: Path, encoding: str | None) -> Iterator[tuple[int, Any]]:
    with open_text(path, encoding) as stream:
        head = list(islice(stream, 50))
        # The header decides, since the text itself is full of commas. A title may stand above it.
        top = [line for line in head if line.strip(" \t\n,;")][:3]
        known = rf"(^|[\t;,|])\W*({'|'.join(_TEXT_NAMES)})\W*($|[\t;,|])"
        first = next((line for line in top if re.search(known, line, re.I)), "".join(top[:1]))
        skipped = head.index(first) if first else 0
        if top and first != top[0]:
            notices.warning(f"{path}: the lines above the header, line {skipped + 1}, are skipped")
        delimiter = guess_delimiter([first], "\t;,|")
        reader = split_lines(chain(head[skipped:], stream), delimiter, strict=delimiter != "\t")
        try:
            header: list[str] = next(reader, [])
            if len(header) == 1 and len(header[0].split()) > 3:
                raise InputError(
                    f"{path}: has no header; for a document per line use --format lines"
                )
            for row in reader:
                if len(row) <= 1 and not "".join(row).strip() and len(row) != len(header):
                    continue
                if len(row) < len(header) or any(row[len(header) :]):
                    cells = f"has {len(row)} cells where the header has {len(header)}"
                    raise InputError(f"{path}, row {skipped + reader.line_num}: {cells}")
                yield skipped + reader.line_num, dict(zip(header, row, strict=False))
        except csv.Error as error:
            raise InputError(f"{path}, row {skipped + reader.line_num}: {error}") from error


def _parquet_records(path: Path, wanted: str | None) -> Iterator[tuple[int, Any]]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with pq.ParquetFile(path) as file:
            names = file.schema_arrow.names
            columns = {_text_key(str(path), names, wanted), *({"title", "id"} & set(names))}
            batches = file.iter_batches(256, columns=sorted(columns), use_threads=False)
            yield from enumerate((row for batch in batches for row in batch.to_pylist()), 1)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: not a readable Parquet file ({error})") from error


def _folder(path: Path, options: CorpusOptions) -> Iterator[Document]:
    visible = (
        f for f in path.rglob("*") if not any(p.startswith(".") for p in f.relative_to(path).parts)
    )
    files, others = sorted(file for file in visible if file.is_file()), []
    for file in files:
        kind = detect_format(file, options)
        if kind in ("parquet", "mediawiki", "wikiextractor", "jsonl") or options.format:
            yield from _read(file, kind, options)
        elif plain_name(file).suffix in _TEXT_SUFFIXES:
            with open_text(file, options.encoding or detect_encoding(file)) as stream:
                yield Document(file.relative_to(path).as_posix(), stream.read(MOST_CHARACTERS + 1))
        else:
            others.append(file.name)
    if others:
        notices.warning(
            f"{path}: {len(others)} files are not text and are skipped, such as {others[0]}"
        )


def _read(path: Path, kind: str, options: CorpusOptions) -> Iterator[Document]:
    encoding, column = options.encoding, options.text_column
    if kind == "folder":
        yield from _folder(path, options)
    elif kind == "mediawiki":
        for title, markup in wiki.read_dump(path):
            parts = wiki.split_sections(markup) if options.sections else [markup]
            yield from (
                Document(title, part, True, number > 0) for number, part in enumerate(parts)
            )
    elif kind == "wikiextractor":
        yield from (Document(*article) for article in wiki.read_extracted(path, encoding))
    elif kind == "lines":
        with open_text(path, encoding) as stream:
            lines = iter(lambda: stream.readline(MOST_CHARACTERS + 1), "")
            yield from (Document(f"line {number}", line) for number, line in enumerate(lines, 1))
    elif kind == "parquet":
        yield from _from_records(path, _parquet_records(path, column), column)
    elif kind in COUNT_FORMATS:
        raise InputError(f"{path}: a corpus of counts must be a single file")
    else:
        records = _csv_records if kind == "csv" else _json_records
        yield from _from_records(path, records(path, encoding), column)


def read_documents(paths: Sequence[Path], options: CorpusOptions) -> Iterator[Document]:
    for path in paths:
        for document in _read(path, detect_format(path, options), options):
            if len(document.text) > MOST_CHARACTERS:
                raise InputError(
                    f"{path}, {document.name}: above the limit of {MOST_CHARACTERS:,} characters"
                )
            yield document
