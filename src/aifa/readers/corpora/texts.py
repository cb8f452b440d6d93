"""Which format a corpus has, and its documents. A format is a module and an entry in `_FORMATS`."""

import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from aifa.exceptions import InputError
from aifa.notices import notices
from aifa.readers.corpora import delimited, json_texts, lines, parquet, trec, wiki, workbook
from aifa.readers.corpora.document import MOST_CHARACTERS, CorpusOptions, Document
from aifa.readers.files import open_bytes, open_text, plain_name


class _Format(NamedTuple):
    read: Callable[[Path, CorpusOptions], Iterator[Document]] | None  # None for counts
    sign: str | None = None  # at the start of the file
    suffixes: tuple[str, ...] = ()  # which decide if no sign does


_FORMATS = {
    "lines": _Format(lines.read_plain),
    "mallet": _Format(lines.read_labelled),
    "csv": _Format(delimited.read, None, (".csv", ".tsv")),
    "xlsx": _Format(workbook.read, r"PK\x03\x04"),
    "json": _Format(json_texts.read, None, (".json",)),
    "jsonl": _Format(json_texts.read, json_texts.SIGN, (".jsonl", ".ndjson")),
    "parquet": _Format(parquet.read, "PAR1"),
    "trec": _Format(trec.read, trec.SIGN),
    "mediawiki": _Format(wiki.read_dump, r"(<\?xml[^>]*>\s*)?<mediawiki", (".xml",)),
    "wikiextractor": _Format(wiki.read_extracted, "<doc "),
    "uci": _Format(None, r"(\d+[ \t]*\n\s*+){3}(\d+\s+\d+\s+\S+\s|\Z)"),
    "ldac": _Format(None, r"(0[ \t]*\n\s*+)*+\d+\s+\d+:\d+(\.\d+)?(\s|\Z)"),
    "matrix-market": _Format(None, "(?i)%%matrixmarket"),
}
FORMATS = tuple(_FORMATS)
COUNT_FORMATS = tuple(name for name, known in _FORMATS.items() if known.read is None)
_UNREADABLE = {
    rb"\xd0\xcf\x11\xe0": "an old Excel or Word file; save it as xlsx, CSV or text",
    rb"%PDF-\d": "a PDF; extract its text first",
    rb"\x80[\x02-\x05][\x95c\]}]": "a Python pickle; save the texts as JSON or CSV",
    rb"\xac\xed\x00\x05": "MALLET's imported data; use the text that it was imported from",
}
_TEXT_SUFFIXES = ("", ".txt", ".text", ".md", ".rst")
_COLLECTIONS = ("parquet", "mediawiki", "wikiextractor", "trec")
_HEAD_BYTES, _SIGN_BYTES = 1 << 18, 1 << 14


def _head(path: Path, size: int) -> bytes:
    with open_bytes(path) as stream:
        return stream.read(size)


def _ascii(head: bytes) -> str:
    """The signs are ASCII, so dropping other bytes serves every encoding."""
    kept = head.translate(None, bytes([0, *range(128, 256)]))
    return kept.decode().replace("\r\n", "\n").replace("\r", "\n")


def _marked_format(path: Path) -> str | None:
    start, suffix = _ascii(_head(path, _SIGN_BYTES)).lstrip(), plain_name(path).suffix
    signed = (
        name for name, known in _FORMATS.items() if known.sign and re.match(known.sign, start)
    )
    named = (name for name, known in _FORMATS.items() if suffix in known.suffixes)
    return next(signed, None) or next(named, None)


def detect_format(path: Path, options: CorpusOptions) -> str:
    if path.is_dir():
        return "folder"
    if options.format:
        return options.format
    head = _head(path, _HEAD_BYTES)
    for sign, cause in _UNREADABLE.items():
        if re.match(sign, head):
            raise InputError(f"{path}: is {cause}")
    marked = _marked_format(path)
    if (marked and plain_name(path).suffix != ".tsv") or marked not in (None, "csv"):
        return marked
    # Letters of other scripts must stay letters here.
    text = _ascii(
        re.sub(rb"[\x80-\xff]+", b"x", re.sub(rb"\A(\xef\xbb\xbf|\xff\xfe|\xfe\xff)", b"", head))
    )
    first = [
        line
        for line in text.split("\n")[: -1 if len(head) == _HEAD_BYTES else None]
        if line.strip()
    ]
    if options.text_column or lines.has_header(first):
        return "csv"
    return "mallet" if lines.is_labelled(first) else marked or "lines"


def _is_collection(file: Path, kind: str | None) -> bool:
    if kind != "jsonl":
        return kind in _COLLECTIONS
    records = re.match(json_texts.RECORDS_SIGN, _ascii(_head(file, _SIGN_BYTES)).lstrip())
    return bool(records) or plain_name(file).suffix in _FORMATS[kind].suffixes


def _folder(path: Path, options: CorpusOptions) -> Iterator[Document]:
    """Tables and lists beside the texts are their metadata. On their own, they are the corpus."""
    visible = (
        f for f in path.rglob("*") if not any(p.startswith(".") for p in f.relative_to(path).parts)
    )
    files, others = sorted(file for file in visible if file.is_file()), {}
    for file in files:
        kind = options.format or _marked_format(file)
        if kind and (options.format or _is_collection(file, kind)):
            yield from _read(file, kind, options)
        elif plain_name(file).suffix in _TEXT_SUFFIXES:
            with open_text(file, options.encoding) as stream:
                yield Document(file.relative_to(path).as_posix(), stream.read(MOST_CHARACTERS + 1))
        else:
            others[file] = kind
    if len(others) == len(files):
        for file in [file for file, kind in others.items() if kind]:
            yield from _read(file, detect_format(file, options), options)
            del others[file]
    if others:
        first = next(iter(others)).name
        notices.warning(
            f"{path}: {len(others)} files are not text and are skipped, such as {first}"
        )


def _read(path: Path, kind: str, options: CorpusOptions) -> Iterator[Document]:
    read = _folder if kind == "folder" else _FORMATS[kind].read
    if read is None:
        raise InputError(f"{path}: a corpus of counts must be a single file")
    return read(path, options)


def read_documents(paths: Sequence[Path], options: CorpusOptions) -> Iterator[Document]:
    for path in paths:
        for document in _read(path, detect_format(path, options), options):
            if len(document.text) > MOST_CHARACTERS:
                raise InputError(
                    f"{path}, {document.name}: above the limit of {MOST_CHARACTERS:,} characters"
                )
            yield document
