"""A parameter of `aifa choose-k` that is a number, a range LOW:HIGH, or a file of draws @FILE."""

from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import click

from aifa.exceptions import InputError

if TYPE_CHECKING:
    from aifa.processes.ranges import Range


class Ends(NamedTuple):
    low: float
    high: float


class DrawsFile(NamedTuple):
    path: Path
    column: str | None


Uncertain = float | Ends | DrawsFile


class UncertainNumber(click.ParamType):
    name = "float|low:high|@file"

    def convert(
        self, value: str, param: click.Parameter | None, ctx: click.Context | None
    ) -> Uncertain:
        if value.startswith("@"):
            whole, (path, _, column) = Path(value[1:]).expanduser(), value[1:].rpartition(":")
            if not path or whole.exists():
                return DrawsFile(whole, None)
            return DrawsFile(Path(path).expanduser(), column)
        try:
            numbers = [float(part) for part in value.split(":", 1)]
        except ValueError:
            self.fail(f"{value!r} is not a number, a range LOW:HIGH or @FILE", param, ctx)
        if numbers[0] > numbers[-1]:
            self.fail(f"the range {value!r} must have its lower end first", param, ctx)
        return Ends(*numbers) if len(numbers) == 2 else numbers[0]


def spread(
    given: dict[str, Uncertain], allowed: "dict[str, Range]"
) -> tuple[dict[str, object], bool]:
    """The parameters, with ranges as lists of their corners, and whether there were ranges."""
    ranges = {name: value for name, value in given.items() if isinstance(value, Ends)}
    files = {name: value for name, value in given.items() if isinstance(value, DrawsFile)}
    if ranges and files:
        raise InputError("give ranges or files of draws, not both")
    corners = list(product(*ranges.values()))
    columns = {name: [corner[axis] for corner in corners] for axis, name in enumerate(ranges)}
    if files:
        from aifa.cli.draws_file import read_draws

        columns = {name: read_draws(*file, name, allowed[name]) for name, file in files.items()}
        if len({len(draws) for draws in columns.values()}) > 1:
            found = " and ".join(f"{len(draws):,} for --{name}" for name, draws in columns.items())
            raise InputError(
                f"the files are read in step, and need as many draws each, not {found}"
            )
    single = {name: draws[0] for name, draws in columns.items() if len(draws) == 1}
    return {**given, **columns, **single}, bool(ranges)
