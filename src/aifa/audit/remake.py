"""Making again all that needs no fit: prepared data, tables, figures, verdicts and the report."""

import tempfile
from collections import Counter
from pathlib import Path

from aifa.audit import replay
from aifa.audit.agreement import ROUNDING, files_agree, first_difference, latex_agrees
from aifa.audit.environment import package_versions
from aifa.audit.examination import Examination
from aifa.audit.formatting import to_latex
from aifa.audit.manifest import history_in
from aifa.audit.provenance import EXTERNAL, Step, first_output, flatten
from aifa.audit.table_specs import place_of
from aifa.data.storage import read_table
from aifa.exceptions import InputError

_KINDS = {
    ".npz": "data files",
    ".csv": "tables",
    ".tex": "LaTeX tables",
    ".png": "figures",
    ".pdf": "figures",
    ".html": "report",
}
# Other versions of these draw other pixels.
_DRAWING = ("matplotlib", "seaborn", "pandas", "pillow", "fonttools", "kiwisolver")


def _has_inputs(exam: Examination, step: Step) -> bool:
    return all(n in exam.present or n.startswith(EXTERNAL) for n in flatten(step["inputs"]))


def _draws_alike(exam: Examination) -> bool:
    ours, theirs = package_versions(), exam.manifest["packages"]
    return all(ours.get(name) == theirs.get(name) for name in _DRAWING)


def _remake(exam: Examination, step: Step, scratch: Path) -> list[str]:
    """The outputs that were compared."""
    first, outside = first_output(step), {}
    try:
        for name in (name for name in flatten(step["inputs"]) if name.startswith(EXTERNAL)):
            page = exam.run.pages.get(Path(name.removeprefix(EXTERNAL)).name)
            outside[name] = page or replay.find_outside(name, exam.manifest)
    except InputError as error:
        exam.outcome.not_checked.append(f"{first}: {error}")
        return []
    services = {"folder": lambda: exam.folder, "history": lambda: history_in(exam.manifest)}
    try:
        replay.replay(step, lambda name: outside.get(name, exam.folder / name), scratch, services)
    except replay.STEP_ERRORS as error:
        exam.differs(first, f"cannot be recomputed ({error})", [step])
        return []
    exactly = exam.repeats_exactly(step)
    compared = []
    for name in (name for name in flatten(step["outputs"]) if name in exam.present):
        try:
            agrees = files_agree(exam.folder / name, scratch / name, exactly)
        except replay.STEP_ERRORS:
            agrees = False
        if agrees:
            exam.agrees(name)
        elif name.startswith("figures/") and not (exactly and _draws_alike(exam)):
            if exam.is_as_planned(step):
                cause = "another platform or plotting library drew it"
                exam.outcome.not_checked.append(f"{name}: differs from its redrawing, but {cause}")
            continue
        else:
            exam.differs(name, "differs from its recomputation", [step])
        compared.append(name)
    return compared


def _check_latex(exam: Examination, name: str) -> None:
    table = Path(name).with_suffix(".csv").as_posix()
    expected = to_latex(read_table(exam.folder / table))
    if not latex_agrees((exam.folder / name).read_text("utf-8", "replace"), expected):
        exam.differs(name, f"does not show what {table} holds", [exam.makers[name]])


def _check_summary(exam: Examination, name: str, source: str) -> None:
    summary, step = exam.guide.summaries[name], exam.makers[name]
    keys = list(summary.keys)
    published = read_table(exam.folder / name).dropna(subset=keys)
    fresh = summary.rows(read_table(exam.folder / source), step["settings"])
    numbers = list(fresh.select_dtypes("number"))
    # The source has been rounded to ten digits, which a small deviation magnifies.
    difference = first_difference(published, fresh, keys, numbers, (10 * ROUNDING, ROUNDING))
    if difference or len(published) != len(fresh):
        cause = difference or "it has other rows"
        exam.differs(name, f"does not follow from {source}: {cause}", [step])


def _check_against_other_tables(exam: Examination, names: list[str]) -> list[str]:
    """For tables whose step was not repeated. Gives those that were checked."""
    checked = []
    for name in names:
        summary = exam.guide.summaries.get(name)
        source = summary and f"tables/{place_of(name)[0]}_{summary.source}.csv"
        try:
            if name.endswith(".tex") and name.removesuffix("tex") + "csv" in exam.present:
                _check_latex(exam, name)
            elif source and source in exam.present:
                _check_summary(exam, name, source)
            else:
                continue
        except replay.STEP_ERRORS as error:
            exam.differs(name, f"cannot be recomputed ({error})", [exam.makers[name]])
        checked.append(name)
    return checked


def remake(exam: Examination) -> set[str]:
    """Gives the files that were checked."""
    light = exam.named(exam.run.light.__contains__)
    steps = [
        step
        for step in light
        if _has_inputs(exam, step) and not exam.present.isdisjoint(flatten(step["outputs"]))
    ]
    checked: list[str] = []
    for step in exam.progress(steps, "recomputing"):
        with tempfile.TemporaryDirectory(prefix="aifa-verify-") as scratch:
            checked += _remake(exam, step, Path(scratch))
    rest = [name for name in exam.makers if name in exam.present and name not in checked]
    checked += _check_against_other_tables(exam, rest)
    kinds = Counter(_KINDS[Path(name).suffix] for name in checked if not name.endswith(".pdf"))
    counts = [f"the {kind}" if kind == "report" else f"{n} {kind}" for kind, n in kinds.items()]
    exam.outcome.notes.append(f"recomputed {', '.join(counts) or 'nothing'}")
    return set(checked)
