"""Published folders: copying a finished run into one, and taking experiments out of one."""

import shutil
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import TypedDict, cast

from aifa.data.storage import replacing, sha256
from aifa.exceptions import InputError
from aifa.harness.manifest import Manifest, Origin, experiments_in, hashes_in, read_manifest
from aifa.harness.provenance import EXTERNAL, KEYED, Record, Step, first_output, flatten

_MARK = ".published"
# The report's own copy of the experiments that were taken.
TAKEN = "provenance/taken.json"
# A longer table is of no use in a paper, and its LaTeX would double the folder.
_MOST_LATEX_ROWS = 5000


class Taken(TypedDict):
    origins: dict[str, Origin]
    records: list[Record]


def is_published(folder: Path) -> bool:
    """Earlier releases left no mark, but published a manifest without the records behind it."""
    bare = (folder / "manifest.json").exists() and not (folder / "provenance").exists()
    return bare or (folder / _MARK).exists()


def belongs_in_publication(name: str, folder: Path, withheld: Iterable[str]) -> bool:
    if name.endswith(".tex") and (table := (folder / name).with_suffix(".csv")).exists():
        return table.read_bytes().count(b"\n") <= _MOST_LATEX_ROWS
    return not (name.startswith(KEYED) or name.endswith(".pdf") or name in withheld)


def _copy(source: Path, name: str, manifest: Manifest, target: Path) -> None:
    shutil.copyfile(source / name, target)
    if sha256(target) != hashes_in(manifest).get(name):
        raise InputError(f"{source / name}: its sha256 is not its manifest's; run `aifa verify`")


def publish(manifest: Path, destination: str, withheld: list[str]) -> None:
    """A step. It replaces the files of an earlier publication, and touches no others."""
    source, target = manifest.parent, Path(destination)
    new, old = read_manifest(source), read_manifest(target) if is_published(target) else None
    if not old and target.exists() and any(target.iterdir()):
        raise InputError(f"publish_as: {target} holds other work, and is not a published folder")
    if lost := [
        name for name in (experiments_in(old) if old else ()) if name not in new["experiments"]
    ]:
        raise InputError(f"{target} would lose {', '.join(lost)}; run them, or list them in `take`")
    names = [name for name in hashes_in(new) if belongs_in_publication(name, source, withheld)]
    with ExitStack() as written:
        for name in names:
            _copy(source, name, new, written.enter_context(replacing(target / name)))
        shutil.copyfile(manifest, written.enter_context(replacing(target / manifest.name)))
    (target / _MARK).touch()
    for name in hashes_in(old).keys() - names if old else ():
        if not name.startswith(KEYED):
            (target / name).unlink(missing_ok=True)


def take(
    manifest: list[Path], results: list[Path], source: str, names: list[str], experiments: list[str]
) -> dict[str, Taken]:
    """A step. It copies the named files, and keeps the records of the steps behind them."""
    published = read_manifest(Path(source))
    for name, target in zip(names, results, strict=True):
        _copy(Path(source), name, published, target)
    hashes = hashes_in(published) | {EXTERNAL + n: h for n, h in published["inputs"].items()}
    makers = {name: step for step in published["steps"] for name in flatten(step["outputs"])}
    records: dict[str, Record] = {}
    waiting = list(names)
    while waiting:
        step = makers.get(waiting.pop())
        if step and (first := first_output(step)) not in records:
            waiting += flatten(step["inputs"])
            # What is drawn again or was not published is no longer this step's.
            kept = [n for n in flatten(step["outputs"]) if n in names or n.startswith(KEYED)]
            listed = {key: value for key, value in step.items() if key != "platform"}
            records[first] = {
                "step": cast(Step, listed | {"outputs": {"files": kept}}),
                "key": "",
                "sha256": {name: hashes[name] for name in [*flatten(step["inputs"]), *kept]},
                "platform": published["platforms"][step["platform"]],
                "cost": published["timings"]["steps"][first],
            }
    origins = experiments_in(published)
    named: dict[str, Origin] = {n: {**origins[n], "taken_from": source} for n in experiments}
    return {"steps": {"origins": named, "records": list(records.values())}}
