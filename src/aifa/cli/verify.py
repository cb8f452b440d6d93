"""`aifa verify`."""

import gc
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from aifa.cli.shared import PATH, json_option, show

if TYPE_CHECKING:
    from aifa.audit.examination import Outcome


def _ending(outcome: "Outcome") -> str:
    if outcome.problems:
        count = len(outcome.problems)
        return f"Not verified: {count} difference{'s' * (count > 1)}."
    if outcome.by_other_code:
        count = len(set(outcome.by_other_code))
        return (
            f"No tampering found, but other code made {count} of its files, so it is not verified."
        )
    if outcome.not_checked:
        return "No difference found, but not all was checked, so the run is not verified."
    verb = "was" if outcome.fits_repeated == 1 else "were"
    repeated = f"{outcome.fits_repeated:,} of its {outcome.fits:,} fits {verb} repeated"
    if not outcome.fits_repeated:
        return f"The folder is consistent. Its fits are taken on trust: {repeated}."
    if outcome.fits_repeated < outcome.fits:
        return f"The folder is consistent, and {repeated}. The others are taken on trust."
    return f"Verified: the folder is consistent, and {repeated}."


@click.command()
@click.argument("folder", type=PATH, metavar="RESULTS_DIR")
@click.option("--rerun", type=click.IntRange(0), default=0, help="Also refit this many cells.")
@click.option(
    "--claim", metavar="ID", help="Refit rows that bear on this claim, from the raw data."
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

    Exits 0 if all that was asked for agrees, 1 if something differs, and 3 if it could not all
    be checked.
    """
    # Drawing makes many small objects that live until the figure is saved.
    gc.set_threshold(200_000)
    from aifa.audit.verify import verify as check
    from aifa.experiments.catalogue import EXPERIMENTS
    from aifa.experiments.guide import TABLES

    outcome = check(folder, EXPERIMENTS, TABLES, rerun, seed, without_fits, claim and claim.upper())
    unchecked = [f"not checked: {what}" for what in outcome.not_checked]
    lines = [*outcome.problems, *outcome.notes, *unchecked, _ending(outcome)]
    show({"verified": not outcome.status, **asdict(outcome)}, lines, as_json)
    sys.exit(outcome.status)
