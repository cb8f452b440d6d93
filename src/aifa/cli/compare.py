"""`aifa compare`."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from aifa.cli.shared import PATH, json_option, show

_SHOWN_CELLS = 3


def _table_lines(table: dict[str, Any]) -> Iterator[str]:
    name = table["table"]
    for run in ("first", "second"):
        if (rows := table[f"only_in_{run}"]) and not table["other_settings"]:
            yield f"  {name}: only the {run} run has {len(rows)} rows, such as {rows[0]}"
    if table["other_settings"]:
        yield f"  {name}: not compared, for another {', '.join(table['other_settings'][:3])}"
        return
    yield f"  {name}: {len(table['differing'])} of {table['shared_cells']} shared cells differ"
    for found in table["differing"][:_SHOWN_CELLS]:
        place = ", ".join(f"{key} {value}" for key, value in found["cell"].items() if value)
        yield "    {}: {} {:.6g} → {:.6g}".format(place, found["column"], *found["values"])


def _lines(result: dict[str, Any]) -> Iterator[str]:
    for part in ("settings", "code", "packages"):
        yield f"{part.capitalize()}:" + ("" if result[part] else " the same")
        yield from (f"  {key}: {first} → {second}" for key, (first, second) in result[part].items())
    yield "Verdicts:" + ("" if result["verdicts"] else " the same, where both have one")
    for claim in result["verdicts"]:
        excuse = "" if claim["disagree"] else " (another scale or seed)"
        yield f"  {claim['id']}: {' → '.join(claim['verdicts'])}{excuse}"
    yield "Tables:"
    for table in result["tables"]:
        yield from _table_lines(table)
    yield from (f"  {name}: only one run has it" for name in result["tables_of_one_run"])
    if not result["agree"]:
        yield f"The runs disagree on {', '.join(result['disagreements'])}."
    elif shared := sum(table["shared_cells"] for table in result["tables"]):
        yield f"The runs agree on the {shared} cells that they share."
    else:
        yield "The runs share no cell, so their numbers were not compared."


@click.command()
@click.argument("first", type=PATH, metavar="RESULTS_DIR")
@click.argument("second", type=PATH, metavar="RESULTS_DIR")
@json_option
def compare(first: Path, second: Path, as_json: bool) -> None:
    """Set two runs side by side. Exits 1 if their verdicts or their numbers disagree."""
    from aifa.audit.compare import compare as side_by_side
    from aifa.experiments.guide import TABLES

    result = side_by_side(first, second, TABLES)
    show(result, list(_lines(result)), as_json)
    if not result["agree"]:
        sys.exit(1)
