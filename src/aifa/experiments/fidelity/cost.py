"""What an effective draw of the number of clusters or features costs, and what it buys."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from aifa.data.storage import read_table
from aifa.experiments.fidelity.cases import EXACT
from aifa.experiments.fidelity.plot import by_case, draw_lines, mark_atoms, shade_noise
from aifa.experiments.fidelity.tabulate import GRID_POINT
from aifa.harness import plotting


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


def plot(cost: Path) -> dict[str, Figure]:
    table = read_table(cost)
    costs = table.assign(cost=1000 / table["effective_per_second"])
    figure, cases = by_case(costs, sharey=True)
    figure.set_figheight(figure.get_figheight() + 1.3)  # for the legend
    colours = plotting.colours(table.dropna(subset="atoms")["approximation"])
    for axis, rows in cases:
        draw_lines(axis, rows, "cost", "distance", colours)
        mark_atoms(axis, rows, "cost", colours)
        shade_noise(axis, rows)
        axis.margins(x=0.12)
        exact = rows.loc[rows["approximation"] == EXACT, "cost"].item()
        axis.axvline(exact, label="collapsed sampler, no approximation", **plotting.REFERENCE)
        axis.set(xscale="log", xlabel="seconds for 1,000\neffective draws")
        axis.tick_params(which="minor", labelbottom=False)
    plotting.one_legend(figure, "outside lower center", ncols=min(costs["prior"].nunique(), 4))
    return {"figure": figure}
