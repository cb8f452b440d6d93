"""The machine, the packages and the release that a job runs with."""

import json
import platform
import re
import subprocess
import tomllib
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import TypedDict

_CHECKOUT = Path(__file__).parents[3]
_NUMERICAL = ("numpy", "scipy", "numba", "llvmlite", "torch", "pyro-ppl", "scikit-learn")


class Release(TypedDict):
    version: str
    commit: str | None
    modified: bool | None


class _Project(TypedDict):
    version: str
    dependencies: list[str]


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


def _checkout_project() -> _Project:
    """Under conda the jobs import a checkout that is not installed, and so has no metadata."""
    return tomllib.loads((_CHECKOUT / "pyproject.toml").read_text("utf-8"))["project"]


def _version() -> str:
    try:
        return metadata.version("aifa")
    except metadata.PackageNotFoundError:
        return _checkout_project()["version"]


def describe_release() -> Release:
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


def package_versions() -> dict[str, str]:
    """The package's requirements, and theirs, as installed."""
    found: dict[str, str] = {}
    waiting = ["aifa", "tomotopy"]
    if not list(metadata.distributions(name="aifa")):
        waiting += _checkout_project()["dependencies"]
    while waiting:
        name = re.split(r"[^\w.-]", waiting.pop())[0].lower().replace("_", "-")
        with suppress(metadata.PackageNotFoundError):
            if name not in found:
                found[name] = metadata.version(name)
                waiting += [need for need in metadata.requires(name) or [] if "extra" not in need]
    return dict(sorted(found.items()))
