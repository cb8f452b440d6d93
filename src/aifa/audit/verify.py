"""Checking a results folder against the config that its manifest records."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from tqdm import tqdm

from aifa.audit import completeness, refit, remake
from aifa.audit.examination import Examination, Outcome, some
from aifa.audit.replay import STEP_ERRORS
from aifa.audit.table_specs import Table
from aifa.harness.experiment import Experiment
from aifa.harness.manifest import read_manifest
from aifa.harness.plan import Job
from aifa.harness.provenance import KEYED, TIMINGS
from aifa.notices import notices

# What a job that fits nothing takes here: a figure, a table or a verdict.
_SECONDS_A_FIGURE, _SECONDS_A_JOB = 1.2, 0.4


def _seconds(job: Job) -> float:
    if remake.is_fit(job):
        return job.cost.seconds
    return _SECONDS_A_JOB + _SECONDS_A_FIGURE * len(job.outputs) * job.name.startswith("figures/")


def _announce(jobs: list[Job], fits: int) -> float:
    total = 5 + sum(map(_seconds, jobs))
    length = f"{total / 60:.0f} minutes" if total > 150 else f"{round(total, -1) or 5:.0f} s"
    compiling = ", and up to a minute more for each model's first compiling" if fits else ""
    counted = "1 is a fit" if fits == 1 else f"{fits} are fits"
    notices.warning(f"{len(jobs)} steps, of which {counted}, will take about {length}{compiling}")
    return total


def _say_what_rests_on_trust(exam: Examination, checked: set[str]) -> None:
    unchecked = (n for n in exam.makers if n not in checked and not n.startswith(KEYED))
    if names := sorted(name for name in unchecked if exam.stored(name)):
        figures = [name for name in names if name.startswith("figures/")]
        exam.outcome.notes.append(
            f"{len(names)} files need the fits, so what they show is taken on trust: "
            + some(figures + [name for name in names if name not in figures])
        )
    if exam.outcome.by_other_code:
        code = exam.manifest["code"]
        origin = f"commit {code['commit']}" if code.get("commit") else f"aifa {code.get('version')}"
        exam.outcome.notes.append(
            f"check out {origin} in another folder, and verify this run from there"
        )


def verify(
    folder: Path,
    kinds: Sequence[type[Experiment]],
    tables: Mapping[str, Table],
    rerun: int = 0,
    seed: int | None = None,
    without_fits: bool = False,
    claim: str | None = None,
) -> Outcome:
    """`without_fits` accepts a published folder, which holds its tables but not what made them."""
    manifest = read_manifest(folder)
    try:
        exam = Examination(folder, manifest, kinds, tables)
    except STEP_ERRORS as error:
        return Outcome(not_checked=[f"anything, since the config cannot be planned: {error}"])
    exam.outcome.notes.append(f"the run holds {', '.join(exam.shown) or 'no experiment'}")
    exam.outcome.fits = sum(remake.is_fit(j) and not j.name.startswith(TIMINGS) for j in exam.jobs)
    own = {name for name in exam.shown if "taken_from" not in exam.origins[name]}
    with_fits = own if (folder / "fits").exists() and not without_fits else set()
    if (lacking := [n for n in exam.shown if n not in with_fits]) and not (
        without_fits or rerun or claim
    ):
        exam.outcome.not_checked.append(
            f"the tables of {some(lacking)}, since the folder does not hold their fits; --claim "
            "and --rerun refit some rows, and --without-fits takes them on trust"
        )
    sample = refit.choose(exam, claim, rerun or 1, seed) if claim or rerun else refit.Sample([], [])
    light, checked = remake.jobs_to_remake(exam), set()
    total = _announce([*light, *sample.jobs], sum(map(remake.is_fit, sample.jobs)))
    shape = "{percentage:3.0f}%|{bar}| {elapsed} gone, about {remaining} left"
    with tqdm(total=total, bar_format=shape, smoothing=0, leave=False, disable=None) as bar:
        completeness.check_files(exam, with_fits | {""} if with_fits else set())
        completeness.check_settings(exam)
        completeness.check_rows(exam)
        for job in light:
            checked.update(remake.remake(exam, job))
            bar.update(_seconds(job))
        checked.update(remake.check_against_other_tables(exam, checked))
        remake.check_report(exam)
        exam.outcome.notes.append(f"recomputed {remake.describe(checked)}")
        refit.refit(exam, sample, lambda job: bar.update(_seconds(job)))
    _say_what_rests_on_trust(exam, checked)
    return exam.outcome
