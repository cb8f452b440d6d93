"""Reading a config: the demo's settings, overlaid by each file given, checked by the schema."""

import difflib
import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from copy import deepcopy
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

import jsonschema
from ruamel.yaml import YAML
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from aifa.exceptions import InputError
from aifa.harness.locations import ROOT, SCALES
from aifa.readers.files import open_text

# As JSON holds it. The schema says what each key is.
Config = dict[str, Any]

MOST_CHARACTERS = 1_000_000
COMMAND_LINE = "command_line"
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class _AsWritten(SafeConstructor):
    """Leaves numbers and dates as text. Only the schema knows that `name: 1.10` is no number."""


for _kind in ("int", "float", "timestamp"):
    _AsWritten.add_constructor(f"tag:yaml.org,2002:{_kind}", SafeConstructor.construct_scalar)


def _parse(text: str, source: str) -> Any:
    reader = YAML(typ="safe", pure=True)
    reader.Constructor = _AsWritten
    try:
        return reader.load(text)
    except MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{source}, line {line}: {error.problem}") from error
    except (YAMLError, ValueError, TypeError) as error:
        raise InputError(f"{source}: not YAML ({str(error).splitlines()[0]})") from error


def _read(path: Path) -> Config:
    with open_text(path) as stream:
        text = stream.read(MOST_CHARACTERS + 1)
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"{path}: a config holds at most {MOST_CHARACTERS:,} characters")
    if not isinstance(content := _parse(text, str(path)), dict | None):
        raise InputError(f"{path}: a config is a list of `key: value` lines")
    return content or {}


def parse_entries(entries: Iterable[str]) -> Config:
    """The `key=value` entries of `--config`."""
    found: Config = {}
    for key, _, value in (entry.partition("=") for entry in entries):
        found = _overlay(found, {key: _parse(value, f"--config {key}")})
    return found


def _tidy(value: Any, schema: Mapping[str, Any]) -> Any:
    """Give a value the type that its writer plainly meant."""
    kind = schema.get("type")
    if kind == "object" and (isinstance(value, dict) or value is None):
        known = schema["properties"]
        return {key: _tidy(item, known.get(key, {})) for key, item in (value or {}).items()}
    if kind == "array" and value is not None:
        return [_tidy(v, schema["items"]) for v in (value if isinstance(value, list) else [value])]
    if kind == "boolean":
        return _TRUTHS.get(str(value).lower(), value)
    if kind in ("integer", "number") and type(value) in (str, int, float):
        with suppress(ValueError, ArithmeticError):
            number = Decimal(str(value))
            if math.isfinite(number):
                return int(number) if kind == "integer" and number == int(number) else float(number)
        return str(value)
    # Snakemake's own reading makes numbers of some names. A float has lost its spelling by then.
    return str(value) if "string" in (kind or ()) and type(value) is int else value


@cache
def _schema() -> Config:
    return YAML(typ="safe").load(ROOT / "workflow/schemas/config.schema.yaml")


def checked(layer: Config, source: str) -> Config:
    layer = _tidy(layer, _schema())
    for error in jsonschema.Draft202012Validator(_schema()).iter_errors(layer):
        place = [str(key) for key in error.absolute_path if not isinstance(key, int)]
        if error.validator == "additionalProperties":
            known = error.schema["properties"]
            key = next(str(key) for key in error.instance if key not in known)
            hint = "".join(f"; did you mean {k}?" for k in difflib.get_close_matches(key, known, 1))
            raise InputError(f"{source}: unknown key {'.'.join([*place, key])}{hint}")
        problem = error.message
        if error.validator == "pattern":
            problem = f"{error.instance!r} is not {error.schema['description']}"
        if error.validator == "type" and type(error.instance) is float and "string" in problem:
            problem += "; put it in quotes"
        raise InputError(f"{source}: {'.'.join(place)}: {problem}")
    return layer


def _overlay(base: Config, layer: Config) -> Config:
    nested = [key for key in layer if {type(layer[key]), type(base.get(key))} == {dict}]
    return base | layer | {key: _overlay(base[key], layer[key]) for key in nested}


@cache
def _shipped(path: Path) -> Config:
    return checked(_read(path), str(path))


def load_config(
    files: Iterable[str | Path] = (), overrides: Config | None = None, source: str = "--config"
) -> Config:
    config: Config = {}
    for path in map(Path, [SCALES["demo"], *files]):
        layer = _shipped(path) if path in SCALES.values() else checked(_read(path), str(path))
        config = _overlay(config, layer)
    return deepcopy(_overlay(config, checked(overrides or {}, source)))


def resolve(given: Config) -> Config:
    """The settings of a run, from Snakemake's `config`.

    `aifa run` passes its `--config` under a key of its own, since Snakemake would otherwise drop
    all of a profile's entries.
    """
    rest = {key: value for key, value in given.items() if key != COMMAND_LINE}
    return load_config([], _overlay(rest, given.get(COMMAND_LINE, {})), "the config")


def dotted(values: Mapping[str, object], prefix: str = "") -> Config:
    """Nested settings by names such as `starts.atoms`."""
    found: Config = {}
    for key, value in values.items():
        name = prefix + key
        found |= dotted(value, f"{name}.") if isinstance(value, dict) else {name: value}
    return found
