"""The smallest K that passes a test which stays true as K grows."""

from collections.abc import Callable

from aifa.approximations.protocols import ProcessApproximation
from aifa.exceptions import InputError
from aifa.processes.kinds import Process

# A class, or any function that is called as `(process, atoms)`.
Builder = Callable[..., ProcessApproximation]


def smallest_count(suffices: Callable[[int], bool], limit: int, least: int = 1) -> int | None:
    """The search starts at `least`, below which no count is taken to suffice."""
    high, step = min(least, limit), max(least // 8, 1)
    low = high - 1
    while not suffices(high):
        if high >= limit:
            return None
        low, high, step = high, min(high + step, limit), 4 * step
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high


def check_builder(approximation: object) -> None:
    if not callable(approximation):
        raise InputError(f"approximation must be a class, such as AIFA, not {approximation!r}")


def smallest(
    approximation: Builder,
    process: Process,
    test: Callable[[ProcessApproximation], bool],
    limit: int,
    least: int = 1,
) -> int | None:
    check_builder(approximation)

    def suffices(atoms: int) -> bool:
        try:
            built = approximation(process, atoms)
        except InputError:
            # Some constructions need a least K.
            return False
        return test(built)

    approximation(process, limit)  # refuses a process that no K covers
    return smallest_count(suffices, limit, least)
