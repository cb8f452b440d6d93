"""Opening a user's file, whatever its compression and encoding."""

import bz2
import codecs
import gzip
import io
import lzma
import math
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, AnyStr

from charset_normalizer import from_bytes

from aifa.exceptions import InputError
from aifa.notices import notices

_COMPRESSIONS: list[tuple[bytes, Callable]] = [
    (rb"\x1f\x8b", gzip.open),
    (rb"BZh[1-9]1AY&SY", bz2.open),
    (rb"\xfd7zXZ", lzma.open),
]
_CHUNK, _SAMPLED_CHUNKS = 1 << 20, 64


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


def detect_encoding(path: Path) -> str:
    with open_bytes(path) as stream:
        sample = b"".join(stream.read(_CHUNK) for _ in range(_SAMPLED_CHUNKS))
        while (len(sample) % 4 or not sample[-1:].isascii()) and (byte := stream.read(1)):
            sample += byte  # to the end of a character
    # With its own limit and ranking, the library takes a table of ticks in UTF-8 for a code page.
    wide = 40 * sample.count(0) > len(sample)
    pages = ["utf_16", "utf_32", *(("utf_16_le", "utf_16_be") if wide else ("utf_8", "cp1252"))]
    matches = from_bytes(sample, threshold=math.inf, cp_isolation=pages, preemptive_behaviour=False)
    found = min(matches, key=lambda m: (m.encoding == "cp1252", "\n" not in str(m)), default=None)
    if found is None or (found.encoding == "cp1252" and found.chaos > 0.5):
        raise InputError(f"{path}: not text in UTF-8, UTF-16 or Windows-1252; set --encoding")
    if found.encoding == "cp1252":
        notices.warning(f"{path}: not UTF-8, read as Windows-1252 (--encoding overrides)")
    return found.encoding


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
