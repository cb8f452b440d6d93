"""Timers, and the table that every speed step returns."""

import json
import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from aifa.exceptions import FitError

Value = TypeVar("Value")


class Row(NamedTuple):
    measure: str
    value: float
    unit: str
    low: float = math.nan
    high: float = math.nan


def over_runs(repeats: int, run: Callable[[], list[Row]]) -> list[Row]:
    """The medians of three runs, with their ranges."""
    rows = []
    for same in zip(*(run() for _ in range(3 if repeats >= 3 else 1)), strict=True):
        low, value, high = np.quantile([row.value for row in same], [0, 0.5, 1]).tolist()
        rows.append(same[0]._replace(value=value, low=low, high=high))
    return rows


def table(rows: list[Row]) -> dict[str, pd.DataFrame]:
    return {"table": pd.DataFrame(rows)}


def timed(work: Callable[[], Value]) -> tuple[float, Value]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def in_turns(repeats: int, **works: Callable[[], object]) -> pd.DataFrame:
    """Seconds per call. The works take turns, so that a slow spell hits all of them.

    An untimed first round compiles and warms caches.
    """
    rounds = [{name: timed(work)[0] for name, work in works.items()} for _ in range(repeats + 1)]
    return pd.DataFrame(rounds[1:])


def thread_gain(repeats: int, work: Callable[[int], object]) -> float:
    """`work(1)` against `work(2)`, or NaN in a job with one core."""
    import numba

    if numba.config.NUMBA_NUM_THREADS < 2:
        return math.nan
    one, two = in_turns(repeats, one=lambda: work(1), two=lambda: work(2)).median()
    return float(one / two)


@contextmanager
def threads(count: int) -> Iterator[None]:
    import numba

    before = numba.get_num_threads()
    numba.set_num_threads(min(count, numba.config.NUMBA_NUM_THREADS))
    try:
        yield
    finally:
        numba.set_num_threads(before)


# Run by a small parent: a child's peak memory starts from that of the process that made it.
_WATCH = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=sys.stderr)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print([time.perf_counter() - start, peak / (2**20 if sys.platform == "darwin" else 2**10)])
"""


def watch_python(*arguments: object) -> tuple[float, float]:
    """Seconds and peak resident megabytes of a whole Python program."""
    command = [sys.executable, "-c", _WATCH, sys.executable, *map(str, arguments)]
    cache = os.environ.get("AIFA_CACHE_DIR") or ".snakemake/aifa"
    done = subprocess.run(
        command, stdout=subprocess.PIPE, text=True, env=os.environ | {"AIFA_CACHE_DIR": cache}
    )
    if done.returncode:
        raise FitError(f"python {' '.join(map(str, arguments))} failed")
    seconds, megabytes = json.loads(done.stdout)
    return seconds, megabytes
