"""Calling a step and writing what it returns.

A step is a function of named input paths and settings. It returns a value for each named output:
a table, a figure, arrays, JSON or text. One that streams takes the output's path instead.
"""

import importlib
import inspect
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from aifa.data import storage
from aifa.harness.formatting import to_latex
from aifa.harness.provenance import Call, Files, flatten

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


def run_step(call: Call, inputs: Files, outputs: Files, **services: object) -> None:
    """A step gets those `services` that it asks for by name. Outputs appear all or none."""
    module, _, name = call.function.partition(":")
    function = getattr(importlib.import_module(module), name)
    wanted = inspect.signature(function).parameters

    def paths(files: str | list[str], find: Callable[[str], Path]) -> Path | list[Path]:
        return find(files) if isinstance(files, str) else list(map(find, files))

    with ExitStack() as stack:
        temporary = {p: stack.enter_context(storage.replacing(Path(p))) for p in flatten(outputs)}
        streamed = {
            key for key in outputs if key in wanted and key not in {*inputs, *call.settings}
        }
        values = function(
            **{key: service for key, service in services.items() if key in wanted},
            **{key: paths(files, Path) for key, files in inputs.items()},
            **{key: paths(outputs[key], temporary.__getitem__) for key in streamed},
            **call.settings,
        )
        for key in outputs.keys() - streamed:
            for path in flatten({key: outputs[key]}):
                _WRITERS[Path(path).suffix](temporary[path], values[key])
