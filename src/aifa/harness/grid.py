"""The points of a grid: their names in paths, and the approximations that fill them."""

import hashlib
import re
from collections.abc import Iterable
from itertools import permutations
from pathlib import Path

from aifa.approximations.registry import build, find
from aifa.exceptions import InputError
from aifa.harness.rules import Wildcards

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
    names: Iterable[str], process: object, needs: Iterable[type] = (), atoms: Iterable[int] = (2,)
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


def trials_of(wildcards: Wildcards) -> range:
    return range(int(wildcards.first), int(wildcards.last) + 1)


def covering(files: Iterable[str], wildcards: Wildcards) -> list[str]:
    """Those of a grid point's files that hold one of a job's trials."""
    spans = {file: [int(end) for end in Path(file).stem.split("-")[1:]] for file in files}
    wanted = trials_of(wildcards)
    return [file for file, (a, b) in spans.items() if a <= wanted[-1] and b >= wanted[0]]


def warm_points(approximations: Iterable[str], atoms: int) -> list[str]:
    """Each approximation from each of the others."""
    names = [slug(name) for name in approximations]
    return [f"{name}/K{atoms}/from-{other}" for name, other in permutations(names, 2)]


def start_points(approximations: list[str], atoms: int) -> list[str]:
    cold = [f"{slug(name)}/K{atoms}/cold" for name in approximations]
    return cold + warm_points(approximations, atoms)


def start_label(start: str, approximations: Iterable[str]) -> str:
    if not start.startswith("from-"):
        return start
    return f"from {unslug(start.removeprefix('from-'), approximations)}"
