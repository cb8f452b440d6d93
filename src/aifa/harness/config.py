"""Reading a config: the demo's settings, overlaid by each file given, checked by the schema."""

import difflib
import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from aifa.audit.provenance import Settings
from aifa.exceptions import InputError
from aifa.harness.locations import ROOT, SCALES
from aifa.readers.files import open_text

Config = Settings

MOST_CHARACTERS = 1_000_000


class _Loader(yaml.SafeLoader):
    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        lines: dict[str, int] = {}
        for key, _ in node.value:
            if str(key.value) in lines:
                problem = f"the key {key.value!r} repeats line {lines[key.value]}"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            lines[str(key.value)] = key.start_mark.line + 1
        return super().construct_mapping(node, deep)


# YAML 1.1 would read 1e-6 as text, 010 as 8, and a run named 2026-01-31 as a date.
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), "-+.0123456789"
)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda loader, node: node.value)
_Loader.add_constructor(
    "tag:yaml.org,2002:int",
    lambda loader, node: (
        int(node.value) if re.fullmatch(r"[-+]?\d+(_\d+)*", node.value) else node.value
    ),
)


def _read(path: Path) -> Config:
    with open_text(path) as stream:
        text = stream.read(MOST_CHARACTERS + 1)
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"{path}: a config holds at most {MOST_CHARACTERS:,} characters")
    try:
        content = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}, line {line}: {error.problem}") from error
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path}: not YAML ({str(error).splitlines()[0]})") from error
    if not isinstance(content, dict | None):
        raise InputError(f"{path}: a config is a list of `key: value` lines")
    return content or {}


def _tidy(value: Any, schema: Mapping[str, Any]) -> Any:
    """Give a value the type that its writer plainly meant."""
    kind = schema.get("type")
    if kind == "object" and (isinstance(value, dict) or value is None):
        known = schema["properties"]
        return {key: _tidy(item, known.get(key, {})) for key, item in (value or {}).items()}
    if kind == "array" and value is not None:
        return [_tidy(v, schema["items"]) for v in (value if isinstance(value, list) else [value])]
    # Snakemake leaves the values inside `--config section={...}` as text.
    if isinstance(value, str) and kind in ("integer", "number", "boolean"):
        with suppress(yaml.YAMLError):
            value = yaml.load(value, _Loader)
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if type(value) in (int, float):
        if kind == "integer" and value == int(value):
            return int(value)
        return float(value) if kind == "number" else str(value) if kind == "string" else value
    return value


def _checked(layer: Config, source: str, schema: Mapping[str, Any]) -> Config:
    layer = _tidy(layer, schema)
    for error in jsonschema.Draft202012Validator(schema).iter_errors(layer):
        place = [str(key) for key in error.absolute_path if not isinstance(key, int)]
        if error.validator == "additionalProperties":
            known = error.schema["properties"]
            key = next(str(key) for key in error.instance if key not in known)
            hint = "".join(f"; did you mean {k}?" for k in difflib.get_close_matches(key, known, 1))
            raise InputError(f"{source}: unknown key {'.'.join([*place, key])}{hint}")
        problem = error.message
        if error.validator == "pattern":
            problem = f"{error.instance!r} is not {error.schema['description']}"
        raise InputError(f"{source}: {'.'.join(place)}: {problem}")
    return layer


def _overlay(base: Config, layer: Config) -> Config:
    nested = {key for key, value in layer.items() if isinstance(value, dict) and key in base}
    return base | layer | {key: _overlay(base[key], layer[key]) for key in nested}


def load_config(
    files: Iterable[str | Path] = (), overrides: Config | None = None, source: str = "--config"
) -> Config:
    schema = yaml.safe_load((ROOT / "workflow/schemas/config.schema.yaml").read_text("utf-8"))
    config: Config = {}
    for path in map(Path, [SCALES["demo"], *files]):
        config = _overlay(config, _checked(_read(path), str(path), schema))
    return _overlay(config, _checked(overrides or {}, source, schema))
