"""The ranking's figures."""

from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from aifa.data.storage import read_table
from aifa.experiments.fidelity.bars import bars
from aifa.harness import plotting

_LEAST = 3e-3


def _atoms_axis(axis: Axes) -> None:
    axis.set_xscale("log")
    axis.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axis.xaxis.set_minor_formatter(NullFormatter())


def _curves(table: pd.DataFrame, tolerance: float, colours: dict[str, str]) -> Figure:
    priors, sizes = list(table["prior"].unique()), sorted(table["observations"].unique())
    width = max(2.8, 6.5 / len(priors))
    figure, axes = plotting.panels(len(sizes), len(priors), width, 2.7, sharex=True, sharey=True)
    for (prior, size), rows in table.groupby(["prior", "observations"]):
        axis = axes[sizes.index(size), priors.index(prior)]
        for name, line in rows.groupby("approximation", sort=False):
            atoms, colour = line["atoms"], colours[name]
            axis.plot(atoms, line["allocation_distance"], c=colour, label=plotting.label(name))
            ends = line["allocation_low"], line["allocation_high"]
            axis.fill_between(atoms, *ends, color=colour, alpha=0.2, lw=0)
            axis.plot(atoms, line["distance"], ":", c=colour)
        axis.set(title=f"{prior}\nN = {size}", yscale="log", ylim=(_LEAST, 1.2))
        axis.axhline(tolerance, label="tolerance", **plotting.REFERENCE)
        _atoms_axis(axis)
    axes[-1, -1].plot([], [], ":", c="0.2", label="the count alone")
    for axis in axes[-1]:
        axis.set_xlabel("atoms, K")
    for axis in axes[:, 0]:
        axis.set_ylabel("distance from the\nexact posterior")
    plotting.one_legend(figure, "outside lower center", ncols=min(2 + len(priors), 6))
    return figure


def _bars(table: pd.DataFrame) -> Figure:
    size, tolerance = table["observations"].max(), table["tolerance"].iloc[0]
    table = table[table["observations"] == size].dropna(subset="rank")
    table = table.assign(length=table["atoms"].fillna(table["largest_tried"]))
    texts = [f"{'' if r.atoms > 0 else 'over '}{r.length:,.0f}" for r in table.itertuples()]
    title = (
        "Atoms that a finite prior needs to match the infinite model's posterior\n"
        f"(to a mean total variation of {tolerance:g}, on data sets of {size} points)"
    )
    table = table.assign(text=texts).sort_values("atoms", kind="stable")
    return bars(table, title, "atoms, K (log scale; fewer is better)")


def plot(ranking: Path, atoms: Path) -> dict[str, Figure]:
    curves, needs = read_table(ranking), read_table(atoms)
    colours = plotting.colours(curves["approximation"])
    return {
        "atoms": _bars(needs),
        "ranking": _curves(curves, needs["tolerance"].iloc[0], colours),
    }
