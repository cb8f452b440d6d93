"""Running a step again, in a scratch folder."""

from collections.abc import Callable, Mapping
from importlib.util import find_spec
from pathlib import Path

from aifa.audit.environment import describe_platform
from aifa.audit.manifest import Manifest
from aifa.audit.provenance import EXTERNAL, Step, first_output, map_files
from aifa.audit.steps import run_step
from aifa.data.checkpoints import Checkpoint
from aifa.data.storage import sha256
from aifa.exceptions import FitError, InputError
from aifa.notices import notices

# What a step raises when its inputs or settings are not the ones that it was written for.
STEP_ERRORS = (
    InputError,
    FitError,
    ValueError,
    LookupError,
    TypeError,
    ImportError,
    AttributeError,
    OSError,
)
_BUNDLED = {"skimage": "data", "gensim": "test/test_data"}


def ran_on_this_platform(manifest: Manifest, step: Step) -> bool:
    name = first_output(step)
    numbers = (listed["platform"] for listed in manifest["steps"] if first_output(listed) == name)
    same = any(manifest["platforms"][number] == describe_platform() for number in numbers)
    return same and step["settings"].get("device") in (None, "cpu")


def replay(
    step: Step,
    find_input: Callable[[str], Path],
    scratch: Path,
    services: Mapping[str, Callable[[], object]] | None = None,
) -> None:
    """A GPU's fit runs the same PyTorch code on the CPU, which every machine has."""
    on_cpu = step.copy()
    if step["settings"].get("device"):
        on_cpu["settings"] = step["settings"] | {"device": "cpu"}
    inputs = map_files(step["inputs"], find_input)
    outputs = map_files(step["outputs"], scratch.joinpath)
    # What a step has to say of its data was said when it first ran.
    notices.disabled = True
    try:
        run_step(on_cpu, inputs, outputs, {"checkpoint": Checkpoint, **(services or {})})
    finally:
        notices.disabled = False


def find_outside(name: str, manifest: Manifest) -> Path:
    """A file that came from outside the run's folder: the user's, a download, or a dependency's."""
    path = Path(name.removeprefix(EXTERNAL))
    by_name = {Path(key).name: value for key, value in manifest["inputs"].items()}
    expected = manifest["inputs"].get(path.as_posix()) or by_name.get(path.name)
    home = path if len(path.parts) > 1 else "data/raw" / path
    specs = ((find_spec(package), folder) for package, folder in _BUNDLED.items())
    bundled = (Path(s.origin).parent / folder / path.name for s, folder in specs if s and s.origin)
    present = [place for place in (home, path, *bundled) if place.exists()]
    for place in present:
        if sha256(place) == expected:
            return place
    problem = f"{present[0]} is another file" if present else "it is not part of the run's folder"
    raise InputError(
        f"this needs {path.name}, and {problem}. Put the one with sha256 {expected} at "
        f"{home}; data/README.md says where the data come from"
    )
