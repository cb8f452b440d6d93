"""What an effective draw of the number of clusters or features costs, and what it buys."""

import json
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from aifa.data.storage import read_table
from aifa.experiments.fidelity.bars import bars
from aifa.experiments.fidelity.cases import SECOND
from aifa.experiments.fidelity.ranking.tabulate import crossing
from aifa.experiments.fidelity.tabulate import GRID_POINT
from aifa.harness.grid import CONTROL

_BAR = ["prior", "approximation"]


def measure(summary: Path, timings: list[Path], chains: int) -> dict[str, pd.DataFrame]:
    times = pd.DataFrame(
        job | {"atoms": job["atoms"] or np.nan, "seconds": seconds}
        for job in (json.loads(path.read_text(encoding="utf-8")) for path in timings)
        for chain, seconds in job["seconds"].items()
        if int(chain) <= chains
    )
    totals = times.groupby(GRID_POINT, dropna=False)["seconds"].sum().reset_index()
    table = read_table(summary)[[*GRID_POINT, "distance", "outcome", "noise", "ess"]].merge(
        totals, on=GRID_POINT
    )
    table["effective_per_second"] = table["ess"] / table["seconds"]
    return {"table": table}


def _at_tolerance(curve: pd.DataFrame, tolerance: float) -> pd.Series:
    """The K that meets the tolerance and the cost there, or else the largest K and its cost."""
    if curve["atoms"].isna().all():
        return pd.Series({"atoms": np.nan, "length": curve["cost"].item(), "is_met": True})
    # Weights that have degenerated give no distance, and mean a large one.
    curve = curve.fillna({"allocation_distance": 1.0}).sort_values("atoms")
    atoms = crossing(curve, "allocation_distance", tolerance)
    found = atoms if atoms > 0 else curve["atoms"].max()
    log_cost = np.interp(np.log(found), np.log(curve["atoms"]), np.log(curve["cost"]))
    return pd.Series({"atoms": found, "length": np.exp(log_cost), "is_met": atoms > 0})


def at_equal_accuracy(cost: Path, summary: Path, tolerance: float) -> pd.DataFrame:
    """CPU seconds for 1,000 effective draws, as a geometric mean over the data sets."""
    table = read_table(cost).merge(read_table(summary)[[*GRID_POINT, "allocation_distance"]])
    table = table.assign(cost=1000 / table["effective_per_second"])
    curves = table[~table["approximation"].isin([SECOND, CONTROL])].groupby(
        [*_BAR, "data"], sort=False
    )
    found = curves.apply(_at_tolerance, tolerance).groupby(_BAR, sort=False)
    return found.agg({"atoms": "max", "length": geometric_mean, "is_met": "all"}).reset_index()


def plot(cost: Path, summary: Path, tolerance: float) -> dict[str, Figure]:
    table = at_equal_accuracy(cost, summary, tolerance)
    table["text"] = [
        f"{row.length:,.1f}"
        + f" at K = {row.atoms:.0f}" * (row.atoms > 0)
        + ", too few" * (not row.is_met)
        for row in table.itertuples()
    ]
    title = (
        "What blocked Gibbs sampling costs at equal accuracy\n"
        f"(at the K that comes within {tolerance:g} of the infinite model's posterior)"
    )
    unit = "CPU seconds for 1,000 effective draws (log scale; fewer is better)"
    return {
        "figure": bars(
            table.sort_values(["is_met", "length"], ascending=[False, True]), title, unit
        )
    }
