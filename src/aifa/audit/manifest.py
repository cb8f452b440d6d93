"""The manifest: everything needed to check a run, with timings apart from what must repeat."""

import re
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from aifa.audit import provenance
from aifa.audit.provenance import EXTERNAL, Record, flatten
from aifa.data.storage import FORMAT_VERSION


def package_versions() -> dict[str, str]:
    """The package's requirements, and theirs, as installed."""
    found: dict[str, str] = {}
    waiting = ["aifa", "tomotopy"]
    if not list(metadata.distributions(name="aifa")):
        waiting += provenance.checkout_project()["dependencies"]
    while waiting:
        name = re.split(r"[^\w.-]", waiting.pop())[0].lower().replace("_", "-")
        with suppress(metadata.PackageNotFoundError):
            if name not in found:
                found[name] = metadata.version(name)
                waiting += [need for need in metadata.requires(name) or [] if "extra" not in need]
    return dict(sorted(found.items()))


def holds_timings(name: str) -> bool:
    """Such a file differs from run to run."""
    return name == "report.html" or re.match(r"(\w+/)?speed[/_.]", name) is not None


def build_manifest(folder: Path, page: str, config: dict[str, Any]) -> dict[str, Any]:
    records = provenance.lineage(folder, [page])
    hashes = dict(sorted(pair for record in records for pair in record["sha256"].items()))
    platforms: list[dict[str, str]] = []

    def step(record: Record) -> Record:
        if record["platform"] not in platforms:
            platforms.append(record["platform"])
        keys = ("function", "uses", "code", "settings", "inputs", "outputs")
        kept = {key: record[key] for key in keys if key in record}
        return {**kept, "platform": platforms.index(record["platform"])}

    inside = {name: value for name, value in hashes.items() if not name.startswith(EXTERNAL)}
    return {
        "format_version": FORMAT_VERSION,
        "config": config,
        "seed": config["seed"],
        "code": provenance.describe_code(),
        "packages": package_versions(),
        "platforms": platforms,
        "inputs": {n.removeprefix(EXTERNAL): h for n, h in hashes.items() if n not in inside},
        "files": {name: value for name, value in inside.items() if not holds_timings(name)},
        "steps": [step(record) for record in records],
        "timings": {
            "files": {name: value for name, value in inside.items() if holds_timings(name)},
            "steps": {flatten(record["outputs"])[0]: record["cost"] for record in records},
        },
    }
