"""One smoke run from the installed wheel, which the workflow's tests share and copy."""

import shutil
import subprocess
import sys

import pytest
from helpers import ROOT
from installation import Installation


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    return Installation(folder, *folder.glob("*.whl"))


@pytest.fixture(scope="session")
def smoke(installed, tmp_path_factory):
    folder = tmp_path_factory.mktemp("first") / "an empty folder"
    folder.mkdir()
    before = installed.files()
    installed.first_output = installed.run(folder, "--cores", 2).stdout
    installed.new_files = installed.files() - before
    # Later runs need not compile the kernels again.
    installed.environment["AIFA_CACHE_DIR"] = str(folder / ".snakemake/aifa")
    return folder


@pytest.fixture
def copy(smoke, tmp_path):
    return shutil.copytree(smoke, tmp_path / "copy", ignore=shutil.ignore_patterns("kernels"))
