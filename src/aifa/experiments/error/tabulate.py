"""The error tables."""

from pathlib import Path

import pandas as pd

from aifa.harness.records import unpack


def tabulate(fits: list[Path], limits: Path) -> dict[str, pd.DataFrame]:
    tables = {name: pd.DataFrame(unpack(fits, name)) for name in ("atoms", "distance", "features")}
    tables["features"]["share"] = tables["features"]["expected"] / tables["features"]["target"]
    return {**tables, "convergence": pd.DataFrame(unpack([limits], "convergence"))}
