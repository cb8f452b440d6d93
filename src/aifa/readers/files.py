"""Opening a user's file, whatever its compression and encoding."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, AnyStr

from aifa.exceptions import InputError
from aifa.notices import notices

_COMPRESSIONS: list[tuple[bytes, Callable]] = [
    (rb"\x1f\x8b", gzip.open),
    (rb"BZh[1-9]1AY&SY", bz2.open),
    (rb"\xfd7zXZ", lzma.open),
]
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CHUNK = 1 << 20


def plain_name(path: Path) -> Path:
    """The lower-case name without a compression suffix."""
    return Path(re.sub(r"(?<=.)\.(gz|bz2|xz)$", "", path.name.lower()))


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    try:
        if path.exists() and not (path.is_file() or path.is_dir()):
            raise InputError(f"{path}: a pipe or a device; save its content to a file first")
        with path.open("rb") as raw:
            head = raw.read(10)
            raw.seek(0)
            opener = next((open_ for magic, open_ in _COMPRESSIONS if re.match(magic, head)), None)
            yield opener(raw) if opener else raw
    except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile) as error:
        raise InputError(f"{path}: the compressed file is cut short or damaged") from error
    except OSError as error:
        # A write that fails while this file is open is not this file's fault.
        if error.errno is not None and error.filename != str(path):
            raise
        raise InputError(f"{path}: {(error.strerror or str(error)).lower()}") from error


def read_rest(path: Path, stream: IO[AnyStr], most: int) -> AnyStr:
    """`stream.read(most)` would reserve that much memory, and cut a longer file without a word."""
    parts = [stream.read(_CHUNK)]
    while parts[-1]:
        if (len(parts) - 1) * _CHUNK >= most:
            raise InputError(f"{path}: above the limit of {most:,} bytes for a file of this kind")
        parts.append(stream.read(_CHUNK))
    return parts.pop().join(parts)


def _first_undecodable(path: Path) -> tuple[int, bytes] | None:
    """The line of the first byte that is not UTF-8, and the bytes around it."""
    decoder, lines = codecs.getincrementaldecoder("utf-8")(), 1
    with open_bytes(path) as stream:
        while True:
            chunk = stream.read(_CHUNK)
            try:
                decoder.decode(chunk, final=not chunk)
            except UnicodeDecodeError as error:
                return lines + error.object.count(b"\n", 0, error.start), error.object
            if not chunk:
                return None
            lines += chunk.count(b"\n")


def detect_encoding(path: Path, quiet: bool = False) -> str:
    with open_bytes(path) as stream:
        head = stream.read(4096)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if b"\0" in head:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) < len(head) / 40 or min(even, odd) > max(even, odd) / 10:
            raise InputError(f"{path}: not a text file")
        return "utf-16-be" if even > odd else "utf-16-le"
    found = _first_undecodable(path)
    if found is None:
        return "utf-8"
    line, sample = found
    # Western text has lone accents. Runs of them are another script, or damaged UTF-8.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if sum(map(len, runs)) > 1.6 * len(runs) or re.search(rb"[\x81\x8d\x8f\x90\x9d]", sample):
        raise InputError(
            f"{path}, line {line}: neither UTF-8 nor Windows-1252; save it as UTF-8, or, for a "
            "table or corpus, name its code page with --encoding (such as cp1251)"
        )
    if not quiet:
        notices.warning(f"{path}: not UTF-8, read as Windows-1252 (--encoding overrides)")
    return "cp1252"


@contextmanager
def open_text(path: Path, encoding: str | None = None) -> Iterator[IO[str]]:
    """Every kind of line end reads as a newline, and a byte-order mark is dropped."""
    encoding = encoding or detect_encoding(path)
    try:
        canonical = codecs.lookup(encoding).name
    except LookupError as error:
        raise InputError(f"unknown encoding {encoding!r}") from error
    with open_bytes(path) as stream:
        try:
            yield io.TextIOWrapper(stream, "utf-8-sig" if canonical == "utf-8" else encoding)
        except UnicodeError as error:
            raise InputError(f"{path}: not valid {encoding}; set --encoding") from error
