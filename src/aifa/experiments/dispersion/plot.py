"""The dispersion figures."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from aifa.data.storage import read_arrays, read_table
from aifa.experiments.dispersion.tabulate import kept_draws, match_topics, read_panels
from aifa.harness.plotting import REFERENCE, panels

_TRACE_POINTS = 400


def _topics(truths: list[dict], grid: dict) -> Figure:
    largest = max(atoms for _, atoms in grid)
    figure, axes = panels(len(truths), 2, 5.2, 2.4, sharex=True)
    for row, truth in zip(axes, truths, strict=True):
        true, _, found = match_topics(truth, grid[float(truth["shape"]), largest][0])
        for axis, topics, name in zip(
            row, (true, found), ("true", f"found at K={largest}"), strict=True
        ):
            edges = np.arange(topics.shape[1] + 1) + 0.5, np.arange(len(topics) + 1) + 0.5
            image = axis.pcolormesh(*edges, topics, cmap="Blues", vmin=0, vmax=1, rasterized=True)
            axis.set(
                title=f"τ={float(truth['shape']):g}: {name}", xlabel="word", ylabel="topic, by use"
            )
            axis.locator_params(integer=True)
            axis.invert_yaxis()
    figure.colorbar(image, ax=axes, label="probability")
    return figure


def _coverage(intervals: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(1, intervals["truth"].nunique(), 4.6)
    for axis, (truth, rows) in zip(axes, intervals.groupby("truth"), strict=True):
        colours = np.where(rows["covers"], "C0", "C3").tolist()
        axis.vlines(rows["data_set"], rows["tau_low"], rows["tau_high"], colours)
        axis.scatter(rows["data_set"], rows["tau_median"], 12, colours)
        axis.axhline(truth, **REFERENCE)
        axis.locator_params(axis="x", integer=True)
        title = f"τ={truth:g}: {rows['covers'].sum()} of {len(rows)} intervals hold it"
        axis.set(title=title, xlabel="data set", ylabel="τ")
    return figure


def plot(intervals: Path) -> dict[str, Figure]:
    return {"coverage": _coverage(read_table(intervals))}


def plot_fits(data: list[Path], fits: list[Path]) -> dict[str, Figure]:
    grid = read_panels(fits)
    shape = len(data), len(grid) // len(data)
    (histograms, upper), (traces, lower) = (
        panels(*shape, sharex="row"),
        panels(*shape, sharey="row"),
    )
    for counted, traced, ((truth, atoms), chains) in zip(
        upper.flat, lower.flat, grid.items(), strict=True
    ):
        draws = kept_draws(chains).ravel()
        counted.hist(draws, 40, range=np.quantile(draws, [0, 0.999]), density=True, linewidth=0)
        counted.set(title=f"K={atoms}: percentile {100 * (draws < truth).mean():.1f}", xlabel="τ")
        for chain in chains[:8]:
            steps = np.arange(
                0, len(chain["shapes"]), max(1, len(chain["shapes"]) // _TRACE_POINTS)
            )
            traced.plot(steps, chain["shapes"][steps], lw=0.6, alpha=0.8)
        traced.axvspan(0, chains[0]["warmup"], color="0.9", zorder=0)
        traced.set(title=f"τ={truth:g}, K={atoms}", xlabel="iteration", ylabel="τ")
        for line in (counted.axvline, traced.axhline):
            line(truth, color="C3", label="true τ")
            line(1, label="τ = 1", **REFERENCE)
    for axis in upper[:, 0]:
        axis.set_ylabel("posterior density")
        axis.legend()
    return {
        "posterior": histograms,
        "traces": traces,
        "topics": _topics([*map(read_arrays, data)], grid),
    }
