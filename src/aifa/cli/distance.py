"""`aifa distance` and `aifa choose-k`."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from aifa.cli.shared import json_option, seed_option, show
from aifa.cli.uncertain import Uncertain, UncertainNumber, spread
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
_PARAMETERS = {
    "mass": "γ. Default: 1.",
    "concentration": "α. Default: 1.",
    "discount": "d. Default: 0.",
    "rate": "λ of the gamma process. Default: 1.",
}
_OPTIONS = [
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


def _model_options(
    parameter_type: type | click.ParamType,
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    options = [click.option("--process", type=click.Choice(list(_PROCESSES)), default="beta")]
    for name, text in _PARAMETERS.items():
        options.append(click.option(f"--{name}", type=parameter_type, help=text))

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        for option in reversed(options + _OPTIONS):
            command = option(command)
        return command

    return decorate


def _model(
    process: str,
    observations: int,
    draws: int,
    seed: int,
    failures: float | None,
    document_atoms: int | None,
    **parameters: Uncertain | None,
) -> "Comparison":
    from aifa import processes
    from aifa.error.comparison import Comparison

    flags = {**parameters, "failures": failures, "document_atoms": document_atoms}
    for name, value in flags.items():
        if value is not None and process not in _APPLIES_TO[name]:
            raise InputError(f"--{name.replace('_', '-')} does not apply to the {process} process")
    likelihood = None if failures is None else processes.NegativeBinomial(failures)
    kind = getattr(processes, _PROCESSES[process][0])
    given, is_range = spread({n: v for n, v in parameters.items() if v is not None}, kind.ranges)
    return Comparison(
        kind(**given), likelihood, observations, document_atoms, draws, seed, is_range
    )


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
        "floor_for_any_prior": "floor for any prior at this K",
        "floor_with_dust": "floor for any prior with dust at this K",
        "fewest_atoms_with_dust": "fewest atoms possible with dust at this error",
        "fewest_atoms_possible": "fewest atoms possible for any IFA at this error",
        "fewest_atoms_for_any_prior": "fewest atoms possible for any prior at this error",
    }
    return [f"{text}: {_number(row[key])}" for key, text in labels.items() if row[key] is not None]


def _rank(row: dict[str, Any]) -> tuple[float, float]:
    """The fewest atoms come first, and among equals the smallest distance."""
    distance = row["total_variation"]
    return row.get("atoms") or math.inf, math.inf if distance is None else distance


def _show_all(rows: dict[str, dict[str, Any]], columns: list[str], as_json: bool) -> None:
    rows = dict(sorted(rows.items(), key=lambda item: _rank(item[1])))
    first = next(iter(rows.values()))
    cells = [["approximation", *(key.replace("_", " ") for key in columns), first["measures"]]]
    for name, row in rows.items():
        cells.append([name, *(_number(row[key]) for key in columns), _estimate(row)])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in cells]
    # `distance` has the same floors for all its rows, and `choose-k` the same fewest atoms.
    text, keys = "floor", ["floor_with_dust", "floor_for_any_prior", "floor"]
    if "atoms" in columns:
        text, keys = (
            "fewest atoms possible",
            ["fewest_atoms_with_dust", "fewest_atoms_for_any_prior", "fewest_atoms_possible"],
        )
    floors = {
        key: next((row[key] for row in rows.values() if row[key] is not None), None) for key in keys
    }
    for kind, value in zip(("prior with dust", "prior", "IFA"), floors.values(), strict=True):
        if value is not None:
            lines.append(f"{text} for any {kind}: {_number(value)}")
    show({"approximations": rows, **floors}, lines, as_json)


def _suggest(rivals: dict[str, int], goal: str) -> None:
    if rivals:
        found = "; ".join(f"{name} with {atoms:,}" for name, atoms in rivals.items())
        notices.warning(f"under half the atoms {goal}: --approximation {found}")


@click.command()
@click.option("--atoms", type=click.IntRange(1), required=True, help="K.")
@_model_options(float)
def distance(atoms: int, approximation: str | None, as_json: bool, **options: Any) -> None:
    """The worst-case error of K atoms, beside the floors and the bounds."""
    model, name = _model(**options), approximation or _PROCESSES[options["process"]][1]
    if name == "all":
        rows = {one: model.distance(one, atoms) for one in model.covering()}
        return _show_all(rows, ["upper_bound", "lower_bound"], as_json)
    row = model.distance(name, atoms)
    lines = [
        f"{row['measures']}: {_estimate(row)}",
        f"upper bound: {_number(row['upper_bound'])}{model.remark_on_bound(name)}",
        f"lower bound: {_number(row['lower_bound'])}",
    ]
    show(row, lines + _floor_lines(row), as_json)
    # Two approximations that are both near distance 1 would tie.
    if 0 < (row["total_variation"] or 0) < 0.99:
        _suggest(model.rivals(name, atoms, row["total_variation"]), "come as close")


@click.command()
@click.option("--tolerance", type=float, required=True, help="The largest error to accept.")
@click.option("--limit", type=click.IntRange(1, 10**9), default=10**9, help="The largest K to try.")
@_model_options(UncertainNumber())
def choose_k(
    tolerance: float, limit: int, approximation: str | None, as_json: bool, **options: Any
) -> None:
    """The fewest atoms whose worst-case error meets a tolerance, with 97.5% confidence.

    For a parameter that you will learn, give a range as LOW:HIGH, and K will do all over it. Or
    give draws as @FILE or @FILE:COLUMN, and K will do on average over them. The file is a plain
    list, or a table as R, Stan, ArviZ and pandas write it.
    """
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
        f"atoms by the theorem: {_number(row['atoms_by_theorem'])}{model.remark_on_bound(name)}",
    ]
    show(row, lines + _floor_lines(row), as_json)
    if row["total_variation"] is not None:
        _suggest(model.rivals(name, row["atoms"] or limit, tolerance), "will do")
