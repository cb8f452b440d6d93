"""The error tables."""

from pathlib import Path

import pandas as pd

from aifa.harness.packed_tables import unpack

PRIOR = ("model", "mass", "concentration", "discount", "approximation")


def table_of(fits: list[Path], name: str) -> pd.DataFrame:
    table = pd.DataFrame(unpack(fits, name))
    if name != "features":
        return table
    # A truncation has no rows here.
    table = table.reindex(columns=[*PRIOR, "observations", "atoms", "expected", "target"])
    return table.assign(share=table["expected"] / table["target"])


def tabulate(fits: list[Path], limits: Path) -> dict[str, pd.DataFrame]:
    tables = {name: table_of(fits, name) for name in ("atoms", "distance", "features")}
    return {**tables, "convergence": table_of([limits], "convergence")}
