"""Results that are slow to compute and follow from a file alone, such as its hash."""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from aifa.data.storage import replacing, sha256, write_json
from aifa.harness.locations import CACHE

_unsaved: dict[Path, object] = {}


def remembered(stamp: bytes, compute: Callable[[], object]) -> Any:
    """`stamp` must change whenever the result would. The result is as JSON holds it."""
    path = CACHE / "memo" / hashlib.sha256(stamp).hexdigest()
    with suppress(OSError, ValueError):
        return json.loads(path.read_bytes())
    if path not in _unsaved:
        _unsaved[path] = compute()
    return _unsaved[path]


def save() -> None:
    """Only a job or a run that has started calls this, so that looking writes nothing."""
    while _unsaved:
        path, value = _unsaved.popitem()
        with suppress(OSError), replacing(path) as temporary:
            write_json(temporary, value)


def hash_of(path: Path) -> str:
    """The sha256 of a file or a folder, which may be large. It is empty if there is none."""
    if not path.exists():
        return ""
    # A program can set a file's time of modification back, but not its time of change.
    statuses = ((file.absolute(), file.stat()) for file in [path, *path.rglob("*")])
    stamp = [(file, one.st_size, one.st_mtime_ns, one.st_ctime_ns) for file, one in statuses]
    return str(remembered(repr(stamp).encode(), lambda: sha256(path)))
