import json
from pathlib import Path

from aifa.audit import replay
from aifa.audit.manifest import REPORT, history_in, read_manifest
from aifa.audit.provenance import EXTERNAL, flatten
from aifa.data.storage import read_table, sha256, write_table
from aifa.harness.study import PAGES


def forge(folder, change=lambda manifest: None):
    """Edit the manifest, and make its hashes fit the files."""
    manifest = json.loads((folder / "manifest.json").read_text())
    for hashes in (manifest["files"], manifest["timings"]["files"]):
        hashes |= {name: sha256(folder / name) for name in hashes if (folder / name).exists()}
    change(manifest)
    (folder / "manifest.json").write_text(json.dumps(manifest))


def edit_table(path, column, shift):
    table = read_table(path)
    table[column] += shift(table) if callable(shift) else shift
    write_table(path, table)


def step_of(manifest, name):
    return next(step for step in manifest["steps"] if name in flatten(step["outputs"]))


def remake(folder, *names):
    """Run the manifest's own steps for these files and the report, as a careful forger would."""
    manifest = read_manifest(folder)
    pages = {EXTERNAL + Path(path).name: Path(path) for path in PAGES.values()}
    services = {"folder": lambda: folder, "history": lambda: history_in(manifest)}
    for step in (step_of(manifest, name) for name in (*names, REPORT)):
        replay.replay(step, lambda name: pages.get(name, folder / name), folder, services)
    forge(folder)


def move_to_another_platform(folder):
    def change(manifest):
        manifest["platforms"][0]["processor"] = "another"
        absent = [name for name in manifest["files"] if not (folder / name).exists()]
        manifest["files"] |= dict.fromkeys(absent, "0")

    forge(folder, change)
    remake(folder)


def by_other_code(manifest):
    manifest["code"]["commit"], manifest["code_digest"] = "0123abc", "other"
    for step in manifest["steps"]:
        step["code"] = "other"
