"""The error figures."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from aifa.data.storage import read_table
from aifa.experiments.error.claims import name_of
from aifa.experiments.error.fit import FEATURES
from aifa.harness import plotting
from aifa.harness.plotting import REFERENCE, label, panels

_TRUNCATIONS = ["bondesson", "tsb"]
# A distance can come out as 0, which a log axis cannot show.
_LEAST = 1e-7


def _by_process(table: pd.DataFrame, x: str, y: str, names: tuple[str, str], scale: str) -> Figure:
    """A row for each mass and concentration, and a column for each discount."""
    lines, discounts = table.groupby(["mass", "concentration"]), sorted(set(table["discount"]))
    figure, axes = panels(max(len(lines), 1), max(len(discounts), 1), 3.3, 2.3, sharey=True)
    colours = plotting.colours(table["approximation"])
    for row, ((mass, concentration), rows) in zip(axes, lines, strict=False):
        for axis, discount in zip(row, discounts, strict=True):
            panel = rows[rows["discount"] == discount]
            if panel.empty:
                axis.set_axis_off()
                continue
            for name, line in panel.groupby("approximation", sort=False):
                values = line[y].clip(_LEAST) if scale == "log" else line[y]
                axis.plot(line[x], values, "o-", c=colours[name], ms=2.5, label=label(name))
                if len(below := line[x][values == _LEAST]):
                    style = {"ls": "none", "marker": "v", "c": "0.2", "mfc": "none", "ms": 7}
                    axis.plot(below, [_LEAST] * len(below), label="at most $10^{-7}$", **style)
            if "floor" in panel:
                axis.plot(
                    panel.groupby(x)["floor"].max().dropna(), label="floor of any IFA", **REFERENCE
                )
            else:
                axis.axhline(1, **REFERENCE)
            axis.set(title=f"γ={mass:g}, α={concentration:g}, d={discount:g}", xlabel=names[0])
            axis.set(xscale="log", yscale=scale)
            axis.tick_params(labelleft=True)
            axis.minorticks_off()  # they do not show, and take most of the time to draw
        next(axis for axis in row if axis.axison).set_ylabel(names[1])
    plotting.one_legend(figure, "outside upper center", ncols=5)
    return figure


def _bounds(table: pd.DataFrame) -> Figure:
    table = table.dropna(subset=["upper_bound", "lower_bound"], how="all")
    names = [name_of(row) for row in table.itertuples()]
    figure, axes = panels(2, len(set(names)), 3.0, 2.9, sharey=True)
    lines: dict[str, tuple[str, dict]] = {
        "upper_bound": ("upper bound", {"c": "C1", "ls": "--"}),
        "total_variation": ("exact distance", {"c": "C0", "marker": "o", "ms": 3}),
        "lower_bound": ("lower bound", {"c": "C2", "ls": "--"}),
        "truncation_bound": ("TFA's upper bound", {"c": "C3", "ls": ":"}),
        "floor": ("floor of any IFA", REFERENCE),
    }
    for column, (name, rows) in zip(axes.T, table.groupby(names, sort=False), strict=True):
        for axis, (x, symbol) in zip(column, [("atoms", "K"), ("observations", "N")], strict=True):
            line = rows[rows["varying"] == x]
            truncated = line["approximation"].isin(_TRUNCATIONS)
            cut, line = line[truncated], line[~truncated]
            axis.plot(
                cut[x], cut["total_variation"], "o-", c="C3", ms=3, label="TFA's exact distance"
            )
            for y, (text, style) in lines.items():
                axis.plot(line[x], line[y].clip(1e-30), label=text, **style)
            axis.set(xscale="log", yscale="log", xlabel=symbol, ylim=(1e-8, 1e4))
            axis.minorticks_off()
        column[0].set_title(name.replace(" γ", "\nγ"))
    for axis in axes[:, 0]:
        axis.set_ylabel("total variation")
    plotting.one_legend(figure, "outside lower center", ncols=6)
    return figure


def _convergence(table: pd.DataFrame) -> Figure:
    figure, axes = panels(1, 2, 5.4, 3.4)
    names = list(table["process"].unique())
    for axis, (quantity, rows) in zip(
        axes.flat, table.groupby("quantity", sort=False), strict=True
    ):
        for name, line in rows.groupby("process", sort=False):
            style = {"c": f"C{names.index(name)}", "ls": "--" if "d=" in name else "-"}
            axis.loglog(line["atoms"], line["error"], marker="o", ms=2.5, label=name, **style)
            axis.loglog(line["atoms"], line["control"], c="0.6", lw=0.7, zorder=1)
        axis.set(title=quantity, xlabel="K", ylabel="largest error")
        axis.minorticks_off()
    axes[0, 0].plot([], [], c="0.6", lw=0.7, label="controls: half the mass")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside right center")
    return figure


def plot(atoms: Path, distance: Path, features: Path, convergence: Path) -> dict[str, Figure]:
    distances, counts = read_table(distance), read_table(features)
    binary = {
        x: distances[(distances["model"] == FEATURES) & (distances["varying"] == x)]
        for x in ("atoms", "observations")
    }
    counts = counts[counts["observations"] == binary["atoms"]["observations"].iloc[0]]
    # Claim H6 adds single points at discounts that are not on the grid.
    grid = binary["atoms"][["mass", "concentration", "discount"]].drop_duplicates()
    counts = counts.merge(grid)
    shares = _by_process(counts, "atoms", "share", ("K", "share of features"), "linear")
    return {
        f"against_{x}": _by_process(
            binary[x], x, "total_variation", (symbol, "total variation"), "log"
        )
        for x, symbol in [("atoms", "K"), ("observations", "N")]
    } | {
        "bounds": _bounds(distances),
        "features": shares,
        "convergence": _convergence(read_table(convergence)),
    }
