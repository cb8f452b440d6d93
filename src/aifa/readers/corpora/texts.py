"""Which format a corpus has, and its documents. A format is a module and an entry in `_FORMATS`."""

import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from aifa.exceptions import InputError
from aifa.notices import notices
from aifa.readers.corpora import delimited, json_texts, lines, parquet, trec, wiki, workbook
from aifa.readers.corpora.document import MOST_CHARACTERS, TOO_LONG, CorpusOptions, Document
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
    rb"\xac\xed\x05": "MALLET's imported data; use the text that it was imported from",
    # Web of Science, RIS, MEDLINE, EndNote and BibTeX, after at most a few lines of preamble.
    rb"[\x80-\xff]*(.*\n){,9}?(PT [A-Z]\s*\n[A-Z]{2} |TY  ?- \w+\s*\n|PMID- ?\d+\s*\n|%0 .+\n%\w "
    rb"|@\w+ ?\{\S*,\s+\w+ *=)": "a bibliography's export, with a line for each field; export CSV",
}
_TEXT_SUFFIXES = ("", ".txt", ".text", ".md", ".rst")
_ABOUT = re.compile("readme|licen[cs]e|copying|citation|changelog", re.I)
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
    signed = (name for name, kind in _FORMATS.items() if kind.sign and re.match(kind.sign, start))
    named = (name for name, known in _FORMATS.items() if suffix in known.suffixes)
    return next(signed, None) or next(named, None)


def detect_format(path: Path, options: CorpusOptions) -> str:
    if path.is_dir():
        return "folder"
    if options.format:
        return options.format
    head = _head(path, _HEAD_BYTES)
    for sign, cause in _UNREADABLE.items():
        if re.match(sign, head.replace(b"\0", b"")):  # so that a sign in text serves UTF-16
            raise InputError(f"{path}: is {cause}")
    marked = _marked_format(path)
    if (marked and plain_name(path).suffix != ".tsv") or marked not in (None, "csv"):
        return marked
    # Letters of other scripts must stay letters here.
    text = _ascii(re.sub(rb"[\x80-\xff]+", b"x", head.lstrip(b"\xef\xbb\xbf\xff\xfe")))
    first = list(filter(str.strip, text.split("\n")[: -1 if len(head) == _HEAD_BYTES else None]))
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
    visible = (f for f in path.rglob("*") if "/." not in f"/{f.relative_to(path).as_posix()}")
    files = {file: _marked_format(file) for file in sorted(visible) if file.is_file()}
    many = [file for file, kind in files.items() if options.format or _is_collection(file, kind)]
    plain = {file for file in files if plain_name(file).suffix in _TEXT_SUFFIXES}.difference(many)
    if any(files.values()) and all(f.parent == path and _ABOUT.match(f.name) for f in plain):
        plain = set()
    chosen = sorted([*many, *plain]) or [file for file, kind in files.items() if kind]
    for what, found in {"read": chosen, "skipped": sorted(files.keys() - set(chosen))}.items():
        if listed := ", ".join(file.name for file in found[:5]) + ", …" * (len(found) > 5):
            notices.warning(f"{path}: {what} {len(found):,} of its {len(files):,} files: {listed}")
    for file in chosen:
        if file in plain:
            with open_text(file, options.encoding) as stream:
                yield Document(file.relative_to(path).as_posix(), stream.read(MOST_CHARACTERS + 1))
        else:
            yield from _read(file, detect_format(file, options), options)


def _read(path: Path, kind: str, options: CorpusOptions) -> Iterator[Document]:
    read = _folder if kind == "folder" else _FORMATS[kind].read
    if read is None:
        raise InputError(f"{path}: a corpus of counts must be a single file")
    return read(path, options)


def read_documents(paths: Sequence[Path], options: CorpusOptions) -> Iterator[Document]:
    for path in paths:
        for document in _read(path, detect_format(path, options), options):
            if len(document.text) > MOST_CHARACTERS:
                raise InputError(f"{path}, {document.name}: {TOO_LONG}")
            yield document
