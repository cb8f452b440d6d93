"""The error figures."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from aifa.data.storage import read_table
from aifa.experiments.error.claims import name_of
from aifa.experiments.error.fit import FEATURES
from aifa.harness import plotting
from aifa.harness.plotting import REFERENCE, label, panels

_DASHES = ("-", "--", ":", "-.")


def _by_process(table: pd.DataFrame, x: str, y: str, names: tuple[str, str], scale: str) -> Figure:
    """A panel for each mass and concentration; colour is the approximation, dashes the discount."""
    masses, concentrations = (sorted(set(table[key])) for key in ("mass", "concentration"))
    figure, axes = panels(len(masses), len(concentrations), 5.2, 3.1, sharex=True)
    colours, discounts = plotting.colours(table["approximation"]), sorted(set(table["discount"]))
    for (mass, concentration), rows in table.groupby(["mass", "concentration"]):
        axis = axes[masses.index(mass), concentrations.index(concentration)]
        for (name, discount), line in rows.groupby(["approximation", "discount"]):
            dashes = _DASHES[discounts.index(discount) % len(_DASHES)]
            style = {"c": colours[name], "ls": dashes, "marker": "o", "ms": 2.5}
            axis.plot(line[x], line[y], label=f"{label(name)}, d={discount:g}", **style)
        axis.set(title=f"γ={mass:g}, α={concentration:g}", xscale="log", yscale=scale)
        axis.set(xlabel=names[0], ylabel=names[1])
        axis.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small")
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
    }
    for column, (name, rows) in zip(axes.T, table.groupby(names, sort=False), strict=True):
        for axis, (x, symbol) in zip(column, [("atoms", "K"), ("observations", "N")], strict=True):
            line = rows[rows["varying"] == x]
            for y, (text, style) in lines.items():
                axis.plot(line[x], line[y].clip(1e-30), label=text, **style)
            axis.set(xscale="log", yscale="log", xlabel=symbol, ylim=(1e-8, 1e4))
        column[0].set_title(name.replace(" γ", "\nγ"))
    for axis in axes[:, 0]:
        axis.set_ylabel("total variation")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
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
    axes[0, 0].plot([], [], c="0.6", lw=0.7, label="controls: half the mass")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside right center")
    return figure


def plot(atoms: Path, distance: Path, features: Path, convergence: Path) -> dict[str, Figure]:
    distances, counts = read_table(distance), read_table(features)
    binary = dict(list(distances[distances["model"] == FEATURES].groupby("varying")))
    counts = counts[counts["observations"] == binary["atoms"]["observations"].iloc[0]]
    shares = _by_process(
        counts, "atoms", "share", ("K", "share of the target's features"), "linear"
    )
    for axis in shares.axes:
        axis.axhline(1, **REFERENCE)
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
