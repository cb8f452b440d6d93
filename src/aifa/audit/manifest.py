"""The manifest: everything needed to check a run, with timings apart from what must repeat."""

import json
from functools import cache
from pathlib import Path
from typing import NotRequired, TypedDict, cast

from aifa.audit import provenance
from aifa.audit.environment import Release, package_versions
from aifa.audit.provenance import (
    EXTERNAL,
    History,
    Record,
    Settings,
    Step,
    Usage,
    first_output,
    flatten,
)
from aifa.data.storage import FORMAT_VERSION, check_version
from aifa.exceptions import InputError

REPORT = "report.html"


class ListedStep(Step):
    """Earlier releases list no `module`."""

    platform: int


class Timings(TypedDict):
    files: dict[str, str]
    steps: dict[str, Usage]


class Manifest(TypedDict):
    format_version: int
    config: Settings
    seed: int
    code: Release
    code_digest: NotRequired[str]
    packages: dict[str, str]
    platforms: list[dict[str, str]]
    inputs: dict[str, str]
    files: dict[str, str]
    steps: list[ListedStep]
    timings: Timings


def build_manifest(folder: Path, config: Settings, code_digest: str) -> Manifest:
    records = provenance.lineage(folder, [REPORT])
    release = provenance.require_record(folder, REPORT, None)["release"]
    history = provenance.history_of(records, release)
    hashes = sorted({n: r["sha256"][n] for r in records for n in flatten(r["outputs"])}.items())
    timed = {name for record in records for name in record["timings"]}

    def listed(record: Record) -> ListedStep:
        return {
            "function": record["function"],
            "module": record["module"],
            "uses": record["uses"],
            "code": record["code"],
            "settings": record["settings"],
            "inputs": record["inputs"],
            "outputs": record["outputs"],
            "platform": history.platforms.index(record["platform"]),
        }

    return {
        "format_version": FORMAT_VERSION,
        "config": config,
        "seed": config["seed"],
        "code": release,
        "code_digest": code_digest,
        "packages": package_versions(),
        "platforms": history.platforms,
        "inputs": dict(sorted(history.inputs.items())),
        "files": {name: value for name, value in hashes if name not in timed},
        "steps": [listed(record) for record in records],
        "timings": {
            "files": {name: value for name, value in hashes if name in timed},
            "steps": {first_output(record): record["cost"] for record in records},
        },
    }


def hashes_in(manifest: Manifest) -> dict[str, str]:
    return manifest["files"] | manifest["timings"]["files"]


def history_in(manifest: Manifest) -> History:
    """What the report was told, as the manifest has it."""
    steps = [step for step in manifest["steps"] if first_output(step) != REPORT]
    read = {name for step in steps for name in flatten(step["inputs"])}
    return History(
        manifest["code"],
        [manifest["platforms"][n] for n in dict.fromkeys(step["platform"] for step in steps)],
        {name: value for name, value in manifest["inputs"].items() if EXTERNAL + name in read},
        [(step["function"], manifest["timings"]["steps"][first_output(step)]) for step in steps],
    )


def records_in(manifest: Manifest) -> list[Record]:
    """The provenance records that it was built from."""
    hashes = hashes_in(manifest) | {EXTERNAL + n: value for n, value in manifest["inputs"].items()}
    makers = {name: step for step in manifest["steps"] for name in flatten(step["outputs"])}

    @cache
    def fingerprint(name: str) -> str:
        return provenance.fingerprint(makers[name], fingerprint)

    records = []
    for step in manifest["steps"]:
        first, outputs = first_output(step), flatten(step["outputs"])
        record: Record = {
            **cast(Step, step),
            "fingerprint": fingerprint(first),
            "sha256": {name: hashes[name] for name in [*flatten(step["inputs"]), *outputs]},
            "timings": [name for name in outputs if name in manifest["timings"]["files"]],
            "platform": manifest["platforms"][step["platform"]],
            "cost": manifest["timings"]["steps"][first],
        }
        if first == REPORT:
            record["release"] = manifest["code"]
        records.append(record)
    return records


def _names_in(manifest: Manifest) -> list[str]:
    """Every file that it names. This fails unless it has the shape of a manifest."""
    names = [*hashes_in(manifest)]
    for step in manifest["steps"]:
        names += [first_output(step), *flatten(step["inputs"]), *flatten(step["outputs"])]
        dict(step["settings"]), dict(manifest["platforms"][step["platform"]])
        str(step["function"]), str(step["code"])
    for part in ("config", "code", "packages", "inputs"):
        dict(manifest[part])
    return names


def read_manifest(folder: Path) -> Manifest:
    path = folder / "manifest.json"
    try:
        manifest: Manifest = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: not a readable manifest ({error})") from error
    if isinstance(manifest, dict) and "steps" in manifest:
        check_version(path, manifest.get("format_version"))
    try:
        names = {name: Path(name) for name in _names_in(manifest)}
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path}: not a manifest written by aifa") from error
    for name, place in names.items():
        if place.is_absolute() or (".." in place.parts and not name.startswith(EXTERNAL)):
            raise InputError(f"{path}: names a file outside its folder, {name}")
    return manifest
