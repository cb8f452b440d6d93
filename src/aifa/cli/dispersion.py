"""`aifa dispersion`."""

from pathlib import Path
from typing import Any

import click

from aifa.cli import shared
from aifa.cli.shared import MODEL_ATOMS, PATH, json_option, seed_option, show, table_options

_POSITIVE = click.FloatRange(0, 1e15, min_open=True)


@click.command()
@click.argument("counts", type=PATH)
@click.option(
    "--atoms", type=MODEL_ATOMS, default=50, show_default=True, help="K, the most traits."
)
@click.option("--chains", type=click.IntRange(2, 1000), default=4, show_default=True)
@click.option(
    "--iterations",
    type=click.IntRange(10, 10**7),
    default=10_000,
    show_default=True,
    help="Draws kept from each chain, after half as many of warm-up.",
)
@click.option(
    "--mass", type=_POSITIVE, default=1.0, show_default=True, help="γ: higher expects more traits."
)
@click.option(
    "--concentration",
    type=_POSITIVE,
    default=1.0,
    show_default=True,
    help="c: lower expects heavier traits.",
)
@click.option(
    "--word-concentration", type=_POSITIVE, help="Fix a of the topics, which is otherwise learnt."
)
@click.option(
    "--upper",
    type=click.FloatRange(1, 1e15),
    default=1e12,
    show_default=True,
    help="T, the largest mean of a trait.",
)
@click.option("--sampler", type=click.Choice(["fast", "paper"]), default="fast", show_default=True)
@table_options
@seed_option
@json_option
def dispersion(counts: Path, as_json: bool, **settings: Any) -> None:
    """Tell whether the traits behind a documents × words table are over- or underdispersed."""
    from aifa.models import estimate_dispersion
    from aifa.readers.tables import TableOptions, read_table

    table = read_table(counts, shared.pop_options(TableOptions, settings))
    result = estimate_dispersion(table, progress=True, **settings)
    show(result.to_dict(), [str(result)], as_json)
