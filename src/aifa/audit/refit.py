"""Checking fits by making them again: stored ones, or those behind a published table's rows."""

import random
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np
import pandas as pd

from aifa.audit import replay
from aifa.audit.agreement import ROUNDING, files_agree, first_difference
from aifa.audit.examination import Examination, some
from aifa.audit.provenance import EXTERNAL, Step, first_output, flatten
from aifa.audit.table_specs import FIT_TOLERANCE, Refitted, TableSpec
from aifa.data.storage import read_arrays, read_table, sha256, write_table
from aifa.exceptions import InputError
from aifa.notices import notices


class Cell(NamedTuple):
    table: str
    spec: TableSpec
    fits: list[str]


def _cells(exam: Examination, tables: Iterable[str]) -> Iterator[Cell]:
    for table in tables:
        spec, groups = exam.guide.tables.get(table), defaultdict(list)
        if spec and table in exam.makers and table in exam.present:
            for fit in flatten({"fits": exam.makers[table]["inputs"].get(spec.source, [])}):
                groups[spec.cell(PurePosixPath(fit))].append(fit)
            for key, fits in groups.items():
                # A run of an earlier release may lack fits that today's would make.
                if key is not None and exam.hashes.keys() >= set(fits):
                    yield Cell(table, spec, fits)


def _steps_behind(exam: Examination, names: Iterable[str]) -> dict[str, Step]:
    """By their first output, each after those that it reads."""
    steps: dict[str, Step] = {}
    for step in (exam.makers[name] for name in names if not name.startswith(EXTERNAL)):
        steps |= _steps_behind(exam, flatten(step["inputs"])) | {first_output(step): step}
    return steps


def _how(exactly: bool, tolerance: float) -> str:
    return "exactly" if exactly else f"within {100 * tolerance:g}% (another platform or code)"


def _rows(exam: Examination, cell: Cell, fits: Path, data: Path, scratch: Path) -> pd.DataFrame:
    """The cell's rows as a table would hold them, from the fits and the data in these folders."""
    prepared = [data / name for name in _steps_behind(exam, cell.fits) if name.startswith("data/")]
    settings = exam.makers[cell.table]["settings"]
    rows = cell.spec.rows(Refitted([fits / name for name in cell.fits], prepared, settings))
    write_table(scratch / "rows.csv", rows)
    return read_table(scratch / "rows.csv")


def _difference(exam: Examination, cell: Cell, fresh: pd.DataFrame, exactly: bool) -> str:
    published, spec = read_table(exam.folder / cell.table), cell.spec
    numbers = [name for name in fresh.select_dtypes("number") if name in published]
    columns = numbers if exactly else [spec.value]
    tolerances = (ROUNDING, 1e-9) if exactly else (spec.tolerance, spec.floor)
    return first_difference(published, fresh, list(spec.keys), columns, tolerances)


def _is_close(exam: Examination, fit: str, cell: Cell | None, scratch: Path) -> bool:
    """Rounding sends a sampler down another path, so only its results can be compared."""
    stored, fresh = (read_arrays(place / fit)["headline"] for place in (exam.folder, scratch))
    tolerances = (cell.spec.tolerance, cell.spec.floor) if cell else (FIT_TOLERANCE, 1e-9)
    if stored.shape != fresh.shape or not np.allclose(stored, fresh, *tolerances):
        return False
    if not cell or cell.fits != [fit]:
        return True
    return not _difference(exam, cell, _rows(exam, cell, scratch, exam.folder, scratch), False)


def refit_stored(exam: Examination, count: int, seed: int | None) -> set[str]:
    """A random sample of the folder's fits, each from its stored inputs. Gives those checked."""
    fits = exam.named(lambda name: name.startswith("fits/") and name in exam.present)
    fits = [step for step in fits if exam.present >= set(flatten(step["inputs"]))]
    if not fits:
        raise InputError(f"{exam.folder}: holds no fits to rerun")
    cells = {fit: cell for cell in [*_cells(exam, exam.guide.tables)][::-1] for fit in cell.fits}
    chosen = random.Random(seed).sample(fits, min(count, len(fits)))
    for step in exam.progress(chosen, "refitting"):
        name, exactly = first_output(step), exam.repeats_exactly(step)
        cell = cells.get(name)
        with tempfile.TemporaryDirectory(prefix="aifa-refit-") as made:
            try:
                replay.replay(step, exam.folder.joinpath, scratch := Path(made))
                if files_agree(exam.folder / name, scratch / name, exactly=True):
                    exam.agrees(name)
                elif exactly or not _is_close(exam, name, cell, scratch):
                    exam.differs(name, "differs from its recomputation", [step])
            except replay.STEP_ERRORS as error:
                exam.differs(name, f"cannot be recomputed ({error})", [step])
        how = _how(exactly, cell.spec.tolerance if cell else FIT_TOLERANCE)
        exam.outcome.notes.append(f"refitted {name}, compared {how}")
    return set(map(first_output, chosen))


