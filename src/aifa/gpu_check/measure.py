"""What the check of each GPU path reports."""

import time
from collections.abc import Callable
from typing import NamedTuple, TypeVar

T = TypeVar("T")


class Difference(NamedTuple):
    """How far the device's answer is from the kernel's, and how far it may be."""

    what: str
    found: float
    limit: float

    @property
    def passed(self) -> bool:
        return bool(self.found <= self.limit)


class Comparison(NamedTuple):
    work: str
    kernel_seconds: float
    device_seconds: float
    differences: list[Difference]


def timed(work: Callable[[], T]) -> tuple[T, float]:
    """`work` must return arrays on the host, so that the device has finished."""
    started = time.perf_counter()
    return work(), time.perf_counter() - started
