"""The fidelity figures."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.typing import ColorType

from aifa.data.storage import read_table
from aifa.experiments.fidelity.compare import NOT_MIXED
from aifa.harness import plotting
from aifa.harness.plotting import REFERENCE, label, panels

DISTANCE = "distance from the\nexact posterior"
_LEAST = 2e-3


def draw_lines(
    axis: Axes, rows: pd.DataFrame, x: str, y: str, colours: Mapping[str, ColorType]
) -> None:
    """A line for each finite model, through its mixed grid points. The others are hollow points."""
    for name, line in rows.dropna(subset="atoms").groupby("approximation", sort=False):
        mixed, colour = line["outcome"] != NOT_MIXED, colours[name]
        axis.plot(line[x][mixed], line[y][mixed], "o-", label=label(name), c=colour, ms=4)
        axis.plot(line[x][~mixed], line[y][~mixed], "o", mfc="none", c=colour, ms=4)


def mark_atoms(axis: Axes, rows: pd.DataFrame, x: str, colours: Mapping[str, ColorType]) -> None:
    for _, row in rows.dropna(subset="atoms").iterrows():
        text, place = f"{row['atoms']:.0f}", (row[x], row["distance"])
        colour = colours[row["approximation"]]
        axis.annotate(text, place, (3, 2), textcoords="offset points", color=colour, size=7)


def by_case(table: pd.DataFrame, **shared: bool) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    """A column for each prior, and a row for each of its data sets."""
    priors = table.groupby("prior", sort=False)
    figure, axes = panels(priors["data"].nunique().max(), len(priors), 2.8, 2.7, **shared)
    found = []
    for column, (prior, rows) in zip(axes.T, priors, strict=True):
        for axis, (data, panel) in zip(column, rows.groupby("data", sort=False), strict=False):
            axis.set_title(f"{prior}\n{data}")
            found.append((axis, panel))
        for axis in column[rows["data"].nunique() :]:
            axis.set_axis_off()
    for axis in axes[:, 0]:
        axis.set_ylabel(DISTANCE)
    return figure, found


def shade_noise(axis: Axes, rows: pd.DataFrame) -> None:
    noise = 2 * rows.loc[rows["outcome"] != NOT_MIXED, "noise"].median()
    axis.axhspan(_LEAST, noise, color="0.9", zorder=0, label="twice the typical noise")
    axis.set(yscale="log", ylim=(_LEAST, 1.3))


def _distance(table: pd.DataFrame, colours: Mapping[str, ColorType]) -> Figure:
    figure, cases = by_case(table, sharey=True)
    for axis, rows in cases:
        draw_lines(axis, rows, "atoms", "distance", colours)
        shade_noise(axis, rows)
        plotting.plain_log_axis(axis, rows["atoms"].dropna())
        axis.set_xlabel("atoms, K")
    return figure


def _overasking(table: pd.DataFrame, colours: Mapping[str, ColorType]) -> Figure:
    figure, cases = by_case(table, sharex=True, sharey=True)
    for axis, rows in cases:
        draw_lines(axis, rows.dropna(subset="worst_case"), "worst_case", "distance", colours)
        shade_noise(axis, rows)
        axis.plot([_LEAST, 1], [_LEAST, 1], label="equal", **REFERENCE)
        axis.set(xscale="log", xlim=(_LEAST / 2, 1.3), xlabel="worst-case distance")
    return figure


def _measures(table: pd.DataFrame, colours: Mapping[str, ColorType]) -> Figure:
    cases = table.assign(predictive_error=abs(table["predictive_gap"])).groupby(
        ["prior", "data"], sort=False
    )
    across = min(4, len(cases))
    figure, axes = panels(2 * -(-len(cases) // across), across, 2.8, 2.2)
    for axis in axes.flat:
        axis.set_axis_off()
    for number, ((prior, data), rows) in enumerate(cases):
        pair = axes[2 * (number // across) :, number % across]
        for axis, (name, text) in zip(
            pair, [("pairs", "pairs' error"), ("predictive", "|gap|, nats")], strict=False
        ):
            axis.set_axis_on()
            draw_lines(axis, rows, "atoms", f"{name}_error", colours)
            axis.axhline(rows[f"{name}_floor"].iloc[0], label="second exact run", **REFERENCE)
            plotting.plain_log_axis(axis, rows["atoms"].dropna())
            axis.set(yscale="log", ylabel=text)
        pair[0].set_title(f"{prior}\n{data}")
        pair[1].set_xlabel("atoms, K")
    return figure


def plot(needs: Path, summary: Path, counts: Path) -> dict[str, Figure]:
    table = read_table(summary)
    colours = plotting.colours(table.dropna(subset="atoms")["approximation"])
    kinds = {"distance": _distance, "measures": _measures, "overasking": _overasking}
    figures = {name: draw(table, colours) for name, draw in kinds.items()}
    for figure in figures.values():
        plotting.one_legend(figure, "outside lower center", ncols=5)
    return figures