def _mismatches(pattern: str, cell: Cell, where: str) -> int | None:
    """How many parts of the cell's case `where` does not name. None if it has no bearing."""
    words = re.findall(r"-?[\w.]+(?:-[\w.]+)*", re.split(r" \(\d+ of ", where)[0])

    def is_named(part: str) -> bool:
        for word in words:
            with suppress(ValueError):
                if word == part or float(word) == float(part):
                    return True
        return False

    matches = filter(None, (re.search(pattern, fit) for fit in cell.fits))
    cases = ([part for part in match.groupdict().values() if part] for match in matches)
    return min((sum(not is_named(part) for part in case) for case in cases), default=None)


def _cells_of_claim(exam: Examination, claim: str, chance: random.Random) -> list[Cell]:
    """Those of the case that decided the verdict, and then the others that bear on it."""
    claims = read_table(exam.folder / "claims.csv").set_index("id")
    if claim not in claims.index:
        raise InputError(f"--claim: {claim!r} is none of {', '.join(claims.index)}")
    row, pattern = claims.loc[claim], exam.guide.claim_fits.get(claim, "")
    if row["verdict"] == "not run":
        raise InputError(f"--claim: {claim} was not run in {exam.folder}")
    cells = list(_cells(exam, [row["evidence"]]))
    chance.shuffle(cells)
    ranked = [(_mismatches(pattern, cell, str(row.get("where"))), cell) for cell in cells]
    bearing = [(rank > 0, cell) for rank, cell in ranked if rank is not None]
    if not bearing:
        cause = "rests on no fits; a timing is checked by `aifa run speed`"
        raise InputError(f"{exam.folder}: {claim} {cause}")
    return [cell for _, cell in sorted(bearing, key=lambda pair: pair[0])]


def _compare(exam: Examination, cell: Cell, scratch: Path, failures: dict[str, str]) -> None:
    behind, tabulating = _steps_behind(exam, cell.fits), exam.makers[cell.table]
    answerable = [*behind.values(), tabulating]
    for name in filter(failures.__contains__, behind):
        return exam.differs(cell.table, failures[name], answerable)
    exactly = all(exam.repeats_exactly(step) for step in behind.values())
    # The same bytes show that a change of code did not reach these fits.
    if all(sha256(scratch / fit) == exam.hashes[fit] for fit in cell.fits):
        exactly, answerable = True, [tabulating]
        for fit in cell.fits:
            exam.agrees(fit)
    try:
        fresh = _rows(exam, cell, scratch, scratch, scratch)
        difference = _difference(exam, cell, fresh, exactly)
    except replay.STEP_ERRORS as error:
        return exam.differs(cell.table, f"its rows cannot be made again ({error})", answerable)
    exam.outcome.notes.append(
        f"refitted {some(cell.fits, 1)}: {len(fresh)} rows of {cell.table}, compared "
        + _how(exactly, cell.spec.tolerance)
    )
    if difference:
        exam.differs(cell.table, f"{difference} in its refit", answerable)


def refit_rows(exam: Examination, claim: str | None, count: int, seed: int | None) -> set[str]:
    """Cells behind the claim, or behind any table, from the raw data. Gives the fits checked."""
    chance = random.Random(seed)
    if claim:
        cells = _cells_of_claim(exam, claim, chance)
    elif cells := list(_cells(exam, exam.guide.tables)):
        chance.shuffle(cells)
    else:
        raise InputError(f"{exam.folder}: holds no fits to rerun")
    fits = [fit for cell in cells[:count] for fit in cell.fits]
    steps = _steps_behind(exam, fits)
    read = (name for step in steps.values() for name in flatten(step["inputs"]))
    outside = {n: replay.find_outside(n, exam.manifest) for n in read if n.startswith(EXTERNAL)}
    timings = exam.manifest["timings"]["steps"]
    used = (timings[name] for name in steps if name in timings)
    seconds = sum(usage.get("cpu_seconds", usage["seconds"]) for usage in used)
    length = f"{seconds / 60:.0f} minutes" if seconds > 100 else f"{max(seconds, 1):.0f} s"
    notices.warning(f"refitting takes {len(steps)} steps and about {length}, plus any compiling")
    with tempfile.TemporaryDirectory(prefix="aifa-refit-") as made:
        scratch, failures = Path(made), {}
        for name, step in exam.progress(list(steps.items()), "refitting"):
            try:
                replay.replay(step, lambda file: outside.get(file, scratch / file), scratch)
            except replay.STEP_ERRORS as error:
                failures[name] = f"{name} cannot be made again ({error})"
        for cell in cells[:count]:
            _compare(exam, cell, scratch, failures)
    if claim and count < len(cells):
        exam.outcome.notes.append(
            f"that is {count} of the {len(cells)} cells that bear on {claim}, its deciding case "
            f"first; --rerun {len(cells)} refits them all"
        )
    return set(fits)
