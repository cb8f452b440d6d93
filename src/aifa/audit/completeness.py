"""Every file and every row that the config calls for is there, once, and nothing else is."""

from collections import Counter
from pathlib import Path

import pandas as pd

from aifa.audit.examination import Examination, some
from aifa.audit.replay import STEP_ERRORS
from aifa.audit.table_specs import Planned, Table, describe_row, row_names
from aifa.data.storage import read_table, sha256
from aifa.harness.config import dotted
from aifa.harness.manifest import REPORT
from aifa.harness.provenance import KEYED, flatten, without_key
from aifa.harness.publishing import belongs_in_publication

# What a run keeps for its own use.
_WORKING = ("provenance", "logs", "checkpoints", "set-aside")
# Results that runs made before 0.3.0, and that today's code cannot confirm.
_RETIRED = ("fidelity_needs", "fidelity_measures", "fidelity_overasking")


def _required(exam: Examination, with_fits: set[str]) -> set[str]:
    """All files of the experiments that have their fits, and the published ones of the others."""
    withheld = [file for one in exam.experiments for file in one.withheld]
    names = {REPORT}
    for experiment, jobs in exam.jobs_of.items():
        made = (exam.name(path) for job in jobs for path in flatten(job.outputs))
        whole = experiment in with_fits
        names |= {n for n in made if whole or belongs_in_publication(n, exam.folder, withheld)}
    # Before 0.3.0 a timing was written straight to its table.
    earlier = "experiments" not in exam.manifest
    return {
        n for n in names if not (earlier and n.startswith("fits/speed/") and n.endswith(".csv"))
    }


def _is_stray(exam: Examination, path: Path) -> bool:
    name = path.relative_to(exam.folder).as_posix()
    if name in exam.hashes or name == "manifest.json" or path.name.startswith(".") or path.is_dir():
        return False
    if name.startswith(KEYED):
        # Fits of other settings stay in a working folder, each with the record of what made it.
        return path.suffix == ".npz" and not (exam.folder / f"provenance/{name}.json").exists()
    return True


def check_files(exam: Examination, with_fits: set[str]) -> None:
    present = {name for name in exam.hashes if (exam.folder / name).is_file()}
    for name in sorted(present):
        if sha256(exam.folder / name) != exam.hashes[name]:
            exam.outcome.problems.append(f"{name}: its sha256 is not the manifest's")
    for name in sorted(_required(exam, with_fits)):
        if name not in exam.listed:
            exam.differs(name, "the config calls for it, but the manifest does not list it")
        elif exam.listed[name] not in present:
            exam.differs(exam.listed[name], "is missing")
    # Later code may name the fits that a published folder lacks in another way.
    for name in (name for name in exam.hashes if name in present or not name.startswith(KEYED)):
        plain = without_key(name)
        if exam.listed[plain] != name or not (plain in exam.makers or plain == REPORT):
            exam.differs(
                name,
                "the manifest lists it, but the config does not call for it",
                Path(name).stem in _RETIRED,
            )
    tops = (top for top in sorted(exam.folder.iterdir()) if top.name not in _WORKING)
    for path in (path for top in tops for path in [top, *sorted(top.rglob("*"))]):
        if _is_stray(exam, path):
            # Before 0.3.0 a run left the tables of other settings where they were.
            name, earlier = (
                path.relative_to(exam.folder).as_posix(),
                "experiments" not in exam.manifest,
            )
            exam.differs(name, "is no part of this run, and must be moved out of it", earlier)
    exam.outcome.notes.append(
        f"checked {len(present)} hashes, and that no file is missing or extra"
    )


def check_settings(exam: Examination) -> None:
    """Those of the listed fits against the config's, except a setting that was renamed since."""
    config = exam.study.config
    if exam.manifest["seed"] != config["seed"]:
        exam.differs("manifest.json", "its seed is not its config's")
    for job in (job for job in exam.jobs if job.name.startswith(KEYED)):
        if step := exam.steps.get(name := without_key(job.name)):
            ours, theirs = dotted(job.settings), dotted(step["settings"])
            if keys := [k for k in ours if k != "device" and theirs.get(k, ours[k]) != ours[k]]:
                exam.differs(name, f"its step's settings are not the config's ({some(keys)})")


def _row_faults(table: pd.DataFrame, spec: Table, planned: Planned) -> list[str]:
    expected = pd.DataFrame(spec.expected(planned))
    keys = [key for key in spec.keys if key in expected or expected.empty]
    wanted = Counter(row_names(expected.reindex(columns=keys), keys))
    found, whole = Counter(row_names(table, keys)), Counter(row_names(table, spec.keys))
    faults = {
        "lacks {} that the config calls for": (keys, wanted - found),
        "has {} that the config does not call for": (keys, found - wanted),
        "repeats {}": (spec.keys, whole - Counter(set(whole))),
    }
    return [
        f"{text.format(f'{rows.total()} rows')}, such as {describe_row(names, next(iter(rows)))}"
        for text, (names, rows) in faults.items()
        if rows
    ]


def check_rows(exam: Examination) -> None:
    counted = []
    for name, spec in exam.tables.items():
        if name in exam.makers and (path := exam.stored(name)):
            job, makers = exam.makers[name], exam.study.makers
            planned = Planned(job, makers, exam.read)
            try:
                counted.append(len(table := read_table(path)))
                faults = _row_faults(table, spec, planned)
            except STEP_ERRORS as error:
                faults = [f"its rows cannot be named ({error!r})"]
            for fault in faults:
                exam.differs(name, fault)
    exam.outcome.notes.append(
        f"set the {sum(counted):,} rows of {len(counted)} tables against the grids"
    )
