import os
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT

KERNEL = """
from numba import njit
from aifa.probe.settings import (
    ROUNDS,
)

@njit(cache=True)
def rounds():
    return ROUNDS
"""
PROGRAM = """
from pathlib import Path
from aifa.numerics.kernel_cache import kernel_cache
with kernel_cache(Path("cache")):
    from aifa.probe.kernel import rounds
    print(rounds(), sum(rounds.stats.cache_hits.values()))
"""


@pytest.mark.slow
def test_a_constant_from_a_file_without_numba_is_part_of_the_key(tmp_path):
    package = shutil.copytree(ROOT / "src/aifa", tmp_path / "aifa")
    (probe := package / "probe").mkdir()
    (probe / "kernel.py").write_text(KERNEL)
    (probe / "settings.py").write_text("from aifa.probe import base\nROUNDS = base.COUNT")
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("AIFA_", "NUMBA_"))}

    def value_and_hits(file, text, place=tmp_path):
        (probe / file).write_text(text)
        command = [sys.executable, "-B", "-c", PROGRAM]
        done = subprocess.run(command, cwd=place, env=environment, capture_output=True, text=True)
        return done.stdout.split() or done.stderr

    assert value_and_hits("base.py", "COUNT = 3") == ["3", "0"]
    assert value_and_hits("unrelated.py", "COUNT = 9") == ["3", "1"]
    assert value_and_hits("base.py", "COUNT = 4") == ["4", "0"]
    shutil.copytree(package, tmp_path / "elsewhere/aifa", copy_function=shutil.copy)
    environment["AIFA_CACHE_DIR"] = str(tmp_path / "cache")
    assert value_and_hits("base.py", "COUNT = 4", tmp_path / "elsewhere") == ["4", "1"]
