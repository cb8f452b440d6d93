"""`aifa verify`."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from aifa.cli.shared import PATH, json_option, progress, show

if TYPE_CHECKING:
    from aifa.audit.examination import Examination, Outcome


def _open(folder: Path) -> "Examination":
    from aifa.audit.examination import Examination
    from aifa.audit.manifest import read_manifest
    from aifa.audit.planned import PlannedRun
    from aifa.audit.replay import STEP_ERRORS
    from aifa.experiments.catalogue import EXPERIMENTS
    from aifa.experiments.guide import GUIDE
    from aifa.harness.recorded import planned_run

    manifest = read_manifest(folder)
    try:
        return Examination(folder, manifest, planned_run(manifest, EXPERIMENTS), GUIDE, progress)
    except STEP_ERRORS as error:
        exam = Examination(folder, manifest, PlannedRun([], set(), "", {}), GUIDE, progress)
        exam.outcome.not_checked.append(f"any step, since the config cannot be planned: {error}")
        return exam


def _ending(outcome: "Outcome") -> str:
    if outcome.problems:
        return f"Not verified: {len(outcome.problems)} differences."
    if outcome.by_other_code:
        count = len(outcome.by_other_code)
        return f"No tampering found, but other code made {count} files, so they are not verified."
    return "Verified." if outcome.verified else "No difference found, but not all was checked."


@click.command()
@click.argument("folder", type=PATH, metavar="RESULTS_DIR")
@click.option("--rerun", type=click.IntRange(0), default=0, help="Also refit this many cells.")
@click.option(
    "--claim", metavar="ID", help="Refit the rows that decide this claim, from the raw data."
)
@click.option("--seed", type=click.IntRange(0), help="Fixes which fits are chosen.")
@click.option(
    "--without-fits", is_flag=True, help="Accept a folder published without its fits and data."
)
@json_option
def verify(
    folder: Path, rerun: int, claim: str | None, seed: int | None, without_fits: bool, as_json: bool
) -> None:
    """Check a run against its recorded config, and remake all that needs no fit.

    Exits 1 if a file differs that this code should repeat. If other code made the run, or some of
    it could not be checked, it says so and exits 0.
    """
    from aifa.audit.verify import verify as check

    outcome = check(_open(folder), rerun, seed, without_fits, claim and claim.upper())
    unchecked = [f"not checked: {what}" for what in outcome.not_checked]
    lines = [*outcome.problems, *outcome.notes, *unchecked, _ending(outcome)]
    show({"verified": outcome.verified, **asdict(outcome)}, lines, as_json)
    if outcome.problems:
        sys.exit(1)
