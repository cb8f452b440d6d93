"""The GPU check, with the CPU as its device."""

import json
import subprocess
import sys

import pytest

from aifa.gpu_check import command
from aifa.inference.dictionary import torch_coder

pytestmark = pytest.mark.slow
ABSENT = "pandas click snakemake matplotlib skimage sklearn gensim arviz ruamel jsonschema"


def test_it_passes_with_few_packages_and_fails_on_a_device_that_is_not_there(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        f"import sys; sys.modules.update(dict.fromkeys({ABSENT.split()}))"
    )

    def run(*flags):
        call = ["env", f"PYTHONPATH={':'.join([str(tmp_path), *sys.path])}", sys.executable]
        done = subprocess.run([*call, "-m", "aifa.gpu_check", "--small", *flags], cwd=tmp_path)
        return done.returncode, json.loads((tmp_path / "gpu-check.json").read_text())["paths"]

    status, paths = run("--device", "cpu")
    assert status == 0 and list(paths) == list(command.PATHS)
    assert all(path["speed_up"] > 0 and path["host_megabytes"] > 100 for path in paths.values())
    status, paths = run("--device", "cuda:99", "--paths", "topics")
    assert status == 1 and paths["topics"]["error"]


def test_a_wrong_constant_on_the_device_fails_it(monkeypatch):
    right = torch_coder.code_constants
    monkeypatch.setattr(torch_coder, "code_constants", lambda state: right(state) * [1, 1, 1.02, 1])
    assert not command.check("denoising", "cpu", small=True)["passed"]
