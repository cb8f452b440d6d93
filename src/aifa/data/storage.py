"""Files that appear whole or not at all, in formats that hold no code."""

import hashlib
import json
import os
import re
import uuid
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, SupportsInt

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aifa.exceptions import InputError

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
PARTIAL = ".partial-"

Arrays = dict[str, NDArray]
ArrayLikes = Mapping[str, ArrayLike]  # what `write_arrays` turns into `Arrays`


def sha256(path: Path) -> str:
    """The hash of a file, or of a folder's file names and contents."""
    if path.is_dir():
        files = sorted(file for file in path.rglob("*") if file.is_file())
        listing = [(file.relative_to(path).as_posix(), sha256(file)) for file in files]
        return hashlib.sha256(json.dumps(listing).encode()).hexdigest()
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary name with the same suffix, which becomes `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f"{PARTIAL}{uuid.uuid4().hex[:8]}-{path.name}")
    try:
        yield temporary
        # Some file systems report a full disk only when asked to flush.
        with temporary.open("rb+") as stream:
            os.fsync(stream.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def write_json(path: Path, value: object) -> None:
    path.write_text(json.dumps(value, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


def write_arrays(path: Path, arrays: ArrayLikes) -> None:
    """An NPZ file with a format version. Its bytes depend on the arrays alone."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, values in {"format_version": FORMAT_VERSION, **arrays}.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(values), allow_pickle=False)


def check_version(path: Path, version: SupportsInt | None) -> None:
    if version is None:
        raise InputError(f"{path}: not written by aifa (it has no format version)")
    if int(version) > FORMAT_VERSION:
        raise InputError(f"{path}: format version {version} needs a newer release of aifa")


def read_arrays(path: Path, skip: str | None = None) -> Arrays:
    """The arrays of `write_arrays`, without those whose names start with `skip`."""
    try:
        with path.open("rb") as stream, np.lib.npyio.NpzFile(stream) as archive:
            names = [name for name in archive.files if not (skip and name.startswith(skip))]
            arrays = {name: archive[name] for name in names}
    except (OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path}: not a readable NPZ file ({error})") from error
    check_version(path, arrays.pop("format_version", None))
    return arrays


def as_text(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and re.match(r"'*[=+\-@\t\r]", cell) else cell


def write_table(path: Path, table: "pd.DataFrame") -> None:
    table.map(as_text).to_csv(path, index=False, float_format="%.10g", lineterminator="\n")


def read_table(path: Path) -> "pd.DataFrame":
    """A table of `write_table`. Names such as NA or 007 stay text."""
    import pandas as pd

    names = dict.fromkeys(["image", "approximation", "word"], str)
    table = pd.read_csv(path, keep_default_na=False, na_values=[""], dtype=names)
    for name in table:
        if pd.api.types.infer_dtype(table[name]) == "string":
            table[name] = table[name].str.replace(r"^'(?='*[=+\-@\t\r])", "", regex=True)
    return table
