"""The manifest: everything needed to check a run, with timings apart from what must repeat."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import NotRequired, TypedDict

from aifa.data.storage import FORMAT_VERSION, check_version, sha256
from aifa.exceptions import InputError
from aifa.harness.environment import Release, describe_release, package_versions
from aifa.harness.provenance import (
    EXTERNAL,
    TIMINGS,
    Record,
    Settings,
    Step,
    Usage,
    first_output,
    flatten,
)

REPORT = "report.html"
RESULT_FOLDERS = ("tables", "figures", "claims", "speed")


class ListedStep(Step):
    """The first releases list no `module`."""

    platform: int


class Origin(Release):
    """The code and the settings that made an experiment's fits."""

    config: Settings
    taken_from: NotRequired[str]


class Timings(TypedDict):
    files: dict[str, str]
    steps: dict[str, Usage]


class Manifest(TypedDict):
    format_version: int
    config: Settings
    seed: int
    code: Release
    code_digest: NotRequired[str]  # from 0.2.0 on
    experiments: NotRequired[dict[str, Origin]]  # from 0.3.0 on
    packages: dict[str, str]
    platforms: list[dict[str, str]]
    inputs: dict[str, str]
    files: dict[str, str]
    steps: list[ListedStep]
    timings: Timings


def origin_of(experiment: str, config: Settings, release: Release) -> Origin:
    keys = ("seed", "device", "backend", experiment)
    return {**release, "config": {key: config[key] for key in keys}}


def draft_manifest(
    records: Iterable[Record],
    config: Settings,
    shown: list[str],
    taken: dict[str, Origin],
    code: str,
) -> Manifest:
    """All of it but the report's hash, since the report is made from it."""
    ordered = sorted(records, key=lambda record: first_output(record["step"]))
    hashes = dict(sorted(pair for record in ordered for pair in record["sha256"].items()))
    made = sorted(name for record in ordered for name in flatten(record["step"]["outputs"]))
    platforms = list({str(record["platform"]): record["platform"] for record in ordered}.values())
    release = describe_release()
    return {
        "format_version": FORMAT_VERSION,
        "config": config,
        "seed": config["seed"],
        "code": release,
        "code_digest": code,
        "experiments": {n: taken.get(n) or origin_of(n, config, release) for n in shown},
        "packages": package_versions(),
        "platforms": platforms,
        "inputs": {
            n.removeprefix(EXTERNAL): h for n, h in hashes.items() if n.startswith(EXTERNAL)
        },
        "files": {name: hashes[name] for name in made if not name.startswith(TIMINGS)},
        "steps": [{**r["step"], "platform": platforms.index(r["platform"])} for r in ordered],
        "timings": {
            "files": {name: hashes[name] for name in made if name.startswith(TIMINGS)},
            "steps": {first_output(record["step"]): record["cost"] for record in ordered},
        },
    }


def finish(folder: Path, page: Path, draft: Path) -> dict[str, Manifest]:
    """A step. Results of other settings are set aside, so that none passes for this run's."""
    manifest: Manifest = json.loads(draft.read_bytes())
    manifest["timings"]["files"][REPORT] = sha256(page)
    listed = hashes_in(manifest)
    for path in (path for kind in RESULT_FOLDERS for path in sorted(folder.glob(f"{kind}/[!.]*"))):
        name = path.relative_to(folder).as_posix()
        ours = (
            path.parent.name in ("claims", "speed") or path.name.split("_")[0] in manifest["config"]
        )
        if ours and name not in listed:
            (aside := folder / "set-aside" / name).parent.mkdir(parents=True, exist_ok=True)
            path.replace(aside)
    return {"manifest": manifest}


def hashes_in(manifest: Manifest) -> dict[str, str]:
    return manifest["files"] | manifest["timings"]["files"]


def experiments_in(manifest: Manifest) -> dict[str, Origin]:
    """An earlier release made all of a run's experiments itself, and does not list them."""
    if "experiments" in manifest:
        return manifest["experiments"]
    names = dict.fromkeys(step["function"].partition(".")[0] for step in manifest["steps"])
    config, tabulated = manifest["config"], {step["function"] for step in manifest["steps"]}
    ran = (n for n in names if {f"{n}.tabulate:tabulate", f"{n}.claims:decide"} & tabulated)
    return {name: origin_of(name, config, manifest["code"]) for name in ran}


def _names_in(manifest: Manifest) -> list[str]:
    """Every file that it names. This fails unless it has the shape of a manifest."""
    names = [*hashes_in(manifest)]
    for step in manifest["steps"]:
        names += [first_output(step), *flatten(step["inputs"]), *flatten(step["outputs"])]
        dict(step["settings"]), dict(manifest["platforms"][step["platform"]])
        str(step["function"]), str(step["code"])
    for part in (manifest["config"], manifest["code"], manifest["packages"], manifest["inputs"]):
        dict(part)
    dict(manifest["timings"]["steps"]), int(manifest["seed"])
    for origin in experiments_in(manifest).values():
        dict(origin["config"])
    return names


def read_manifest(folder: Path) -> Manifest:
    path = folder / "manifest.json"
    try:
        manifest: Manifest = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: not a readable manifest ({error})") from error
    try:
        if "steps" in manifest:
            check_version(path, manifest.get("format_version"))
        names = {name: Path(name) for name in _names_in(manifest)}
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path}: not a manifest written by aifa") from error
    for name, place in names.items():
        if place.is_absolute() or (".." in place.parts and not name.startswith(EXTERNAL)):
            raise InputError(f"{path}: names a file outside its folder, {name}")
    return manifest
