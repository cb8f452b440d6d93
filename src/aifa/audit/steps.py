"""Calling a step and writing what it returns.

A step is a function of named input paths and settings. It returns a value for each named output:
a table, a figure, arrays, JSON or text. One that streams takes the output's path instead.
"""

import importlib
import inspect
import json
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from aifa.audit.digest import code_digest
from aifa.audit.formatting import to_latex
from aifa.audit.provenance import Call, Files, Settings, flatten
from aifa.data import storage

# Without their dates and versions, equal figures are equal files.
_WRITERS: dict[str, Callable[[Path, Any], object]] = {
    ".csv": storage.write_table,
    ".npz": storage.write_arrays,
    ".json": storage.write_json,
    ".tex": lambda path, table: path.write_text(to_latex(table), encoding="utf-8"),
    ".html": lambda path, text: path.write_text(text, encoding="utf-8"),
    ".png": lambda path, figure: figure.savefig(path, dpi=110, metadata={"Software": None}),
    ".pdf": lambda path, figure: figure.savefig(path, metadata={"CreationDate": None}),
}


def describe_call(function: str, module: str, uses: Iterable[str], settings: Settings) -> Call:
    """`function` is a short name that ends in `:` and the function's own name in `module`."""
    modules = sorted(set(uses))
    return {
        "function": function,
        "module": module,
        "uses": modules,
        "code": code_digest(module, *modules),
        # As a record will hold them, so that the two can be compared.
        "settings": json.loads(json.dumps(settings, sort_keys=True)),
    }


def run_step(
    call: Call,
    inputs: Files,
    outputs: Files,
    services: Mapping[str, Callable[[], object]],
    before_rename: Callable[[dict[str, str]], None] = lambda hashes: None,
) -> None:
    """`services` make further arguments for a step that asks for them by name.

    No output appears unless all were written.
    """
    name, settings = call["function"].partition(":")[2], call["settings"]
    function = getattr(importlib.import_module(call["module"]), name)
    wanted = inspect.signature(function).parameters
    with ExitStack() as stack:
        temporary = {p: stack.enter_context(storage.replacing(Path(p))) for p in flatten(outputs)}
        arguments = {key: make() for key, make in services.items() if key in wanted}
        for key, paths in inputs.items():
            arguments[key] = Path(paths) if isinstance(paths, str) else [Path(p) for p in paths]
        streamed = {key for key in outputs if key in wanted and key not in {*inputs, *settings}}
        arguments |= {key: temporary[str(outputs[key])] for key in streamed}
        values = function(**arguments, **settings)
        for key in outputs.keys() - streamed:
            for path in flatten({key: outputs[key]}):
                _WRITERS[Path(path).suffix](temporary[path], values[key])
        before_rename({path: storage.sha256(written) for path, written in temporary.items()})
