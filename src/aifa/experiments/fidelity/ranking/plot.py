"""The ranking's figures."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from aifa.data.storage import read_table
from aifa.harness import plotting

_LEAST = 3e-3
# The bars stand in the README, so they spell out what other figures abbreviate.
_FULL_NAMES = {
    "exchangeable": "exchangeable atoms",
    "tsb": "truncated stick-breaking",
    "bondesson": "truncated Bondesson series",
    "inverse-levy": "truncated to the largest atoms",
    "fsd": "independent: the paper's Dirichlet(α/K)",
    "aifa": "independent: the paper's AIFA",
    "matched": "independent: our matched atoms",
    "genpar": "independent: generalised Pareto",
    "bfry": "independent: BFRY",
}
_PARAMETERS = {"γ=": ", mass ", "α=": ", concentration ", "d=": ", discount "}


def _heading(prior: str) -> str:
    process, *parameters = prior.split()
    heading = f"{'Features' if process == 'beta' else 'Clusters'}: {process} process"
    heading += "".join(parameters)
    for symbol, words in _PARAMETERS.items():
        heading = heading.replace(symbol, words)
    return heading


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


def _bars(table: pd.DataFrame, colours: dict[str, str]) -> Figure:
    size, tolerance = table["observations"].max(), table["tolerance"].iloc[0]
    table = table[table["observations"] == size].dropna(subset="rank")
    table = table.assign(length=table["atoms"].fillna(table["largest_tried"]))
    priors = table.groupby("prior", sort=False)
    figure = Figure((8.5, 1.3 + 0.27 * len(table) + 0.3 * len(priors)), layout="constrained")
    figure.suptitle(
        "Atoms that a finite prior needs to match the infinite model's posterior\n"
        f"(to a mean total variation of {tolerance:g}, on data sets of {size} points)"
    )
    if table.empty:
        return figure
    shares = {"height_ratios": list(priors.size())}
    axes = figure.subplots(len(priors), sharex=True, squeeze=False, gridspec_kw=shares)[:, 0]
    for axis, (prior, rows) in zip(axes, priors, strict=True):
        rows, places = rows.sort_values("atoms", kind="stable"), -np.arange(len(rows))
        names = rows["approximation"]
        bars = axis.barh(places, rows["length"], color=[colours[name] for name in names])
        texts = [f"{'' if r.atoms > 0 else 'over '}{r.length:,.0f}" for r in rows.itertuples()]
        axis.bar_label(bars, texts, padding=4)
        axis.set_yticks(places, [_FULL_NAMES.get(n) or plotting.label(n) for n in names])
        axis.set_title(_heading(prior), loc="left")
        axis.grid(False, axis="y")
        _atoms_axis(axis)
    axes[-1].set_xlim(1, 5 * table["length"].max())
    axes[-1].set_xlabel("atoms, K (log scale; fewer is better)")
    return figure


def plot(ranking: Path, atoms: Path) -> dict[str, Figure]:
    curves, needs = read_table(ranking), read_table(atoms)
    colours = plotting.colours(curves["approximation"])
    return {
        "atoms": _bars(needs, colours),
        "ranking": _curves(curves, needs["tolerance"].iloc[0], colours),
    }
