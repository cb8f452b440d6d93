"""What made each file: the key in its name, and the record that its job leaves."""

import hashlib
import json
import os
import re
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, NotRequired, TypedDict

from aifa.data.storage import sha256
from aifa.exceptions import InputError
from aifa.harness.digest import code_digest

# A function's arguments, as JSON holds them.
Settings = dict[str, Any]
# A job's inputs or outputs, by the names of its function's arguments or results.
Files = Mapping[str, str | list[str]]

# Files from outside a run's folder are named with this prefix.
EXTERNAL = "external:"
# Files in these folders have their key in their name. The others keep one path.
KEYED = ("fits/", "data/")
KEY = "[0-9a-f]{10}"
# These differ from run to run.
TIMINGS = ("speed/", "fits/speed/", "claims/speed.", "figures/speed_", "report.html")


class Call(NamedTuple):
    function: str  # module:name
    settings: Settings
    uses: list[str]  # modules that it loads by name, such as an approximation's
    # The sha256 of each input from outside the folder. It is empty if the function checks the file.
    expected: list[str]

    @property
    def code(self) -> str:
        return code_digest(self.function.partition(":")[0], *self.uses)

    def key(self, inputs: Files) -> str:
        """Covers the code, the settings and, by the inputs' names, every step before this one."""
        inside = map_files(inputs, lambda name: "" if name.startswith(EXTERNAL) else name)
        described = json.dumps([self.function, self.code, self.settings, self.expected, inside])
        return hashlib.sha256(described.encode()).hexdigest()[:10]


class Usage(TypedDict):
    """What a job used, and what it had asked for."""

    seconds: float
    cpu_seconds: NotRequired[float]  # of all its threads, whatever else the machine was doing
    peak_mb: int
    threads: int
    mem_mb: int
    runtime: int


class Step(TypedDict):
    """A call with its files, which are named as `name_in` names them."""

    function: str
    module: str
    uses: list[str]
    code: str
    settings: Settings
    inputs: Files
    outputs: Files


class Record(TypedDict):
    step: Step
    key: str
    sha256: dict[str, str]  # of the inputs and the outputs
    platform: dict[str, str]
    cost: Usage


def flatten(files: Files) -> list[str]:
    return [p for value in files.values() for p in ([value] if isinstance(value, str) else value)]


def map_files(files: Files, change: Callable[[str], object]) -> dict[str, str | list[str]]:
    return {
        key: str(change(value)) if isinstance(value, str) else [str(change(p)) for p in value]
        for key, value in files.items()
    }


def in_order(files: Files) -> Files:
    return dict(sorted(files.items()))


def first_output(step: Step) -> str:
    return flatten(step["outputs"])[0]


def with_key(name: str, key: str) -> str:
    stem, _, suffix = name.rpartition(".")
    return f"{stem}.{key}.{suffix}" if name.startswith(KEYED) else name


def without_key(name: str) -> str:
    return re.sub(rf"\.{KEY}(\.\w+)$", r"\1", name)


def name_in(folder: str, path: str) -> str:
    """A name that stays valid when `results/NAME` is moved, and tells nothing of this machine."""
    if path.startswith(f"{folder}/"):
        return path.removeprefix(f"{folder}/")
    # A storage plugin puts its own folder before all relative paths.
    place = Path(path.removeprefix(folder.rpartition("results/")[0]))
    return EXTERNAL + (place.name if place.is_absolute() else place.as_posix())


def read_record(path: Path) -> Record | None:
    try:
        record = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    return record if isinstance(record, dict) and "step" in record else None  # type: ignore[return-value]


def changed(path: Path) -> InputError:
    return InputError(f"{path}: is not the file that its job wrote; delete it and run again")


def bring_date_back(path: Path) -> None:
    """Snakemake deletes an output that is older than an input, which a wrong clock can cause."""
    if path.stat().st_mtime > time.time():
        with suppress(OSError):
            os.utime(path)


def lineage(folder: Path, records: Iterable[Path]) -> list[Record]:
    """These records and those of all fits and data behind them, whose files must be unchanged."""
    found, waiting = {}, list(records)
    while waiting:
        if (path := waiting.pop()) not in found and (record := read_record(path)):
            found[path] = record
            inputs = (name for name in flatten(record["step"]["inputs"]) if name.startswith(KEYED))
            waiting += [folder / f"provenance/{name}.json" for name in inputs]
    made = {n: sha256(folder / n) for r in found.values() for n in flatten(r["step"]["outputs"])}
    for path in [*found, *map(folder.joinpath, made)]:
        bring_date_back(path)
    for record in found.values():
        for name, value in record["sha256"].items():
            if not name.startswith(EXTERNAL) and made.get(name) != value:
                raise changed(folder / name)
    return list(found.values())
