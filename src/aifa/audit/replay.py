"""Running a job again, in a scratch folder."""

from collections.abc import Callable, Iterable
from pathlib import Path

from aifa.audit.examination import Examination
from aifa.data.checkpoints import Checkpoint
from aifa.exceptions import FitError, InputError
from aifa.harness.memo import hash_of
from aifa.harness.plan import Job
from aifa.harness.provenance import EXTERNAL, flatten, map_files
from aifa.harness.steps import run_step
from aifa.notices import notices

# What a step raises when its inputs or settings are not the ones that it was written for.
STEP_ERRORS = (
    *(InputError, FitError, OSError, ImportError),
    *(ValueError, LookupError, TypeError, AttributeError, ArithmeticError),
)


def replay(
    exam: Examination, job: Job, find: Callable[[str], object], scratch: Path, wanted: Iterable[str]
) -> None:
    """Writes the `wanted` outputs, under their names without keys. `find` takes a planned path."""
    names, wanted = map_files(job.outputs, exam.name), set(wanted)
    outputs = {
        key: files if isinstance(files, str) else [name for name in files if name in wanted]
        for key, files in names.items()
    }
    # A GPU's fit runs the same PyTorch code on the CPU, which every machine has.
    on_cpu = {"device": "cpu"} if job.settings.get("device") else {}
    call = job.call._replace(settings=job.settings | on_cpu)
    # What a step has to say of its data was said when it first ran.
    notices.disabled = True
    try:
        inputs = map_files(job.inputs, find)
        run_step(call, inputs, map_files(outputs, scratch.joinpath), checkpoint=Checkpoint())
    finally:
        notices.disabled = False


def _find(exam: Examination, path: str, fetch: bool) -> Path:
    name, home = exam.name(path).removeprefix(EXTERNAL), Path("data/raw", Path(path).name)
    recorded = exam.manifest["inputs"]
    by_name = {Path(key).name: value for key, value in recorded.items()}
    # What the workflow itself downloads must be its own file, whatever the manifest says.
    expected = exam.study.pinned.get(path, recorded.get(name) or by_name.get(home.name, "unknown"))
    present = [place for place in (Path(path), home) if place.exists()]
    calls = (one.download(path) for one in exam.study.experiments.values())
    if fetch and not present and (download := next(filter(None, calls), None)):
        inputs = map_files(download.inputs, lambda needed: _find(exam, needed, fetch))
        notices.warning(f"fetching or building {path}, which the time above leaves out")
        run_step(download.call, inputs, {"file": path})
        present = [Path(path)]
    for place in present:
        if expected in ("", hash_of(place)):
            return place
    problem = f"{present[0]} is another file" if present else "it is not part of the run's folder"
    wanted = home if Path(path).is_absolute() else path
    raise InputError(
        f"this needs {home.name}, and {problem}. Put the one with sha256 "
        f"{expected or by_name.get(home.name)} at {wanted}; data/README.md gives its origin"
    )


def find_raw_files(exam: Examination, jobs: Iterable[Job], fetch: bool = False) -> dict[str, Path]:
    """The jobs' inputs from outside the folder: the user's, downloads, or a dependency's."""
    paths = dict.fromkeys(path for job in jobs for path in flatten(job.inputs))
    return {
        path: _find(exam, path, fetch) for path in paths if exam.name(path).startswith(EXTERNAL)
    }
