"""Approximations by name: a registered one, or `module:Class`."""

import importlib
import sys
from collections.abc import Collection
from pathlib import Path
from typing import Any

from aifa.approximations.protocols import has_dust, missing_methods
from aifa.exceptions import InputError

# Paths, not classes: a fit then depends on the code of its own approximation alone.
REGISTERED = {
    "aifa": "aifa.approximations.automated:AIFA",
    "matched": "aifa.approximations.matched:MatchedIFA",
    "exchangeable": "aifa.approximations.exchangeable:Exchangeable",
    "exchangeable-dust": "aifa.approximations.exchangeable:ExchangeableWithDust",
    "bfry": "aifa.approximations.power_law:BFRY",
    "genpar": "aifa.approximations.power_law:GenPar",
    "bondesson": "aifa.approximations.truncations:Bondesson",
    "inverse-levy": "aifa.approximations.inverse_levy:InverseLevy",
    "stick-breaking": "aifa.approximations.truncations:BetaStickBreaking",
    "fsd": "aifa.approximations.simplex:FSD",
    "tsb": "aifa.approximations.simplex:TSB",
    "largest-dust": "aifa.approximations.rivals:LargestWithDust",
    "largest-rest": "aifa.approximations.rivals:LargestWithRest",
    "sticks-dust": "aifa.approximations.rivals:SticksWithDust",
    "py-multinomial": "aifa.approximations.rivals:PitmanYorMultinomial",
    "uniform": "aifa.approximations.control:Uniform",
}
# Wrong on purpose, and so never offered to users.
CONTROLS = ("uniform",)


def module_of(name: str) -> str:
    if name not in REGISTERED and ":" not in name:
        known = ", ".join(REGISTERED)
        raise InputError(f"unknown approximation {name!r}: use one of {known}, or module:Class")
    # A user's module may sit in the working folder, which a console script does not search.
    if name not in REGISTERED and str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    return REGISTERED.get(name, name).partition(":")[0]


def find(name: str) -> type:
    try:
        module = importlib.import_module(module_of(name))
        return getattr(module, REGISTERED.get(name, name).partition(":")[2])
    except (ImportError, AttributeError, SyntaxError) as error:
        raise InputError(f"cannot load the approximation {name!r}: {error}") from error


def build(
    name: str, process: object, atoms: int, needs: Collection[type] = (), **options: object
) -> Any:
    """The named approximation, refused if it lacks a method of one of the protocols in `needs`."""
    kind = find(name)
    if needs and has_dust(kind):
        raise InputError(f"the approximation {name!r} has dust, which this model has no place for")
    if missing := missing_methods(kind, needs):
        raise InputError(f"the approximation {name!r} lacks {', '.join(missing)}")
    return kind(process, atoms, **options)
