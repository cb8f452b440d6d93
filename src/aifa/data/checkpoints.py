"""The saved state of a long fit."""

import time
from collections.abc import Callable
from pathlib import Path

from aifa.data.storage import ArrayLikes, Arrays, read_arrays, replacing, write_arrays
from aifa.exceptions import InputError
from aifa.notices import notices


class Checkpoint:
    """`key` names the code, settings and inputs; a state saved under another key is ignored.

    Without a path nothing is saved.
    """

    def __init__(self, path: Path | None = None, key: str = "", seconds: float = 60.0) -> None:
        self._path, self._key, self._seconds = path, key, seconds
        self._saved = time.monotonic()

    def part(self, name: str) -> "Checkpoint":
        """A checkpoint of its own for one part of the work, on the same clock."""
        path = self._path and self._path.with_suffix("") / f"{name}.npz"
        part = Checkpoint(path, self._key, self._seconds)
        part._saved = self._saved
        return part

    def load(self) -> Arrays | None:
        if self._path is None or not self._path.exists():
            return None
        try:
            arrays = read_arrays(self._path)
        except InputError as error:
            notices.warning(f"{error}; starting this fit again")
            return None
        if str(arrays.pop("checkpoint_key", "")) != self._key:
            return None
        notices.warning(f"resuming from {self._path}")
        return arrays

    def save_if_due(self, state: Callable[[], ArrayLikes]) -> None:
        if self._path is not None and time.monotonic() - self._saved >= self._seconds:
            with replacing(self._path) as temporary:
                write_arrays(temporary, {**state(), "checkpoint_key": self._key})
            self._saved = time.monotonic()

    def discard(self) -> None:
        if self._path is not None:
            for path in [self._path, *self._path.with_suffix("").glob("*.npz")]:
                path.unlink(missing_ok=True)
