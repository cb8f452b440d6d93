"""Coverage-guided fuzzing of one parser: nothing but InputError may come out of it.

    pip install atheris
    PYTHONPATH=tests python tests/readers/fuzz.py tables FOLDER -max_total_time=600

The parsers are tables, uci, ldac, json and trec. FOLDER keeps the inputs between runs, and further
flags go to libFuzzer. What it finds belongs in test_fuzzing.py.
"""

import logging
import resource
import sys
import tempfile
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["aifa"]):
    from fuzz_targets import SEEDS, parse

MEMORY = 3 << 30

if __name__ == "__main__":
    parser, folder = sys.argv[1], Path(sys.argv[2])
    folder.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(SEEDS[parser]):
        (folder / f"seed-{number}").write_bytes(b"\0" + seed)
    logging.disable()
    warnings.simplefilter("error", RuntimeWarning)
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    with tempfile.TemporaryDirectory() as scratch:
        flags = [sys.argv[0], str(folder), f"-artifact_prefix={folder}-", *sys.argv[3:]]
        atheris.Setup(flags, lambda data: parse(parser, data, Path(scratch)))
        atheris.Fuzz()
