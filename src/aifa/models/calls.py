"""What the public calls share: their results' form, their checks and their use of threads."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, fields

import scipy.linalg  # noqa: F401  (SciPy's BLAS must be loaded before it can be limited)
from threadpoolctl import ThreadpoolController

from aifa.exceptions import InputError
from aifa.inference.progress import Progress, no_progress

MOST_ATOMS = 2000
# Marks a result's field that is not among its command's JSON keys.
PYTHON_ONLY = {"json": False}

_lock, _limits = threading.Lock(), ExitStack()
_running: list[None] = []


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The base of a dataclass whose fields are a command's JSON keys. It prints as the command."""

    def to_dict(self) -> dict[str, object]:
        """Give the result as its command does under ``--json``.

        Returns
        -------
        dict
            Each of the command's keys, with the attribute of that name.
        """
        shown = (f.name for f in fields(self) if f.metadata.get("json", True))
        return {name: getattr(self, name) for name in shown if not name.startswith("_")}

    def _lines(self) -> list[str]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n".join(self._lines())


def check_choice(name: str, value: object, choices: Iterable[str]) -> None:
    if value not in list(choices):
        raise InputError(f"{name} must be {' or '.join(choices)}, not {value!r}")


def progress_bars(shown: bool) -> Progress:
    """Even a disabled tqdm leaves a thread behind, so it is not touched unless it is wanted."""
    if not shown:
        return no_progress
    from tqdm import tqdm

    return lambda items, label: tqdm(items, label, leave=False, disable=None)


@contextmanager
def serial_blas() -> Iterator[None]:
    """A threaded BLAS would reorder sums. The caller's settings return when the last call ends.

    OpenMP's setting is each thread's own, and Numba overwrites it when its pool starts.
    """
    with _lock:
        if not _running:
            _limits.enter_context(ThreadpoolController().select(user_api="blas").limit(limits=1))
        _running.append(None)
    try:
        with ThreadpoolController().select(user_api="openmp").limit(limits=1):
            yield
    finally:
        with _lock:
            _running.pop()
            if not _running:
                _limits.close()
