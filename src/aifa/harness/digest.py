"""A digest of the code that a step runs. Snakemake does not see imported modules."""

import hashlib
from collections import defaultdict
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

from aifa.harness.memo import remembered
from aifa.harness.syntax import Behaviour, behaviour_of

_PACKAGE = Path(__file__).parents[1]
_READER = Path(__file__).with_name("syntax.py").read_bytes()


@cache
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
def _read(module: str) -> Behaviour:
    path = _source_of(module)
    if path is None:
        return Behaviour("", (), {})
    package = module.split(".") if path.name == "__init__.py" else module.split(".")[:-1]
    source = path.read_bytes()
    stamp = _READER + repr(package).encode() + source
    return Behaviour(*remembered(stamp, lambda: behaviour_of(source, package)))


def _home(module: str) -> Path | None:
    path = _source_of(module.partition(".")[0])
    return path and (path.parent.parent if path.name == "__init__.py" else path.parent)


def _re_exported(name: str) -> list[str]:
    """Where a name comes from, if the module that it is imported from only passes it on."""
    module, _, leaf = name.rpartition(".")
    passed_on = _read(module).unused if module else {}
    origins = [origin for key, origin in passed_on.items() if leaf in (key, "*")]
    return [*origins, *filter(None, (origin.rpartition(".")[0] for origin in origins))]


def _language_of(module: str) -> str | None:
    return module.split(".")[2] if module.startswith("aifa.languages.") else None


def modules_behind(*modules: str) -> list[str]:
    """The modules, and what they import from aifa, their own package or the user's folder.

    A prior loads its code for a language, such as Pyro, only when it is used in that language. So
    that code counts only if one of the other modules imports the language itself.
    """
    own = {"aifa", *(module.partition(".")[0] for module in modules)}
    seen: set[str] = set()
    packages: set[str] = set()
    found, waiting = [], list(modules)
    postponed: dict[str, list[str]] = defaultdict(list)
    while waiting:
        module = waiting.pop()
        top, language = module.partition(".")[0], _language_of(module)
        if language and language not in packages:
            postponed[language].append(module)
        elif module not in seen:
            seen.add(module)
            packages.add(top)
            waiting += postponed.pop(top, [])
            if top in own or (len(own) > 1 and _home(top) == Path.cwd()):
                found.append(module)
                waiting += [*_read(module).imports, *_re_exported(module)]
    return sorted(module for module in found if _read(module).code)


@cache
def code_digest(*modules: str) -> str:
    """It changes with what the modules do, and not with a docstring, comment or annotation."""
    code = "\n".join(f"{name}\n{_read(name).code}" for name in modules_behind(*modules))
    return hashlib.sha256(code.encode()).hexdigest()[:16]
