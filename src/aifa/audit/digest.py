"""A digest of the code that a step runs. Snakemake does not see imported modules."""

import ast
import hashlib
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def _source_of(module: str) -> Path | None:
    """The module's file, found without importing it."""
    parts = module.split(".")
    if parts[0] == "aifa":
        stem = _PACKAGE.joinpath(*parts[1:])
        return next((p for p in (stem / "__init__.py", Path(f"{stem}.py")) if p.is_file()), None)
    spec = find_spec(parts[0])
    for part in parts[1:]:
        places = spec and spec.submodule_search_locations
        spec = PathFinder.find_spec(part, places) if places else None
    return Path(spec.origin) if spec and spec.origin and spec.origin.endswith(".py") else None


@cache
def _read(module: str) -> tuple[str, tuple[str, ...]]:
    """The module's code without comments and docstrings, and the names that it imports."""
    path = _source_of(module)
    if path is None:
        return "", ()
    tree, imported = ast.parse(path.read_bytes()), []
    package = module.split(".") if path.name == "__init__.py" else module.split(".")[:-1]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imported += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            parent = package[: len(package) - node.level + 1] if node.level else []
            origin = ".".join([*parent, *filter(None, [node.module])])
            imported += [origin, *(f"{origin}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value = ast.Constant(None)
    return ast.unparse(tree), tuple(imported)


def _home(module: str) -> Path | None:
    path = _source_of(module.partition(".")[0])
    return path and (path.parent.parent if path.name == "__init__.py" else path.parent)


@cache
def code_digest(*modules: str) -> str:
    """Covers the modules and what they import from aifa, their own package or the user's folder."""
    own = {"aifa", *(module.partition(".")[0] for module in modules)}
    outside = len(own) > 1
    found: dict[str, str] = {}
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        top = module.partition(".")[0]
        if module not in found and (top in own or (outside and _home(top) == Path.cwd())):
            found[module], imported = _read(module)
            waiting += imported
    code = "\n".join(f"{name}\n{text}" for name, text in sorted(found.items()) if text)
    return hashlib.sha256(code.encode()).hexdigest()[:16]
