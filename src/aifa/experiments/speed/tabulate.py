"""The timings of this run's settings, under the names that the report reads."""

from pathlib import Path

import pandas as pd

from aifa.data.storage import read_table


def tabulate(timings: list[Path]) -> dict[str, pd.DataFrame]:
    return {path.name.partition(".")[0]: read_table(path) for path in timings}
