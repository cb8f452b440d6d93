"""The estimation figures."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from aifa.data.storage import read_table
from aifa.experiments.estimation.cases import FEW
from aifa.harness import plotting
from aifa.harness.plotting import REFERENCE, label, panels


def _estimates(summary: pd.DataFrame) -> Figure:
    # The control's errors would dwarf the differences between the others.
    summary = summary[summary["approximation"] != FEW]
    colours = plotting.colours(summary["approximation"])
    figure, axes = panels(2, 2, 4.6, 3.4)
    for axis in axes.flat[summary["sweep"].nunique() :]:
        axis.set_axis_off()
    for axis, (sweep, rows) in zip(axes.flat, summary.groupby("sweep", sort=False), strict=False):
        lines, ends = rows.groupby("approximation", sort=False), rows["truth"].agg(["min", "max"])
        span = np.ptp(ends) or abs(ends["min"]) or 1.0
        ends += np.array([-0.08, 0.08]) * span
        shifts = (np.arange(len(lines)) - (len(lines) - 1) / 2) * 0.025 * span
        for shift, (name, line) in zip(shifts, lines, strict=True):
            bars = [line["median"] - line["low"], line["high"] - line["median"]]
            style = {"c": colours[name], "ms": 4, "capsize": 2, "label": label(name)}
            axis.errorbar(line["truth"] + shift, line["median"], bars, fmt="o", **style)
        axis.plot(ends, ends, label="truth", **REFERENCE)
        axis.set(xlabel=f"true {sweep}", ylabel="estimate")
    plotting.one_legend(figure)
    return figure


def _curves(table: pd.DataFrame) -> Figure:
    figure, axes = panels(max(table["approximation"].nunique(), 1), 2, 4.6, 3.2)
    colours = plotting.colours(["aifa", "exact", *table["approximation"]])
    for (noisy, smooth), (name, rows) in zip(
        axes, table.groupby("approximation", sort=False), strict=False
    ):
        discount, colour = rows["discount"], colours[name]
        band = rows["monte_carlo_low"], rows["monte_carlo_high"]
        noisy.fill_between(discount, *band, color=colour, alpha=0.25, label="95% of batches")
        noisy.plot(discount, rows["monte_carlo"], c=colour, ls=":", label="median batch")
        smooth.plot(
            discount, rows["exact"], c=colours["exact"], lw=5, alpha=0.5, label=label("exact")
        )
        smooth.plot(discount, rows["aifa"], c=colours["aifa"], ls="--", label=label("aifa"))
        for axis, method in [(noisy, "Monte Carlo"), (smooth, "quadrature")]:
            axis.plot(discount, rows["quadrature"], c=colour, label=f"{label(name)} by quadrature")
            axis.axvline(rows["truth"].iloc[0], label="true discount", **REFERENCE)
            axis.set(title=f"{label(name)}: {method}", xlabel="discount", ylabel="− log-likelihood")
            axis.legend(fontsize="small", loc="upper center", ncols=2)
            bottom, top = axis.get_ylim()
            axis.set_ylim(top=top + 0.25 * (top - bottom))
    return figure


def plot(
    summary: Path, estimates: Path, curves: Path, minimisers: Path, quadrature: Path
) -> dict[str, Figure]:
    return {"estimates": _estimates(read_table(summary)), "curves": _curves(read_table(curves))}
