"""One real smoke run from an installed package, and one toy run. The tests share and copy them."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from filelock import FileLock
from helpers import ROOT
from installation import Installation, Programs

from aifa.audit import refit, remake, replay
from aifa.data.storage import sha256
from aifa.harness.provenance import flatten


@pytest.fixture(scope="session")
def shared(tmp_path_factory):
    """A folder that all test workers see."""
    base = tmp_path_factory.getbasetemp()
    (folder := (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "shared").mkdir(
        exist_ok=True
    )
    return folder


@contextmanager
def first_to_come(folder):
    with FileLock(f"{folder}.lock"):
        yield not folder.exists()


@pytest.fixture(scope="session")
def smoke(shared):
    """pip builds a wheel from a git URL, so this one install tests both."""
    with first_to_come(work := shared / "an empty folder") as is_first:
        if is_first:
            # The wheel's kernels are the checkout's, and take minutes to compile.
            (work / ".snakemake/aifa").mkdir(parents=True)
            (work / ".snakemake/aifa/kernels").symlink_to(
                Path(os.environ["AIFA_CACHE_DIR"], "kernels")
            )
            hidden = shutil.ignore_patterns(".*", "results", "__pycache__", "raw", "tests")
            source = shutil.copytree(ROOT, shared / "source", ignore=hidden)
            git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@localhost"]
            for step in (["init", "-q"], ["add", "."], ["commit", "-qm", "All", "--no-gpg-sign"]):
                subprocess.run([*git, *step], check=True)
            installed = Installation(shared / "installed").install(f"git+{source.as_uri()}")
            before = installed.files()
            (shared / "output.txt").write_text(installed.run(work, "--cores", 2))
            (shared / "strays.txt").write_text("\n".join(map(str, installed.files() - before)))
    return work


@pytest.fixture
def installed(shared, smoke):
    wheel = Installation(shared / "installed")
    # Later runs need not compile the kernels again.
    wheel.environment["AIFA_CACHE_DIR"] = str(smoke / ".snakemake/aifa")
    return wheel


@pytest.fixture
def copy(smoke, tmp_path):
    return shutil.copytree(smoke, tmp_path / "copy", ignore=shutil.ignore_patterns("kernels"))


@pytest.fixture(scope="session")
def checkout():
    return Programs(Path(sys.executable).parent, ROOT, dict(os.environ))


@pytest.fixture(scope="session")
def toys():
    return Programs(Path(sys.executable).parent, ROOT, dict(os.environ), toy=True)


@pytest.fixture(scope="session")
def finished_toy(shared, toys):
    with first_to_come(folder := shared / "toy") as is_first:
        if is_first:
            toys.run(shutil.copytree(ROOT / "tests/toy", folder), "estimation", "factors")
    return folder


@pytest.fixture
def toy(finished_toy, tmp_path):
    return shutil.copytree(finished_toy, tmp_path / "toy")


@pytest.fixture
def remembered_replays(shared, monkeypatch):
    """A job that has been replayed on the same inputs is not run again, which saves minutes."""

    def remembering(exam, job, find, scratch, wanted):
        inputs = [
            Path(path).exists() and sha256(Path(path)) for path in map(find, flatten(job.inputs))
        ]
        names = [exam.name(path) for path in flatten(job.outputs)]
        described = json.dumps([job.call.function, job.settings, inputs, names], sort_keys=True)
        kept = shared / "replays" / hashlib.sha256(described.encode()).hexdigest()
        with FileLock(f"{kept}.lock"):
            if not all((kept / name).exists() for name in wanted or names):
                replay.replay(exam, job, find, kept, wanted)
        shutil.copytree(kept, scratch, dirs_exist_ok=True)

    for module in (remake, refit):
        monkeypatch.setattr(module, "replay", remembering)
