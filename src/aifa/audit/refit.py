"""Checking fits by making them again: stored ones, or those behind a table's rows."""

import random
import re
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np

from aifa.audit.agreement import ROUNDING, files_agree, first_difference
from aifa.audit.examination import Examination, some
from aifa.audit.remake import is_fit
from aifa.audit.replay import STEP_ERRORS, find_raw_files, replay
from aifa.audit.table_specs import FIT_TOLERANCE, FromFits, Planned, Refitted
from aifa.data.storage import read_arrays, read_table, write_table
from aifa.exceptions import InputError
from aifa.harness.plan import Job
from aifa.harness.provenance import TIMINGS, flatten, without_key
from aifa.harness.study import Study


class Cell(NamedTuple):
    table: str
    spec: FromFits
    fits: list[Job]


class Sample(NamedTuple):
    jobs: list[Job]  # each after those that it reads
    cells: list[Cell]  # whose rows are compared
    from_stored_inputs: bool = False


def _cells(exam: Examination, study: Study, tables: Iterable[str]) -> Iterator[Cell]:
    for table in tables:
        spec, groups = (
            table in exam.makers and table in exam.tables and exam.tables[table].fits,
            defaultdict(list),
        )
        if spec:
            planned = Planned(study.makers[f"{study.folder}/{table}"], study.makers, exam.read)
            for job in planned.jobs(spec.source):
                groups[spec.cell(PurePosixPath(without_key(job.name)))].append(job)
            yield from (Cell(table, spec, fits) for key, fits in groups.items() if key is not None)


def _by_config_alone(exam: Examination) -> Study:
    """The folder's own batches of trials would let it choose how much a cell holds."""
    study = Study(exam.study.config, exam.kinds, stored=())
    for name in exam.shown:
        study.behind(study.experiments[name].from_fits)
    return study


def _cells_of_claim(exam: Examination, study: Study, key: str) -> list[Cell]:
    claims = {
        k: (one.name, c) for one in study.experiments.values() for k, c in one.statements.items()
    }
    if key not in claims:
        raise InputError(f"--claim: {key!r} is none of {', '.join(claims)}")
    experiment, claim = claims[key]
    if experiment not in exam.shown:
        raise InputError(f"--claim: {key} was not run in {exam.folder}")
    cells = [
        cell
        for cell in _cells(exam, study, [claim.evidence])
        if any(re.search(claim.fits, job.name) for job in cell.fits)
    ]
    if not cells:
        cause = "was not run, or is a timing, which `aifa run speed` checks"
        raise InputError(f"--claim: {key} rests on no fits of {exam.folder}; it {cause}")
    return cells


def choose(exam: Examination, claim: str | None, count: int, seed: int | None) -> Sample:
    """At random, from cells that follow from the config."""
    chance, fits = random.Random(seed), [job for job in exam.jobs if is_fit(job)]
    fits = [job for job in fits if not job.name.startswith(TIMINGS)]
    if not claim and all(exam.stored(without_key(job.name)) for job in fits):
        jobs = chance.sample(fits, min(count, len(fits)))
        cells = _cells(exam, exam.study, exam.tables)
        return Sample(
            jobs, [cell for cell in cells if len(cell.fits) == 1 and cell.fits[0] in jobs], True
        )
    study = _by_config_alone(exam)
    possible = _cells_of_claim(exam, study, claim) if claim else [*_cells(exam, study, exam.tables)]
    chosen = chance.sample(possible, min(count, len(possible)))
    if claim and len(chosen) < len(possible):
        exam.outcome.notes.append(
            f"chose {len(chosen)} of the {len(possible)} cells that bear on {claim} at random; "
            f"--rerun {len(possible)} refits them all"
        )
    return Sample(study.behind([job for cell in chosen for job in cell.fits]), chosen)


def _how(exactly: bool, tolerance: float) -> str:
    return "exactly" if exactly else f"within {100 * tolerance:g}% (another platform or code)"


