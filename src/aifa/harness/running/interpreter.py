"""A job's Python, if Snakemake has activated a conda environment for it."""

import hashlib
import os
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from aifa.harness.locations import CACHE

_PACKAGE = Path(__file__).parents[2]


def _path_to_package_alone() -> Path:
    """A folder that holds this package and no other, so that it hides none of conda's."""
    installed = list(_PACKAGE.parent.glob("aifa-*.dist-info"))
    if not installed:
        return _PACKAGE.parent
    name = hashlib.sha256(str(installed).encode()).hexdigest()[:16]
    if not (links := (CACHE / f"package-{name}").absolute()).exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as staging, suppress(OSError):
            (made := Path(staging, "links")).mkdir()
            for folder in (_PACKAGE, *installed):
                (made / folder.name).symlink_to(folder)
            made.rename(links)
    return links


def enter_conda_environment() -> None:
    """Starts this job again there. The environment has the dependencies, but not this package."""
    prefix, python = os.environ.get("CONDA_PREFIX"), shutil.which("python")
    if prefix and python == f"{prefix}/bin/python" and not Path(prefix).samefile(sys.prefix):
        environment = os.environ | {"PYTHONPATH": str(_path_to_package_alone())}
        os.execve(python, [python, "-m", "aifa.harness.job", *sys.argv[1:]], environment)
