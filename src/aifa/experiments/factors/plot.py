"""The factor figures."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aifa.data.storage import read_table
from aifa.experiments.factors.prepare import NOISE
from aifa.experiments.factors.tabulate import CEILING, GAUSSIAN, TRUTH
from aifa.harness import plotting
from aifa.harness.plotting import REFERENCE, label, panels

_Y = "log-likelihood per point"


def _mean_and_best(axes: Sequence[Axes], rows: pd.DataFrame, **style: Any) -> None:
    plotting.mean_with_bars(axes[0], rows, "atoms", "predictive", **style)
    axes[1].plot(rows.groupby("atoms")["predictive"].max(), **style | plotting.marks(rows))


def _predictive(scores: pd.DataFrame, summary: pd.DataFrame) -> Figure:
    starts, colours = list(scores["start"].unique()), plotting.colours(scores["approximation"])
    lines = summary[summary["start"].isna()]
    truths = lines.pivot(index="concentration", columns="approximation", values="predictive")
    figure, axes = panels(len(truths), 2 * len(starts), 3.1, sharey="row")
    for row, (concentration, truth) in zip(axes, truths.iterrows(), strict=True):
        panel = scores[scores["concentration"] == concentration]
        for (start, name), rows in panel.groupby(["start", "approximation"], sort=False):
            pair = row[2 * starts.index(start) :][:2]
            _mean_and_best(
                pair, rows, c=colours[name], label=label(name), ls="-" if name == "aifa" else "--"
            )
            for axis, statistic in zip(pair, ("mean", "best"), strict=True):
                axis.set(title=f"α={concentration:g}, {start} start, {statistic}", xlabel="K")
        for axis in row:
            axis.axhline(truth[TRUTH], label=TRUTH, **REFERENCE)
            axis.axhline(truth[GAUSSIAN], label=GAUSSIAN, **REFERENCE | {"linestyle": ":"})
        row[0].set_ylabel(_Y)
    plotting.one_legend(figure)
    return figure


def _accurate(scores: pd.DataFrame, summary: pd.DataFrame) -> Figure:
    ceilings = summary[summary["approximation"] == CEILING]
    colours, dashes = plotting.colours(scores["approximation"]), {"ideal": "-", "cold": "--"}
    figure, axes = panels(len(ceilings), 2, 4.6)
    for (gain, noise), ceiling in zip(axes, ceilings.itertuples(), strict=True):
        panel = scores[scores["concentration"] == ceiling.concentration]
        for (start, name), rows in panel.groupby(["start", "approximation"], sort=False):
            style = {"c": colours[name], "ls": dashes[start], "label": f"{label(name)}, {start}"}
            plotting.mean_with_bars(gain, rows, "atoms", "above_gaussian", **style)
            plotting.mean_with_bars(noise, rows, "atoms", "noise", **style)
        gain.axhline(0, label=GAUSSIAN, **REFERENCE | {"linestyle": ":"})
        gain.axhline(ceiling.above_gaussian, label=TRUTH, **REFERENCE)
        noise.axhline(NOISE, **REFERENCE)
        title = f"α={ceiling.concentration:g}"
        gain.set(title=title, xlabel="K", ylabel="nats a point above one Gaussian")
        noise.set(title=title, xlabel="K", ylabel="fitted noise")
    plotting.one_legend(figure)
    return figure


def _tuning(table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(1, 2, sharey=True)
    for (offset, power), rows in table.groupby(["offset", "width_power"]):
        _mean_and_best(axes, rows, label=f"a={offset:g}, b=K^−{power:g}")
    axes[0].set(title="mean", xlabel="K", ylabel=_Y)
    axes[1].set(title="best", xlabel="K")
    axes[0].legend()
    return figure


def plot(summary: Path, predictive: Path, tuning: Path) -> dict[str, Figure]:
    return {
        "accurate": _accurate(read_table(predictive), read_table(summary)),
        "predictive": _predictive(read_table(predictive), read_table(summary)),
        "tuning": _tuning(read_table(tuning)),
    }


def plot_new_features(new_features: Path) -> dict[str, Figure]:
    table = read_table(new_features)
    cases, colours = table.groupby("concentration"), plotting.colours(table["approximation"])
    figure, (axes,) = panels(1, len(cases), 4.2, 3.0, sharey=True)
    for axis, (concentration, rows) in zip(axes, cases, strict=True):
        for name, line in rows.groupby("approximation", sort=False):
            axis.plot(line["atoms"], line["new"], "o-", ms=3, c=colours[name], label=label(name))
        axis.axhline(rows["exact"].iloc[0], label=label("exact"), **REFERENCE)
        title = f"α={concentration:g}, {rows['seen'].iloc[0]} features seen"
        axis.set(xscale="log", xlabel="atoms, K", title=title)
    axes[0].set_ylabel("new features expected")
    plotting.one_legend(figure)
    return {"new_features": figure}