def _compare_files(
    exam: Examination, job: Job, scratch: Path, exactly: bool, spec: FromFits | None
) -> None:
    """Rounding sends a sampler down another path, so elsewhere only its main figure is compared."""
    limits = (spec.tolerance, spec.floor) if spec else (FIT_TOLERANCE, 1e-9)
    for name in (n for n in map(exam.name, flatten(job.outputs)) if not n.startswith(TIMINGS)):
        if not (stored := exam.stored(name)) or files_agree(stored, scratch / name, exactly):
            continue
        if not exactly and name.startswith("fits/"):
            first, second = (read_arrays(path)["headline"] for path in (stored, scratch / name))
            if first.shape == second.shape and np.allclose(first, second, *limits):
                continue
        exam.differs(name, "differs from its refit")


def _compare_rows(
    exam: Examination, cell: Cell, find: Callable[[str], Path], scratch: Path, exactly: bool
) -> None:
    spec, table = cell.spec, exam.tables[cell.table]
    read = dict.fromkeys(path for job in cell.fits for path in flatten(job.inputs))
    data = [find(path) for path in read if exam.name(path).startswith("data/")]
    fits = [scratch / without_key(job.name) for job in cell.fits]
    write_table(
        scratch / "rows.csv", spec.rows(Refitted(fits, data, exam.makers[cell.table].settings))
    )
    fresh, published = read_table(scratch / "rows.csv"), read_table(exam.folder / cell.table)
    numbers = [name for name in fresh.select_dtypes("number") if name in published]
    strict = dict.fromkeys(numbers, (ROUNDING, 1e-9))
    loose = {
        n: (spec.tolerance, floor) for n, floor in {spec.value: spec.floor, **spec.also}.items()
    }
    difference = first_difference(published, fresh, list(table.keys), strict)
    if not (exactly := exactly or not difference):
        difference = first_difference(published, fresh, list(table.keys), loose)
    names = some([without_key(job.name) for job in cell.fits], 1)
    exam.outcome.notes.append(
        f"refitted {names}: {len(fresh)} rows of {cell.table}, compared "
        + _how(exactly, spec.tolerance)
    )
    if difference:
        exam.differs(cell.table, f"{difference} in its refit")


def refit(exam: Examination, sample: Sample, advance: Callable[[Job], object]) -> None:
    try:
        raw = find_raw_files(exam, sample.jobs, fetch=True)
    except InputError as error:
        return exam.outcome.not_checked.append(f"the refits: {error}")
    specs = {
        job.name: cell.spec for cell in _cells(exam, exam.study, exam.tables) for job in cell.fits
    }
    exact: dict[str, bool] = {}
    with tempfile.TemporaryDirectory(prefix="aifa-refit-") as made:
        scratch = Path(made)

        def find(path: str) -> Path:
            stored = sample.from_stored_inputs and exam.stored(exam.name(path))
            return raw.get(path) or stored or scratch / exam.name(path)

        for job in sample.jobs:
            name = without_key(job.name)
            inputs = () if sample.from_stored_inputs else map(exam.name, flatten(job.inputs))
            exact[name] = exam.repeats_exactly(job) and all(exact.get(n, True) for n in inputs)
            try:
                replay(exam, job, find, scratch, ())
                _compare_files(exam, job, scratch, exact[name], specs.get(job.name))
            except STEP_ERRORS as error:
                exam.differs(name, f"cannot be made again ({error})")
            exam.outcome.fits_repeated += is_fit(job)
            advance(job)
        for cell in sample.cells:
            try:
                exactly = all(exact[without_key(job.name)] for job in cell.fits)
                _compare_rows(exam, cell, find, scratch, exactly)
            except STEP_ERRORS as error:
                exam.differs(cell.table, f"its rows cannot be made again ({error})")
    if sample.from_stored_inputs:
        exam.outcome.notes.append(
            f"refitted {some(list(exact), 1)}, and compared {sum(exact.values())} of them exactly"
        )
