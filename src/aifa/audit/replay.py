"""Running a manifest's steps again, in a scratch folder."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

from aifa.audit.provenance import EXTERNAL, Paths, Record, describe_platform, flatten
from aifa.audit.steps import run_step, step_digest
from aifa.data.checkpoints import Checkpoint
from aifa.data.storage import sha256
from aifa.exceptions import FitError, InputError

# What a step raises when its inputs or settings are not the ones that it was written for.
STEP_ERRORS = (
    InputError,
    FitError,
    ValueError,
    LookupError,
    TypeError,
    ImportError,
    AttributeError,
)
_BUNDLED = {"skimage": "data", "gensim": "test/test_data"}


def first_output(step: Record) -> str:
    return flatten(step["outputs"])[0]


def is_todays_code(step: Record) -> bool:
    try:
        return bool(step["code"] == step_digest(step["function"], step.get("uses", [])))
    except (ImportError, ValueError):
        return False


def repeats_exactly(manifest: dict[str, Any], step: Record) -> bool:
    same = manifest["platforms"][step["platform"]] == describe_platform()
    return same and step["settings"].get("device") in (None, "cpu") and is_todays_code(step)


def _under(paths: Paths, place: Any) -> Paths:
    return {
        key: str(place(value)) if isinstance(value, str) else [str(place(name)) for name in value]
        for key, value in paths.items()
    }


def replay(step: Record, find_input: Any, scratch: Path) -> None:
    """A GPU's fit runs the same PyTorch code on the CPU, which every machine has."""
    settings = step["settings"] | ({"device": "cpu"} if step["settings"].get("device") else {})
    inputs, outputs = _under(step["inputs"], find_input), _under(step["outputs"], scratch.joinpath)
    run_step(step["function"], settings, inputs, outputs, {"checkpoint": Checkpoint()})


def find_outside(name: str, expected: str) -> Path:
    """A file that came from outside the run's folder: the user's, a download, or a dependency's."""
    path = Path(name.removeprefix(EXTERNAL))
    home = path if len(path.parts) > 1 else "data/raw" / path
    specs = ((find_spec(package), folder) for package, folder in _BUNDLED.items())
    bundled = (Path(s.origin).parent / folder / path.name for s, folder in specs if s and s.origin)
    present = [place for place in (home, path, *bundled) if place.exists()]
    for place in present:
        if sha256(place) == expected:
            return place
    problem = f"{present[0]} is another file" if present else "it is not part of the run's folder"
    raise InputError(
        f"refitting needs {path.name}, and {problem}. Put the one with sha256 {expected} at "
        f"{home}; data/README.md says where the data come from"
    )
