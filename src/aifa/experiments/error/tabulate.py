"""The error tables."""

from pathlib import Path

import pandas as pd

from aifa.audit.table_specs import Summary, TableSpec
from aifa.harness.packed_tables import unpack

_PRIOR = ("model", "mass", "concentration", "discount", "approximation")


def _table(fits: list[Path], name: str) -> pd.DataFrame:
    table = pd.DataFrame(unpack(fits, name))
    if name != "features":
        return table
    # A truncation has no rows here.
    table = table.reindex(columns=[*_PRIOR, "observations", "atoms", "expected", "target"])
    return table.assign(share=table["expected"] / table["target"])


def tabulate(fits: list[Path], limits: Path) -> dict[str, pd.DataFrame]:
    tables = {name: _table(fits, name) for name in ("atoms", "distance", "features")}
    return {**tables, "convergence": _table([limits], "convergence")}


TABLE_SPECS = {
    "atoms": TableSpec(
        (*_PRIOR, "tolerance"),
        "atoms",
        "fits",
        lambda refit: _table(refit.fits, "atoms"),
        ("observations", "draws"),
    ),
    "distance": TableSpec(
        (*_PRIOR, "varying", "observations", "atoms"),
        "total_variation",
        "fits",
        lambda refit: _table(refit.fits, "distance"),
        floor=1e-7,
        error=lambda table: table["standard_error"],
        own_data=True,
    ),
    "features": TableSpec(
        (*_PRIOR, "observations", "atoms"),
        "share",
        "fits",
        lambda refit: _table(refit.fits, "features"),
        cell=lambda path: path if path.parent.name == "beta" and path.stem != "bondesson" else None,
        tolerance=1e-5,
        own_data=True,
    ),
    "convergence": TableSpec(
        ("quantity", "process", "atoms"),
        "error",
        "limits",
        lambda refit: _table(refit.fits, "convergence"),
        tolerance=1e-3,
        own_data=True,
    ),
}
SUMMARIES: dict[str, Summary] = {}
