"""`aifa distance` and `aifa choose-k`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from aifa.cli.shared import json_option, seed_option, show
from aifa.exceptions import InputError
from aifa.notices import notices

if TYPE_CHECKING:
    from aifa.error.comparison import Comparison

# Each process's class, and its default approximation.
_PROCESSES = {
    "beta": ("BetaProcess", "aifa"),
    "gamma": ("GammaProcess", "aifa"),
    "dirichlet": ("DirichletProcess", "fsd"),
    "pitman-yor": ("PitmanYorProcess", "tsb"),
}
_APPLIES_TO = {
    "mass": ("beta", "gamma"),
    "discount": ("beta", "gamma", "pitman-yor"),
    "concentration": ("beta", "dirichlet", "pitman-yor"),
    "rate": ("gamma",),
    "failures": ("beta",),
    "document_atoms": ("dirichlet",),
}
_OPTIONS = [
    click.option("--process", type=click.Choice(list(_PROCESSES)), default="beta"),
    click.option("--mass", type=float, help="γ. Default: 1."),
    click.option("--concentration", type=float, help="α. Default: 1."),
    click.option("--discount", type=float, help="d. Default: 0."),
    click.option("--rate", type=float, help="λ of the gamma process. Default: 1."),
    click.option("--failures", type=float, help="r: negative binomial traits, not Bernoulli."),
    click.option(
        "--document-atoms",
        type=click.IntRange(1),
        help="T: bound the modified HDP, with --observations as its number of documents.",
    ),
    click.option("--observations", type=click.IntRange(1), required=True, help="N."),
    click.option(
        "--approximation",
        help="A name, or `all`. Default: aifa; fsd for dirichlet; tsb for pitman-yor.",
    ),
    click.option("--draws", type=click.IntRange(100), default=100_000, show_default=True),
    seed_option,
    json_option,
]


def _model_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def _model(
    process: str, observations: int, draws: int, seed: int, **flags: float | None
) -> "Comparison":
    from aifa import processes
    from aifa.error.comparison import Comparison

    given = {name: value for name, value in flags.items() if value is not None}
    for name in given:
        if process not in _APPLIES_TO[name]:
            raise InputError(f"--{name.replace('_', '-')} does not apply to the {process} process")
    likelihood = processes.NegativeBinomial(given.pop("failures")) if "failures" in given else None
    document_atoms = int(given.pop("document_atoms")) if "document_atoms" in given else None
    target = getattr(processes, _PROCESSES[process][0])(**given)
    return Comparison(target, likelihood, observations, document_atoms, draws, seed)


def _number(value: float | None, absent: str = "none") -> str:
    return absent if value is None else format(value, "," if isinstance(value, int) else ".4g")


def _estimate(row: dict[str, Any]) -> str:
    if row["total_variation"] is None:
        return "not computed"
    if row["total_variation"] == 0 < row["standard_error"]:
        return f"between 0 and {1.96 * row['standard_error']:.2g}"
    return f"{row['total_variation']:.4g} ± {row['standard_error']:.2g}"


def _floor_lines(row: dict[str, Any]) -> list[str]:
    labels = {
        "floor": "floor for any IFA at this K",
        "fewest_atoms_possible": "fewest atoms possible for any IFA at this error",
    }
    return [f"{text}: {_number(row[key])}" for key, text in labels.items() if row[key] is not None]


def _show_all(rows: dict[str, dict[str, Any]], columns: list[str], as_json: bool) -> None:
    first = next(iter(rows.values()))
    cells = [["approximation", *(key.replace("_", " ") for key in columns), first["measures"]]]
    for name, row in rows.items():
        cells.append([name, *(_number(row[key]) for key in columns), _estimate(row)])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in cells]
    # `distance` has one floor for all its rows, and `choose-k` one fewest number of atoms.
    key, text = ("floor", "floor for any IFA")
    if "atoms" in columns:
        key, text = "fewest_atoms_possible", "fewest atoms possible for any IFA"
    if first[key] is not None:
        lines.append(f"{text}: {_number(first[key])}")
    show({"approximations": rows, key: first[key]}, lines, as_json)


def _suggest(rivals: dict[str, int], goal: str) -> None:
    if rivals:
        found = "; ".join(f"{name} with {atoms:,}" for name, atoms in rivals.items())
        notices.warning(f"under half the atoms {goal}: --approximation {found}")


@click.command()
@click.option("--atoms", type=click.IntRange(1), required=True, help="K.")
@_model_options
def distance(atoms: int, approximation: str | None, as_json: bool, **options: Any) -> None:
    """The worst-case error of K atoms, beside the floor and the paper's bounds."""
    model, name = _model(**options), approximation or _PROCESSES[options["process"]][1]
    if name == "all":
        rows = {one: model.distance(one, atoms) for one in model.covering()}
        return _show_all(rows, ["upper_bound", "lower_bound"], as_json)
    row = model.distance(name, atoms)
    lines = [
        f"{row['measures']}: {_estimate(row)}",
        f"upper bound: {_number(row['upper_bound'], '') or model.why_no_bound(name)}",
        f"lower bound: {_number(row['lower_bound'])}",
    ]
    show(row, lines + _floor_lines(row), as_json)
    # Two approximations that are both near distance 1 would tie.
    if 0 < (row["total_variation"] or 0) < 0.99:
        _suggest(model.rivals(name, atoms, row["total_variation"]), "come as close")


@click.command()
@click.option("--tolerance", type=float, required=True, help="The largest error to accept.")
@click.option("--limit", type=click.IntRange(1, 10**9), default=10**9, help="The largest K to try.")
@_model_options
def choose_k(
    tolerance: float, limit: int, approximation: str | None, as_json: bool, **options: Any
) -> None:
    """The fewest atoms whose worst-case error meets a tolerance, with 97.5% confidence."""
    if not 0 < tolerance < 1:
        raise InputError(f"--tolerance must lie in (0, 1), not {tolerance:g}")
    model, name = _model(**options), approximation or _PROCESSES[options["process"]][1]
    if name == "all":
        rows = {one: model.choice(one, tolerance, limit) for one in model.covering()}
        _show_all(rows, ["atoms", "atoms_by_theorem"], as_json)
        if missed := [one for one, row in rows.items() if row["atoms"] is None]:
            notices.warning(f"no K up to {limit:,} will do for {', '.join(missed)}")
        return
    row, lines = model.choice(name, tolerance, limit), []
    if row["atoms"]:
        lines.append(f"atoms: {row['atoms']:,}")
    elif row["total_variation"] is not None:
        lines.append(f"no K up to {limit:,} meets {tolerance:g}; there,")
    lines += [
        f"{row['measures']}: {_estimate(row)}",
        f"atoms by the theorem: {_number(row['atoms_by_theorem'], '') or model.why_no_bound(name)}",
    ]
    show(row, lines + _floor_lines(row), as_json)
    if row["total_variation"] is not None:
        _suggest(model.rivals(name, row["atoms"] or limit, tolerance), "will do")
