"""What made each file. Every job leaves a record beside its outputs."""

import json
import platform
import re
import subprocess
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from aifa.data.storage import replacing, write_json
from aifa.exceptions import InputError

Record = dict[str, Any]
Paths = Mapping[str, str | list[str]]

# Files from outside a run's folder are named with this prefix.
EXTERNAL = "external:"
_CHECKOUT = Path(__file__).parents[3]
_NUMERICAL = ("numpy", "scipy", "numba", "llvmlite", "torch", "pyro-ppl", "scikit-learn")


def flatten(paths: Paths) -> list[str]:
    return [p for value in paths.values() for p in ([value] if isinstance(value, str) else value)]


def dotted(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings by names such as `starts.atoms`."""
    found: dict[str, Any] = {}
    for key, value in values.items():
        name = prefix + key
        found |= dotted(value, f"{name}.") if isinstance(value, dict) else {name: value}
    return found


def name_in(folder: Path, path: str) -> str:
    """A name that stays valid when the folder is moved, and tells nothing of this machine."""
    whole = Path(path).absolute()
    if whole.is_relative_to(folder.absolute()):
        return whole.relative_to(folder.absolute()).as_posix()
    return EXTERNAL + (whole.name if Path(path).is_absolute() else Path(path).as_posix())


def describe_processor(cpuinfo: str) -> str:
    """Virtual machines give several generations one name, but BLAS rounds differently on each."""
    fields = dict(re.findall(r"^(model name|cpu family|model|flags)\s*: (.*)", cpuinfo, re.M))
    vectors = sorted({"avx2", "avx512f", "fma"} & set(fields["flags"].split()))
    return " ".join([fields["model name"], f"({fields['cpu family']}/{fields['model']})", *vectors])


def describe_platform() -> dict[str, str]:
    """What must be the same for a fit to repeat bit for bit."""
    processor = platform.processor()
    with suppress(OSError, KeyError):
        processor = describe_processor(Path("/proc/cpuinfo").read_text())
    return {
        "system": f"{platform.system()} {platform.machine()}",
        "processor": processor,
        "python": platform.python_version(),
        **{name: metadata.version(name) for name in _NUMERICAL},
    }


def checkout_project() -> dict[str, Any]:
    """Under conda the jobs import a checkout that is not installed, and so has no metadata."""
    return tomllib.loads((_CHECKOUT / "pyproject.toml").read_text("utf-8"))["project"]


def _version() -> str:
    try:
        return metadata.version("aifa")
    except metadata.PackageNotFoundError:
        return checkout_project()["version"]


def describe_code() -> dict[str, Any]:
    """The release, and the commit if the package runs from a checkout or came from git."""
    root, commit, modified = _CHECKOUT, None, None

    def git(*arguments: str) -> str:
        command = ["git", "--no-optional-locks", "-C", str(root), *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()

    if (root / ".git").exists() and (root / "Snakefile").exists():
        with suppress(OSError, subprocess.CalledProcessError):
            commit = git("rev-parse", "HEAD")
            modified = bool(git("status", "--porcelain", "--", "src", "workflow", "Snakefile"))
    else:
        with suppress(metadata.PackageNotFoundError):
            origin = json.loads(metadata.distribution("aifa").read_text("direct_url.json") or "{}")
            commit = origin.get("vcs_info", {}).get("commit_id")
    return {"version": _version(), "commit": commit, "modified": modified}


def _record_path(folder: Path, name: str) -> Path:
    return folder / "provenance" / f"{name}.json"


def has_record(folder: Path, name: str) -> bool:
    return _record_path(folder, name).exists()


def save_record(folder: Path, record: Record) -> None:
    for name in flatten(record["outputs"]):
        if not name.startswith(EXTERNAL):
            with replacing(_record_path(folder, name)) as temporary:
                write_json(temporary, record)


def lineage(folder: Path, names: Iterable[str]) -> list[Record]:
    """The records of the named files and of all that they were made from."""
    records: dict[str, Record] = {}
    waiting: list[tuple[str, str | None]] = [(name, None) for name in names]
    while waiting:
        name, used = waiting.pop()
        if name.startswith(EXTERNAL):
            continue
        if name not in records:
            path = _record_path(folder, name)
            if not path.exists():
                raise InputError(f"{folder / name}: has no provenance record; delete it and rerun")
            record = records[name] = json.loads(path.read_text(encoding="utf-8"))
            waiting += [(source, record["sha256"][source]) for source in flatten(record["inputs"])]
        if used not in (None, records[name]["sha256"][name]):
            raise InputError(f"{folder / name}: changed after it was made; delete it and rerun")
    distinct = {flatten(record["outputs"])[0]: record for record in records.values()}
    return [record for _, record in sorted(distinct.items())]
