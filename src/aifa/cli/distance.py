"""`aifa distance` and `aifa choose-k`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import click

from aifa.cli.shared import json_option, seed_option, show
from aifa.exceptions import InputError

_APPLIES_TO = {
    "mass": ("beta", "gamma"),
    "discount": ("beta", "gamma"),
    "concentration": ("beta", "dirichlet"),
    "rate": ("gamma",),
    "failures": ("beta",),
    "document_atoms": ("dirichlet",),
}
_OPTIONS = [
    click.option("--process", type=click.Choice(["beta", "gamma", "dirichlet"]), default="beta"),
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
    click.option("--approximation", help="Default: aifa, or fsd for the Dirichlet process."),
    click.option("--draws", type=click.IntRange(100), default=100_000, show_default=True),
    seed_option,
    json_option,
]


class _Model(NamedTuple):
    process: Any
    likelihood: Any
    kind: Any
    observations: int
    label: str


def _model_options(command: Callable[..., None]) -> Any:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def _model(process: str, approximation: str | None, observations: int, **given: Any) -> _Model:
    from aifa import processes
    from aifa.approximations.registry import find

    given = {name: value for name, value in given.items() if value is not None}
    for name in given:
        if process not in _APPLIES_TO[name]:
            raise InputError(f"--{name.replace('_', '-')} does not apply to the {process} process")
    likelihood = processes.NegativeBinomial(given.pop("failures")) if "failures" in given else None
    label = "total variation"
    if "document_atoms" in given:
        observations *= given.pop("document_atoms")
        label = "upper bound for the modified HDP (total variation at D·T draws)"
    kind = find(approximation or ("fsd" if process == "dirichlet" else "aifa"))
    target = getattr(processes, f"{process.capitalize()}Process")(**given)
    return _Model(target, likelihood, kind, observations, label)


def _no_theorem(model: _Model) -> str:
    from aifa.approximations import AIFA
    from aifa.error import check_conditions

    failure = model.kind is AIFA and check_conditions(model.process, model.likelihood).failure
    return f"none ({failure or 'no theorem applies'})"


def _measured(distance: Any, model: _Model) -> tuple[dict[str, Any], str]:
    if distance is None:
        empty = {"total_variation": None, "standard_error": None, "measures": model.label}
        return empty, f"{model.label}: not computed for a truncation"
    line = f"{model.label}: {distance.total_variation:.4g} ± {distance.standard_error:.2g}"
    return {**distance._asdict(), "measures": model.label}, line


@click.command()
@click.option("--atoms", type=click.IntRange(1), required=True, help="K.")
@_model_options
def distance(atoms: int, draws: int, seed: int, as_json: bool, **options: Any) -> None:
    """The worst-case error of K atoms, beside the paper's bounds."""
    from aifa import error
    from aifa.error.distance import has_exact_distance

    model = _model(**options)
    setting = model.kind(model.process, atoms), model.observations
    found = None
    if has_exact_distance(setting[0]):
        found = error.total_variation(*setting, likelihood=model.likelihood, draws=draws, seed=seed)
    upper = error.upper_bound(*setting, likelihood=model.likelihood)
    # The mixture's lower bound says nothing of the HDP, whose distance may be smaller.
    lower = error.lower_bound(*setting, likelihood=model.likelihood)
    lower = None if options["document_atoms"] else lower
    result, line = _measured(found, model)
    lines = [
        line,
        f"upper bound: {_no_theorem(model) if upper is None else f'{upper:.4g}'}",
        f"lower bound: {'none' if lower is None else f'{lower:.4g}'}",
    ]
    show(result | {"upper_bound": upper, "lower_bound": lower}, lines, as_json)


@click.command()
@click.option("--tolerance", type=float, required=True, help="The largest error to accept.")
@click.option("--limit", type=click.IntRange(1, 10**9), default=10**9, help="The largest K to try.")
@_model_options
def choose_k(
    tolerance: float, limit: int, draws: int, seed: int, as_json: bool, **options: Any
) -> None:
    """The fewest atoms whose worst-case error meets a tolerance, with 97.5% confidence."""
    from aifa import error
    from aifa.error.distance import has_exact_distance

    if not 0 < tolerance < 1:
        raise InputError(f"--tolerance must lie in (0, 1), not {tolerance:g}")
    model = _model(**options)
    setting = model.kind, model.process, model.observations, tolerance
    atoms, found, lines = None, None, []
    if has_exact_distance(model.kind(model.process, limit)):
        sampling: dict[str, Any] = {"limit": limit, "draws": draws, "seed": seed}
        atoms, found = error.choose_atoms(*setting, likelihood=model.likelihood, **sampling)
        lines = [
            f"atoms: {atoms:,}" if atoms else f"no K up to {limit:,} meets {tolerance:g}; there,"
        ]
    by_theorem = error.atoms_by_theorem(*setting, likelihood=model.likelihood)
    result, line = _measured(found, model)
    lines += [
        line,
        f"atoms by the theorem: {f'{by_theorem:,}' if by_theorem else _no_theorem(model)}",
    ]
    show({"atoms": atoms, **result, "atoms_by_theorem": by_theorem}, lines, as_json)
