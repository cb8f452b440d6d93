"""One smoke run from the installed wheel, which the workflow's tests share and copy."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from filelock import FileLock
from helpers import ROOT
from installation import Installation

from aifa.audit import replay
from aifa.audit.provenance import flatten
from aifa.data.storage import sha256


@pytest.fixture(scope="session")
def shared(tmp_path_factory):
    """A folder that all test workers see. The first to come fills it."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "shared"
    with FileLock(f"{folder}.lock"):
        if not folder.exists():
            (work := folder / "an empty folder").mkdir(parents=True)
            # The wheel's kernels are the checkout's, and take minutes to compile.
            (work / ".snakemake/aifa").mkdir(parents=True)
            (work / ".snakemake/aifa/kernels").symlink_to(
                Path(os.environ["AIFA_CACHE_DIR"], "kernels")
            )
            build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT]
            subprocess.run(build, check=True, capture_output=True)
            wheel = Installation(folder / "installed").install(*folder.glob("*.whl"))
            before = wheel.files()
            (folder / "output.txt").write_text(wheel.run(work, "--cores", 2).stdout)
            (folder / "strays.txt").write_text("\n".join(map(str, wheel.files() - before)))
    return folder


@pytest.fixture
def smoke(shared):
    return shared / "an empty folder"


@pytest.fixture
def installed(shared, smoke):
    wheel = Installation(shared / "installed")
    # Later runs need not compile the kernels again.
    wheel.environment["AIFA_CACHE_DIR"] = str(smoke / ".snakemake/aifa")
    return wheel


@pytest.fixture
def copy(smoke, tmp_path):
    return shutil.copytree(smoke, tmp_path / "copy", ignore=shutil.ignore_patterns("kernels"))


@pytest.fixture
def remembered_replays(shared, monkeypatch):
    """A step that has been replayed on the same inputs is not run again, which saves minutes."""
    run = replay.replay

    def remembering(step, find_input, scratch, services=None):
        inputs = [
            path.exists() and sha256(path) for path in map(find_input, flatten(step["inputs"]))
        ]
        told = services["history"]() if step["function"] == "summary:report" else None
        described = json.dumps([step, inputs, told], sort_keys=True)
        kept = shared / "replays" / hashlib.sha256(described.encode()).hexdigest()
        with FileLock(f"{kept}.lock"):
            if not all((kept / name).exists() for name in flatten(step["outputs"])):
                run(step, find_input, kept, services)
        shutil.copytree(kept, scratch, dirs_exist_ok=True)

    monkeypatch.setattr(replay, "replay", remembering)
