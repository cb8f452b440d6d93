"""The steps that a recorded config calls for, set against those that its manifest lists."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from aifa.audit.manifest import Manifest, hashes_in
from aifa.audit.provenance import EXTERNAL, Step, differing_keys, first_output, flatten
from aifa.audit.table_specs import Summary, TableSpec
from aifa.data.storage import sha256


class PlannedRun(NamedTuple):
    """What today's code would do with a recorded config."""

    steps: list[Step]  # each after those that it reads
    light: set[str]  # the first outputs of the steps that fit nothing
    code_digest: str
    pages: dict[str, Path]  # the release's own files that the report is made from, by file name


class Guide(NamedTuple):
    """How to read the tables and claims of any run."""

    tables: Mapping[str, TableSpec]  # by file
    summaries: Mapping[str, Summary]  # by file
    claim_fits: Mapping[str, str]  # by claim, as in `Claim.fits`


class Departure(NamedTuple):
    files: list[str]
    cause: str


def _inside(step: Step) -> dict[str, list[str]]:
    """Files from outside are left out, since where they lie depends on the machine."""
    named = ((key, flatten({key: files})) for key, files in step["inputs"].items())
    return {key: [name for name in names if not name.startswith(EXTERNAL)] for key, names in named}


def _cause(listed: Step | None, planned: Step, manifest: Manifest, run: PlannedRun) -> str:
    if listed is None:
        return "the config calls for it, but the manifest lists no step that makes it"
    if keys := differing_keys(listed["settings"], planned["settings"]):
        return f"its step's settings are not the config's ({', '.join(keys[:4])})"
    if listed["outputs"] != planned["outputs"] or _inside(listed) != _inside(planned):
        return "its step's files are not those that the config calls for"
    if any(listed.get(key) != planned[key] for key in ("function", "module", "uses", "code")):
        return "its step names other code than the run's"
    for name in (name.removeprefix(EXTERNAL) for name in flatten(listed["inputs"])):
        page = run.pages.get(Path(name).name)
        if page and manifest["inputs"].get(name) != sha256(page):
            return f"its step names another {page.name} than the run's code has"
    return ""


def departures(manifest: Manifest, run: PlannedRun) -> Iterator[Departure]:
    """Each way in which the manifest is not what today's code would have written."""
    listed, hashes = {first_output(step): step for step in manifest["steps"]}, hashes_in(manifest)
    made = [name for step in run.steps for name in flatten(step["outputs"])]
    for step in run.steps:
        outputs = flatten(step["outputs"])
        if cause := _cause(listed.get(outputs[0]), step, manifest, run):
            yield Departure(outputs, cause)
        elif unhashed := [name for name in outputs if name not in hashes]:
            yield Departure(unhashed, "the manifest has no hash for it")
    for name in sorted({*listed, *hashes}.difference(made)):
        yield Departure([name], "the manifest lists it, but the config does not call for it")
    if len(listed) < len(manifest["steps"]) or manifest["seed"] != manifest["config"].get("seed"):
        yield Departure(["manifest.json"], "it repeats a step, or its seed is not its config's")
