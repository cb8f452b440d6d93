"""The points of a grid: their names in paths, and the approximations that fill them."""

import hashlib
import re
from collections.abc import Collection, Iterable
from itertools import permutations
from pathlib import Path

from aifa.approximations.registry import build, find
from aifa.exceptions import InputError

# The deliberately wrong prior. A rule that it passes says nothing of the right one.
CONTROL = "uniform"


def slug(name: str) -> str:
    """A name that is safe in a path, and distinct for distinct names."""
    if re.fullmatch(r"[a-z0-9][a-z0-9-]{0,40}", name):
        return name
    stem = re.sub(r"[^A-Za-z0-9]+", "-", Path(name).name).strip("-")[:30]
    return f"{stem or 'x'}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def unslug(text: str, names: Iterable[str]) -> str:
    return {slug(name): name for name in names}[text]


def covers(name: str, process: object, atoms: int = 2) -> bool:
    kind = find(name)
    try:
        kind(process, atoms)
    except InputError:
        return False
    return True


def in_range(
    names: Iterable[str], process: object, needs: Collection[type] = (), atoms: Iterable[int] = (2,)
) -> list[str]:
    """Those that cover the process at one of these K. One that lacks a method is refused."""
    found = []
    for name in names:
        if sizes := [size for size in atoms if covers(name, process, size)]:
            build(name, process, sizes[0], needs)
            found.append(name)
    return found


def control_grid(grid: Iterable[int]) -> list[int]:
    """The smallest, a middle and the largest K."""
    ordered = sorted(grid)
    return sorted({ordered[0], ordered[(len(ordered) - 1) // 2], ordered[-1]})


def warm_starts(approximations: Iterable[str]) -> list[tuple[str, str]]:
    """Each approximation from each of the others."""
    return [(name, f"from-{other}") for name, other in permutations(map(slug, approximations), 2)]


def cold_and_warm_starts(approximations: list[str]) -> list[tuple[str, str]]:
    return [(slug(name), "cold") for name in approximations] + warm_starts(approximations)


def start_label(start: str, approximations: Iterable[str]) -> str:
    if not start.startswith("from-"):
        return start
    return f"from {unslug(start.removeprefix('from-'), approximations)}"
