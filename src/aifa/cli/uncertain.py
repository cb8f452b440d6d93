"""A parameter of `aifa choose-k` that is a number, a range LOW:HIGH, or a file of draws @FILE."""

import math
from itertools import product
from pathlib import Path
from typing import NamedTuple

import click

from aifa.exceptions import InputError


class Ends(NamedTuple):
    low: float
    high: float


Uncertain = float | Ends | list[float]


def _read_draws(path: Path) -> list[float]:
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: is not UTF-8 text with one number on each line") from None
    draws = []
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            draws.append(float(line))
        except ValueError:
            draws.append(math.nan)
        if not math.isfinite(draws[-1]):
            raise InputError(f"{path}: line {number} must be one finite number, not {line[:40]!r}")
    if not draws:
        raise InputError(f"{path}: has no draws")
    return draws


class UncertainNumber(click.ParamType):
    name = "float|low:high|@file"

    def convert(
        self, value: str, param: click.Parameter | None, ctx: click.Context | None
    ) -> Uncertain:
        if value.startswith("@"):
            return _read_draws(Path(value[1:]).expanduser())
        try:
            numbers = [float(part) for part in value.split(":", 1)]
        except ValueError:
            self.fail(f"{value!r} is not a number, a range LOW:HIGH or @FILE", param, ctx)
        if numbers[0] > numbers[-1]:
            self.fail(f"the range {value!r} must have its lower end first", param, ctx)
        return Ends(*numbers) if len(numbers) == 2 else numbers[0]


def spread(given: dict[str, Uncertain]) -> tuple[dict[str, Uncertain], bool]:
    """The parameters, with ranges as lists of their corners, and whether there were ranges."""
    ranges = {name: value for name, value in given.items() if isinstance(value, Ends)}
    lengths = {name: len(value) for name, value in given.items() if isinstance(value, list)}
    if ranges and lengths:
        raise InputError("give ranges or files of draws, not both")
    if len(set(lengths.values())) > 1:
        found = " and ".join(f"{length:,} for --{name}" for name, length in lengths.items())
        raise InputError(f"the files are read in step, and need as many draws each, not {found}")
    corners = list(product(*ranges.values()))
    columns = {name: [corner[axis] for corner in corners] for axis, name in enumerate(ranges)}
    return given | columns, bool(ranges)
