"""How a long algorithm lets its caller show progress."""

from collections.abc import Iterable
from typing import Protocol, TypeVar

Item = TypeVar("Item")


class Progress(Protocol):
    """Passes the items through, and may show a bar with this label meanwhile."""

    def __call__(self, items: Iterable[Item], label: str, /) -> Iterable[Item]: ...


def no_progress(items: Iterable[Item], label: str) -> Iterable[Item]:
    return items
