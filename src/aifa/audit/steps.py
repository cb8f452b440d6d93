"""Calling a step and writing what it returns.

A step is a function of named input paths and settings. It returns a value for each named output:
a table, a figure, arrays, JSON or text. One that streams takes the output's path instead.
"""

import importlib
import inspect
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from aifa.audit.digest import code_digest
from aifa.audit.provenance import Paths, flatten
from aifa.data import storage

_LATEX = str.maketrans(
    {
        **{character: f"\\{character}" for character in "&%$#_{}"},
        **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
        **{"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "*": "{*}", "\n": " "},
    }
)


def format_cell(value: Any) -> str:
    if value is None or value != value:
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"
    return str(value)


def to_latex(table: Any) -> str:
    """Needs the longtable and booktabs packages."""
    rows = [table.columns, *table.itertuples(index=False)]
    header, *body = (" & ".join(format_cell(c).translate(_LATEX) for c in row) for row in rows)
    columns = "".join("r" if kind.kind in "iuf" else "l" for kind in table.dtypes)
    lines = [rf"\begin{{longtable}}{{{columns}}}", r"\toprule", rf"{header} \\", r"\midrule"]
    lines += [r"\endhead", *(rf"{row} \\" for row in body), r"\bottomrule", r"\end{longtable}"]
    return "\n".join(lines) + "\n"


# Without their dates and versions, equal figures are equal files.
_WRITERS: dict[str, Callable[[Path, Any], Any]] = {
    ".csv": storage.write_table,
    ".npz": storage.write_arrays,
    ".json": storage.write_json,
    ".tex": lambda path, table: path.write_text(to_latex(table), encoding="utf-8"),
    ".html": lambda path, text: path.write_text(text, encoding="utf-8"),
    ".png": lambda path, figure: figure.savefig(path, dpi=110, metadata={"Software": None}),
    ".pdf": lambda path, figure: figure.savefig(path, metadata={"CreationDate": None}),
}


def _module_of(name: str) -> str:
    """`denoising.fit:fit` is in an experiment's package, and `summary:report` in the harness."""
    module = name.partition(":")[0]
    if module == "margins":
        return "aifa.harness.report.margins"
    return f"aifa.{'experiments' if '.' in module else 'harness'}.{module}"


def find_step(name: str) -> Callable[..., Any]:
    return getattr(importlib.import_module(_module_of(name)), name.partition(":")[2])


def step_digest(name: str, uses: Iterable[str]) -> str:
    """Of the step's code, and of the modules that it loads by name."""
    return code_digest(_module_of(name), *uses)


def run_step(
    name: str,
    settings: Mapping[str, Any],
    inputs: Paths,
    outputs: Paths,
    services: Mapping[str, Any],
    before_rename: Callable[[dict[str, str]], None] = lambda hashes: None,
) -> None:
    """`services` go to a step that asks for them. No output appears unless all were written."""
    function = find_step(name)
    wanted = inspect.signature(function).parameters
    with ExitStack() as stack:
        temporary = {p: stack.enter_context(storage.replacing(Path(p))) for p in flatten(outputs)}
        arguments = {key: value for key, value in services.items() if key in wanted}
        for key, paths in inputs.items():
            arguments[key] = Path(paths) if isinstance(paths, str) else [Path(p) for p in paths]
        streamed = {key for key in outputs if key in wanted and key not in {*inputs, *settings}}
        arguments |= {key: temporary[str(outputs[key])] for key in streamed}
        values = function(**arguments, **settings)
        for key in outputs.keys() - streamed:
            for path in flatten({key: outputs[key]}):
                _WRITERS[Path(path).suffix](temporary[path], values[key])
        before_rename({path: storage.sha256(written) for path, written in temporary.items()})
