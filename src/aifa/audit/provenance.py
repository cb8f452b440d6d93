"""What made each file. Every job leaves a provenance record for each of its outputs."""

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, NotRequired, TypedDict

from aifa.audit.environment import Release
from aifa.data.storage import replacing, write_json
from aifa.exceptions import InputError

# Settings as JSON holds them. The config's schema says what each one is.
Settings = dict[str, Any]
# A job's inputs or outputs, by the names of its function's arguments or results.
Files = Mapping[str, str | list[str]]

# Files from outside a run's folder are named with this prefix.
EXTERNAL = "external:"


class Call(TypedDict):
    """A function and its settings. `code` is the digest of its module and of those in `uses`."""

    function: str
    module: str
    uses: list[str]
    code: str
    settings: Settings


class Step(Call):
    """A call with its files, which are named as `name_in` names them."""

    inputs: Files
    outputs: Files


class Usage(TypedDict):
    """What a job used, and what it had asked for."""

    seconds: float
    cpu_seconds: NotRequired[float]  # of all its threads, whatever else the machine was doing
    peak_mb: int
    threads: int
    mem_mb: int
    runtime: int


class Record(Step):
    fingerprint: str
    sha256: dict[str, str]  # of the inputs and the outputs
    timings: list[str]  # the outputs that differ from run to run
    platform: dict[str, str]
    cost: Usage
    release: NotRequired[Release]


class History(NamedTuple):
    """What a report says of how its results were made."""

    release: Release
    platforms: list[dict[str, str]]
    inputs: dict[str, str]  # the sha256 of each file from outside the folder
    usage: list[tuple[str, Usage]]  # by each job's function


def flatten(files: Files) -> list[str]:
    return [p for value in files.values() for p in ([value] if isinstance(value, str) else value)]


def map_files(files: Files, change: Callable[[str], object]) -> dict[str, str | list[str]]:
    return {
        key: str(change(value)) if isinstance(value, str) else [str(change(p)) for p in value]
        for key, value in files.items()
    }


def first_output(step: Step) -> str:
    return flatten(step["outputs"])[0]


def dotted(values: Mapping[str, object], prefix: str = "") -> Settings:
    """Nested settings by names such as `starts.atoms`."""
    found: Settings = {}
    for key, value in values.items():
        name = prefix + key
        found |= dotted(value, f"{name}.") if isinstance(value, dict) else {name: value}
    return found


def differing_keys(first: Settings, second: Settings) -> list[str]:
    first, second = dotted(first), dotted(second)
    return [key for key in first | second if first.get(key) != second.get(key)]


def name_in(folder: Path, path: str) -> str:
    """A name that stays valid when the folder is moved, and tells nothing of this machine."""
    whole = Path(path).absolute()
    if whole.is_relative_to(folder.absolute()):
        return whole.relative_to(folder.absolute()).as_posix()
    return EXTERNAL + (whole.name if Path(path).is_absolute() else Path(path).as_posix())


def fingerprint(step: Step, of_input: Callable[[str], str]) -> str:
    """Covers a step's code and settings and, through its inputs, those of every step before it."""
    before = [of_input(name) for name in flatten(step["inputs"]) if not name.startswith(EXTERNAL)]
    described = [step["function"], step["code"], step["settings"], step["inputs"], sorted(before)]
    return hashlib.sha256(json.dumps(described, sort_keys=True).encode()).hexdigest()[:16]


def record_path(folder: Path, name: str) -> Path:
    return folder / "provenance" / f"{name}.json"


def read_record(folder: Path, name: str) -> Record | None:
    try:
        record = json.loads(record_path(folder, name).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    return record if isinstance(record, dict) and name in record.get("sha256", {}) else None  # type: ignore[return-value]


def require_record(folder: Path, name: str, sha256: str | None) -> Record:
    """The record of a file, which must still have the hash `sha256` if that is given."""
    if not (record := read_record(folder, name)):
        raise InputError(f"{folder / name}: has no provenance record; a plain run makes it again")
    if sha256 not in (None, record["sha256"][name]):
        raise InputError(f"{folder / name}: changed after it was made; a plain run makes it again")
    return record


def save_record(folder: Path, record: Record) -> None:
    for name in flatten(record["outputs"]):
        if not name.startswith(EXTERNAL):
            with replacing(record_path(folder, name)) as temporary:
                write_json(temporary, record)


def lineage(folder: Path, names: Iterable[str]) -> list[Record]:
    """The records of the named files and of all that they were made from."""
    records: dict[str, Record] = {}
    waiting: list[tuple[str, str | None]] = [(name, None) for name in names]
    seen: set[tuple[str, str | None]] = set()
    while waiting:
        name, used = entry = waiting.pop()
        if not name.startswith(EXTERNAL) and entry not in seen:
            seen.add(entry)
            record = require_record(folder, name, used)
            records[first_output(record)] = record
            waiting += [(source, record["sha256"][source]) for source in flatten(record["inputs"])]
    return [record for _, record in sorted(records.items())]


def history_of(records: list[Record], release: Release) -> History:
    platforms = {str(record["platform"]): record["platform"] for record in records}
    hashes = (pair for record in records for pair in record["sha256"].items())
    inputs = {name.removeprefix(EXTERNAL): h for name, h in hashes if name.startswith(EXTERNAL)}
    usage = [(record["function"], record["cost"]) for record in records]
    return History(release, list(platforms.values()), inputs, usage)
