"""Making again all that needs no fit: prepared data, tables, figures, verdicts and the report."""

import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from jinja2 import UndefinedError

from aifa.audit.agreement import ROUNDING, files_agree, first_difference, latex_agrees, tables_agree
from aifa.audit.examination import Examination
from aifa.audit.replay import STEP_ERRORS, find_raw_files, replay
from aifa.data.storage import read_table
from aifa.exceptions import InputError
from aifa.harness.environment import package_versions
from aifa.harness.formatting import to_latex
from aifa.harness.manifest import REPORT, Manifest
from aifa.harness.plan import Job
from aifa.harness.provenance import EXTERNAL, flatten
from aifa.harness.report.embedded import pixels_of, with_figures_hashed
from aifa.harness.report.page import render
from aifa.harness.study import PAGES

_KINDS = {".npz": "data files", ".csv": "tables", ".tex": "LaTeX tables", ".png": "figures"}
# Other versions of these draw other pixels.
_DRAWING = ("matplotlib", "seaborn", "pandas", "pillow", "fonttools", "kiwisolver", "numpy")
# Of the verdicts' columns, later code may reword these.
_WORDS = ["claim", "paper", "rule", "scale", "evidence", "where", "control_where", "unit", "note"]
# Data that take longer to prepare are treated as fits are.
_QUICK_SECONDS = 15


def is_fit(job: Job) -> bool:
    slow = job.name.startswith("data/") and job.cost.seconds > _QUICK_SECONDS
    return slow or job.name.startswith("fits/")


def jobs_to_remake(exam: Examination) -> list[Job]:
    """Those that fit nothing, and whose inputs are in the folder or come from outside."""

    def is_possible(job: Job) -> bool:
        inputs, outputs = (map(exam.name, flatten(files)) for files in (job.inputs, job.outputs))
        has_inputs = all(name.startswith(EXTERNAL) or exam.stored(name) for name in inputs)
        return has_inputs and any(map(exam.stored, outputs))

    return [job for job in exam.jobs if not is_fit(job) and is_possible(job)]


def _is_excused(exam: Examination, job: Job, stored: Path, fresh: Path) -> bool:
    """Whether other code may have drawn or worded the same numbers in another way."""
    if stored.suffix in (".png", ".pdf"):
        ours, theirs = package_versions(), exam.manifest["packages"]
        return not exam.has_same_code(job) or any(ours.get(n) != theirs.get(n) for n in _DRAWING)
    reworded = job.name.startswith("claims") and not exam.has_same_code(job)
    return reworded and tables_agree(stored, fresh, _WORDS)


def remake(exam: Examination, job: Job) -> list[str]:
    """Gives the outputs that were compared."""
    names = map(exam.name, flatten(job.outputs))
    present = {name: path for name in names if (path := exam.stored(name))}
    try:
        raw = find_raw_files(exam, [job])
    except InputError as error:
        exam.outcome.not_checked.append(f"{next(iter(present))}: {error}")
        return []
    with tempfile.TemporaryDirectory(prefix="aifa-verify-") as made:
        try:
            replay(
                exam,
                job,
                lambda path: raw.get(path) or exam.stored(exam.name(path)),
                Path(made),
                present,
            )
            for name, stored in present.items():
                if not files_agree(stored, fresh := Path(made, name), exam.repeats_exactly(job)):
                    excused = _is_excused(exam, job, stored, fresh)
                    exam.differs(name, "differs from its recomputation", excused)
        except STEP_ERRORS as error:
            exam.differs(next(iter(present)), f"cannot be recomputed ({error})")
    return list(present)


def _latex_fault(exam: Examination, name: str, table: Path) -> str:
    agrees = latex_agrees(
        (exam.folder / name).read_text("utf-8", "replace"), to_latex(read_table(table))
    )
    return "" if agrees else f"does not show what {table.name} holds"


def _summary_fault(exam: Examination, name: str, source: Path) -> str:
    spec = exam.tables[name]
    assert spec.summary
    fresh = spec.summary.rows(read_table(source), exam.makers[name].settings)
    # The source has been rounded to ten digits, which a small deviation magnifies.
    limits = dict.fromkeys(fresh.select_dtypes("number"), (10 * ROUNDING, ROUNDING))
    difference = first_difference(read_table(exam.folder / name), fresh, list(spec.keys), limits)
    return difference and f"does not follow from {source.name}: {difference}"


def check_against_other_tables(exam: Examination, done: set[str]) -> list[str]:
    """For tables whose job was not repeated. Gives those that were checked."""
    checked = []
    for name in (name for name in exam.makers if name not in done and exam.stored(name)):
        summary = name in exam.tables and exam.tables[name].summary
        fault: Callable[[Examination, str, Path], str] = _summary_fault if summary else _latex_fault
        source = summary.source if summary else name.endswith(".tex") and f"{name[:-3]}csv"
        if source and (path := exam.stored(source)):
            try:
                how = fault(exam, name, path)
            except STEP_ERRORS as error:
                how = f"cannot be recomputed ({error})"
            if how:
                exam.differs(name, how)
            checked.append(name)
    return checked


def check_report(exam: Examination) -> None:
    settings, timings = exam.study.report(exam.shown).settings, exam.manifest["timings"]
    files = {name: value for name, value in timings["files"].items() if name != REPORT}
    draft: Manifest = {**exam.manifest, "timings": {**timings, "files": files}}
    template, departures = map(Path, PAGES.values())
    try:
        stored = with_figures_hashed((exam.folder / REPORT).read_text("utf-8"))
        texts = settings["captions"], settings["withheld"]
        agrees = stored == render(exam.folder, draft, template, departures, *texts, pixels_of)
    except (*STEP_ERRORS, UndefinedError):
        agrees = False
    if not agrees:
        how = "is not the page that this manifest and these results give"
        exam.differs(REPORT, how, exam.manifest.get("code_digest") != settings["code"])


def describe(checked: set[str]) -> str:
    kinds = Counter(_KINDS.get(Path(name).suffix) for name in sorted(checked))
    return ", ".join([*(f"{n} {kind}" for kind, n in kinds.items() if kind), "the report"])
