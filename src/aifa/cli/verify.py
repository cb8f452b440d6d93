"""`aifa verify`."""

import sys
from pathlib import Path

import click

from aifa.cli.shared import PATH, json_option, progress, show


@click.command()
@click.argument("folder", type=PATH, metavar="RESULTS_DIR")
@click.option("--rerun", type=click.IntRange(0), default=0, help="Also refit this many cells.")
@click.option(
    "--claim", metavar="ID", help="Refit rows of this claim's evidence, from the raw data."
)
@click.option("--seed", type=click.IntRange(0), help="Fixes which fits are chosen.")
@click.option(
    "--without-fits", is_flag=True, help="Accept a folder published without its fits and data."
)
@json_option
def verify(
    folder: Path, rerun: int, claim: str | None, seed: int | None, without_fits: bool, as_json: bool
) -> None:
    """Check a run's hashes, and recompute its tables and verdicts. Exits 1 if anything differs."""
    from aifa.audit.verify import verify as check

    problems, notes, by_other_code = check(
        folder, rerun, seed, without_fits, progress, claim and claim.upper()
    )
    if problems and not (folder / "fits").exists() and not (without_fits or rerun or claim):
        notes.append("this folder has no fits: --without-fits checks the rest")
    ending = f"{len(problems)} differences" if problems else "Verified."
    if by_other_code and not problems:
        ending = f"Verified, except {len(by_other_code)} files that other code made."
    result = {"verified": not problems, "problems": problems, "notes": notes}
    result["by_other_code"] = by_other_code
    show(result, [*problems, *notes, ending], as_json)
    if problems:
        sys.exit(1)
