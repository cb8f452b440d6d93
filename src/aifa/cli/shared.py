"""Options and output that the subcommands share."""

import json
import math
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from aifa.exceptions import InputError

if TYPE_CHECKING:
    from aifa.readers.corpora.document import CorpusOptions
    from aifa.readers.tables import TableOptions

Item = TypeVar("Item")
Options = TypeVar("Options", "CorpusOptions", "TableOptions")

PATH = click.Path(path_type=Path)
MODEL_ATOMS = click.IntRange(1, 2000)

seed_option = click.option(
    "--seed", type=click.IntRange(0), default=0, show_default=True, help="Random seed."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
encoding_option = click.option("--encoding", help="The file's encoding, if it is not detected.")


def progress(items: Iterable[Item], label: str) -> Iterable[Item]:
    """A bar on a terminal, and nothing elsewhere."""
    from tqdm import tqdm

    return tqdm(items, label, leave=False, disable=None)


def _plain(value: object) -> object:
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def show(result: Mapping[str, object], lines: Iterable[str], as_json: bool) -> None:
    click.echo(json.dumps(_plain(result)) if as_json else "\n".join(lines))


def check_output(output: Path, *inputs: Path | None) -> None:
    """Before any work: the file can be written, and is none of the inputs."""
    for source in inputs:
        if source and source.exists() and output.exists() and output.samefile(source):
            raise InputError(f"{output}: is the input; choose another name for the output")
    if output.is_dir():
        raise InputError(f"{output}: is a folder; the output needs a file name")
    parent = next(folder for folder in output.absolute().parents if folder.exists())
    if not (parent.is_dir() and os.access(parent, os.W_OK)):
        raise InputError(f"{output}: cannot be written in {parent}")


def _delimiter(context: click.Context, option: click.Parameter, value: str | None) -> str | None:
    value = {"tab": "\t", "\\t": "\t", "space": " "}.get(value or "", value)
    if value is not None and (len(value) != 1 or value in '"\r\n'):
        raise click.BadParameter("needs one character, `tab` or `space`")
    return value


def pop_options(kind: type[Options], flags: dict[str, Any]) -> Options:
    """The named tuple `kind`, of the flags that are its fields. They are taken out of `flags`."""
    return kind(**{name: flags.pop(name) for name in kind._fields if name in flags})


def _long(
    context: click.Context, option: click.Parameter, value: str | None
) -> list[str] | bool | None:
    return None if value is None else value != "no" and value.split(",")


def table_options(command: Callable[..., None]) -> Callable[..., None]:
    """The fields of `TableOptions`."""
    options = [
        click.option("--header/--no-header", default=None, help="Whether the first row is names."),
        click.option("--row-names/--no-row-names", default=None, help="The same, first column."),
        click.option(
            "--transpose/--no-transpose",
            default=None,
            help="Whether the file's columns are the observations.",
        ),
        click.option("--keep", multiple=True, metavar="NAMES", help="Count these, in any case."),
        click.option("--drop", multiple=True, metavar="NAMES", help="Leave these out."),
        click.option("--blank-as-zero", is_flag=True, help="Read blank and NA cells as 0."),
        click.option(
            "--long",
            callback=_long,
            metavar="SITE,SPECIES[,COUNT]",
            help="The columns of a table with a row for each record; `no` if it is not one.",
        ),
        click.option("--delimiter", callback=_delimiter, help="If it is not detected."),
        click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
        click.option("--sheet", help="The worksheet or mothur label, if there are several."),
        encoding_option,
    ]
    for option in reversed(options):
        command = option(command)
    return command
