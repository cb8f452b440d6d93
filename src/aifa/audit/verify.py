"""Checking a results folder against its manifest."""

import json
import random
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from aifa.audit.manifest import holds_timings
from aifa.audit.provenance import EXTERNAL, Record, flatten
from aifa.audit.refit import refit
from aifa.audit.replay import STEP_ERRORS, first_output, is_todays_code, repeats_exactly, replay
from aifa.audit.table_specs import FIT_TOLERANCE
from aifa.data.storage import check_version, read_arrays, read_table, sha256
from aifa.exceptions import InputError

# On another platform a table may differ by rounding.
TABLE_TOLERANCE = 1e-6
_SECTIONS = ("files", "steps", "platforms", "timings")


class Outcome(NamedTuple):
    problems: list[str]
    notes: list[str]
    by_other_code: list[str]


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / "manifest.json"
    try:
        manifest = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: not a readable manifest ({error})") from error
    if not isinstance(manifest, dict) or not all(key in manifest for key in _SECTIONS):
        raise InputError(f"{path}: not a manifest written by aifa")
    check_version(path, manifest.get("format_version"))
    steps = manifest["steps"]
    named = [name for step in steps for key in ("inputs", "outputs") for name in flatten(step[key])]
    for name in [*manifest["files"], *manifest["timings"]["files"], *named]:
        if Path(name).is_absolute() or (".." in Path(name).parts and not name.startswith(EXTERNAL)):
            raise InputError(f"{path}: names a file outside its folder, {name}")
    return manifest


def _tables_agree(stored: Path, fresh: Path) -> bool:
    first, second = read_table(stored), read_table(fresh)
    if first.shape != second.shape or not first.dtypes.equals(second.dtypes):
        return False
    numbers = first.select_dtypes("number").columns
    close = np.allclose(first[numbers], second[numbers], TABLE_TOLERANCE, 1e-9, equal_nan=True)
    return bool(close) and first.drop(columns=numbers).equals(second.drop(columns=numbers))


def _fits_agree(stored: Path, fresh: Path) -> bool:
    """Rounding sends a sampler down another path, so only each fit's `headline` can be compared."""
    first, second = (read_arrays(path)["headline"] for path in (stored, fresh))
    return first.shape == second.shape and bool(np.allclose(second, first, FIT_TOLERANCE, 1e-3))


def _differences(folder: Path, step: Record, exact: bool) -> Iterator[str]:
    with tempfile.TemporaryDirectory(prefix="aifa-verify-") as scratch:
        try:
            replay(step, folder.joinpath, Path(scratch))
        except STEP_ERRORS as error:
            yield f"{first_output(step)}: cannot be recomputed ({error})"
            return
        for name in flatten(step["outputs"]):
            stored, fresh = folder / name, Path(scratch, name)
            if holds_timings(name) or not stored.exists() or sha256(stored) == sha256(fresh):
                continue
            if exact and stored.suffix == ".npz":
                # Another build of zlib may pack equal arrays differently.
                first, second = read_arrays(stored), read_arrays(fresh)
                if all(np.array_equal(first.get(k, []), second.get(k, [])) for k in first | second):
                    continue
            agree = {".csv": _tables_agree, ".npz": _fits_agree}.get(stored.suffix)
            if exact or (agree and not agree(stored, fresh)):
                yield f"{name}: differs from its recomputation"


def verify(
    folder: Path,
    rerun: int = 0,
    seed: int | None = None,
    without_fits: bool = False,
    progress: Callable[[Any, str], Any] = lambda items, label: items,
    claim: str | None = None,
) -> Outcome:
    """`without_fits` is for a published folder, which holds its tables but not what made them."""
    manifest, problems = read_manifest(folder), []
    from_raw_data = bool(claim or (rerun and not (folder / "fits").exists()))
    without_fits |= from_raw_data and not (folder / "fits").exists()
    hashes = manifest["files"] | manifest["timings"]["files"]
    absent = {name for name in hashes if not (folder / name).is_file()}
    for name, expected in progress(list(hashes.items()), "hashes"):
        if name not in absent and sha256(folder / name) != expected:
            problems.append(f"{name}: its sha256 is not the manifest's")
        optional = name.startswith(("fits/", "data/", "figures/")) or name == "report.html"
        if name in absent and not (without_fits and optional):
            problems.append(f"{name}: is missing")

    def making(*prefixes: str) -> list[Record]:
        return [
            step
            for step in manifest["steps"]
            if (first := first_output(step)).startswith(prefixes)
            and not holds_timings(first)
            and not absent & set(flatten(step["inputs"]))
        ]

    summaries = making("tables/", "claims")
    fits = [step for step in making("fits/") if not absent & set(flatten(step["outputs"]))]
    if rerun and not fits and not from_raw_data:
        raise InputError(f"{folder}: holds no fits to rerun")
    chosen = [] if from_raw_data else random.Random(seed).sample(fits, min(rerun, len(fits)))
    notes: list[str] = []
    unmatched = []
    for checked in (
        refit(folder, manifest, claim, rerun or 1, seed, progress) if from_raw_data else ()
    ):
        notes += filter(None, [checked.note])
        if checked.difference and checked.by_todays_code:
            problems.append(f"{checked.table}: {checked.difference}")
        elif checked.difference:
            notes.append(f"{checked.table}: {checked.difference}, by other code than made it")
            unmatched.append(checked.table)
    for step in progress([*summaries, *chosen], "recomputing"):
        exact = repeats_exactly(manifest, step)
        differing = list(_differences(folder, step, exact))
        if differing and not is_todays_code(step):
            unmatched.append(first_output(step))
            continue
        problems += differing
        if step in chosen:
            how = "exactly" if exact else f"within {FIT_TOLERANCE:.0%} (another platform or code)"
            notes.append(f"refitted {first_output(step)}, compared {how}")
    notes.append(f"checked {len(hashes) - len(absent)} of {len(hashes)} hashes")
    recomputed = sum(first_output(step) not in unmatched for step in summaries)
    notes.append(f"recomputed {recomputed} steps that make tables or verdicts")
    if unmatched := list(dict.fromkeys(unmatched)):
        code = manifest.get("code", {})
        origin = f"commit {code['commit']}" if code.get("commit") else f"aifa {code.get('version')}"
        notes.append(
            f"other code made these, and today's does not recompute them; check out {origin} to "
            f"check them: {', '.join(unmatched)}"
        )
    return Outcome(problems, notes, unmatched)
