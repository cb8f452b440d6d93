"""Checking published rows by making their fits again, from the raw data."""

import random
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from aifa.audit import replay
from aifa.audit.provenance import EXTERNAL, Record, flatten
from aifa.audit.table_specs import Refitted, TableSpec, place_of, specs_of
from aifa.data.storage import read_table, sha256, write_table
from aifa.exceptions import InputError
from aifa.notices import notices


class Cell(NamedTuple):
    table: str
    spec: TableSpec
    fits: list[str]


class Checked(NamedTuple):
    table: str
    difference: str  # empty if there is none
    by_todays_code: bool
    note: str


def evidence_of(folder: Path, claim: str) -> str:
    claims = read_table(folder / "claims.csv").set_index("id")
    if claim not in claims.index:
        raise InputError(f"--claim: {claim!r} is none of {', '.join(claims.index)}")
    if claims.loc[claim, "verdict"] == "not run":
        raise InputError(f"--claim: {claim} was not run in {folder}")
    return claims.loc[claim, "evidence"]


class Refitter:
    def __init__(self, folder: Path, manifest: dict[str, Any]) -> None:
        self._folder, self._manifest = folder, manifest
        self._makers = {name: s for s in manifest["steps"] for name in flatten(s["outputs"])}

    def cells(self, table: str) -> list[Cell]:
        experiment, name = place_of(table)
        spec, groups = specs_of(experiment).get(name), defaultdict(list)
        if not spec or not table.endswith(".csv") or table not in self._makers:
            return []
        inputs = self._makers[table]["inputs"]
        for fit in flatten({"fits": inputs.get(spec.source, [])}):
            groups[spec.cell(PurePosixPath(fit))].append(fit)
        return [Cell(table, spec, fits) for key, fits in groups.items() if key is not None]

    def _steps(self, names: list[str]) -> Iterator[Record]:
        """Those that make the files, each after those that it reads."""
        for name in names:
            if not name.startswith(EXTERNAL):
                yield from self._steps(flatten(self._makers[name]["inputs"]))
                yield self._makers[name]

    def check(self, cells: list[Cell], progress: Callable[[Any, str], Any]) -> list[Checked]:
        wanted = self._steps([fit for cell in cells for fit in cell.fits])
        steps = {replay.first_output(step): step for step in wanted}
        read = (name for step in steps.values() for name in flatten(step["inputs"]))
        outside = {
            name: replay.find_outside(name, self._manifest["inputs"][name.removeprefix(EXTERNAL)])
            for name in read
            if name.startswith(EXTERNAL)
        }
        seconds = sum(self._manifest["timings"]["steps"][name]["seconds"] for name in steps)
        length = f"{seconds / 60:.0f} minutes" if seconds > 100 else f"{max(seconds, 1):.0f} s"
        notices.warning(
            f"refitting takes {len(steps)} steps and about {length}, plus any compiling"
        )
        with tempfile.TemporaryDirectory(prefix="aifa-refit-") as made:
            scratch, failures = Path(made), {}
            for name, step in progress(list(steps.items()), "refitting"):
                try:
                    replay.replay(step, lambda file: outside.get(file, scratch / file), scratch)
                except (*replay.STEP_ERRORS, FileNotFoundError) as error:
                    failures[name] = f"{name} cannot be made again ({error})"
            return [self._compare(cell, scratch, failures) for cell in cells]

    def _compare(self, cell: Cell, scratch: Path, failures: dict[str, str]) -> Checked:
        steps, tabulating = list(self._steps(cell.fits)), self._makers[cell.table]
        made = list(dict.fromkeys(map(replay.first_output, steps)))
        todays = all(map(replay.is_todays_code, [*steps, tabulating]))
        for name in filter(failures.__contains__, made):
            return Checked(cell.table, failures[name], todays, "")
        identical = all(sha256(scratch / fit) == self._manifest["files"][fit] for fit in cell.fits)
        exact = identical or all(replay.repeats_exactly(self._manifest, step) for step in steps)
        # The same bytes show that a change of code did not reach these fits.
        todays = replay.is_todays_code(tabulating) if identical else todays
        data = [scratch / name for name in made if name.startswith("data/")]
        try:
            rows = cell.spec.rows(
                Refitted([scratch / f for f in cell.fits], data, tabulating["settings"])
            )
            write_table(scratch / "rows.csv", rows)
            fresh = read_table(scratch / "rows.csv")
            difference = _difference(read_table(self._folder / cell.table), fresh, cell.spec, exact)
        except replay.STEP_ERRORS as error:
            return Checked(cell.table, f"its rows cannot be made again ({error})", todays, "")
        how = "exactly" if exact else f"within {cell.spec.tolerance:.1%} (another platform or code)"
        named = cell.fits[0] + (f" and {len(cell.fits) - 1} more" if cell.fits[1:] else "")
        note = f"refitted {named}: {len(fresh)} rows of {cell.table}, compared {how}"
        return Checked(cell.table, difference, todays, note)


def _difference(published: pd.DataFrame, fresh: pd.DataFrame, spec: TableSpec, exact: bool) -> str:
    keys = list(spec.keys)
    # A column that is empty in these rows would not merge with text.
    fresh = fresh.astype({key: published[key].dtype for key in keys if fresh[key].isna().all()})
    mixed = [
        key for key in keys if {fresh[key].dtype.kind, published[key].dtype.kind} == {"i", "f"}
    ]
    fresh, published = (rows.astype(dict.fromkeys(mixed, float)) for rows in (fresh, published))
    both = fresh.merge(published, "left", keys, suffixes=("", " published"), indicator=True)
    numbers = [name for name in fresh.select_dtypes("number") if f"{name} published" in both]
    tolerances = (1e-6, 1e-9) if exact else (spec.tolerance, 1e-3)
    for name in numbers if exact else [spec.value]:
        agree = np.isclose(both[f"{name} published"], both[name], *tolerances, equal_nan=True)
        for _, row in both[~agree | (both["_merge"] != "both")].iterrows():
            place = ", ".join(f"{key} {row[key]}" for key in keys if pd.notna(row[key]))
            found = f"{row[f'{name} published']:.8g}" if row["_merge"] == "both" else "missing"
            return f"at {place}, {name} is {found} and its refit gives {row[name]:.8g}"
    return ""


def refit(
    folder: Path,
    manifest: dict[str, Any],
    claim: str | None,
    count: int,
    seed: int | None,
    progress: Callable[[Any, str], Any],
) -> list[Checked]:
    """A random sample of the cells behind the claim's evidence, or behind any table."""
    refitter = Refitter(folder, manifest)
    tables = [evidence_of(folder, claim)] if claim else manifest["files"]
    cells = [
        cell for table in tables if table.startswith("tables/") for cell in refitter.cells(table)
    ]
    if not cells:
        cause = f"{claim} rests on no fits; a timing is checked by `aifa run speed`"
        raise InputError(f"{folder}: {cause if claim else 'holds no fits to rerun'}")
    return refitter.check(random.Random(seed).sample(cells, min(count, len(cells))), progress)
