"""The denoising figures."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from aifa.data.storage import Arrays, read_arrays, read_table
from aifa.experiments.denoising.score import psnr as score
from aifa.experiments.denoising.tabulate import BASELINE, INPUT
from aifa.harness import plotting
from aifa.harness.plotting import REFERENCE, label, panels
from aifa.harness.trials import read_trials
from aifa.numerics.patches import SIDE


def _pictures(data: list[Arrays], fits: list[dict]) -> Figure:
    figure, axes = panels(len(data), 2 + len(fits) // len(data), 2.7, 2.9)
    for row, picture in zip(axes, data, strict=True):
        shown = {"input": picture["noisy"]} | {
            f"{label(fit['approximation'])}, K={fit['atoms']}": fit["output"]
            for fit in fits
            if fit["image"] == picture["image"]
        }
        titled = {f"{k}\n{score(v, picture['clean']):.2f} dB": v for k, v in shown.items()}
        titled = {f"{label(str(picture['image']))}\noriginal": picture["clean"]} | titled
        for axis, (title, pixels) in zip(row, titled.items(), strict=True):
            axis.imshow(pixels, cmap="gray", vmin=0, vmax=1)
            axis.set_title(title)
            axis.set_axis_off()
    return figure


def _dictionary(images: int, fits: list[dict]) -> Figure:
    shades = colormaps["gray"].with_extremes(bad="#c9dcf0")
    figure, axes = panels(images, len(fits) // images, 3.4, 3.0)
    for axis, fit in zip(axes.flat, fits, strict=True):
        across = math.ceil(math.sqrt(fit["atoms"] * 1.3))
        mosaic = np.full((math.ceil(fit["atoms"] / across), SIDE + 1, across, SIDE + 1), np.nan)
        for place, index in enumerate(np.argsort(-fit["counts"], kind="stable")):
            atom = fit["dictionary"][index].reshape(SIDE, SIDE)
            shown = atom / abs(atom).max() if fit["counts"][index] else np.nan
            mosaic[place // across, :SIDE, place % across, :SIDE] = shown
        axis.imshow(mosaic.reshape(-1, across * (SIDE + 1)), cmap=shades, vmin=-1, vmax=1)
        used = np.count_nonzero(fit["counts"])
        axis.set_title(f"{label(fit['image'])}, {label(fit['approximation'])}: {used} in use")
        axis.set_axis_off()
    return figure


def _against_atoms(summary: pd.DataFrame, scores: pd.DataFrame, pairs: pd.DataFrame) -> Figure:
    images, colours = scores["image"].unique(), plotting.colours(scores["approximation"])
    width = 3.6 + 2.4 / len(images)  # with a share of the legend's room
    figure, axes = panels(2, len(images), width, 2.3, sharex=True, height_ratios=[1, 2])
    for (upper, lower), image in zip(axes.T, images, strict=True):
        for name, rows in scores[scores["image"] == image].groupby("approximation", sort=False):
            plotting.mean_with_bars(
                lower, rows, "atoms", "psnr", c=colours[name], label=label(name)
            )
        shown = pairs[(pairs["image"] == image) & pairs["against"].isin(pairs["against"].head(1))]
        for name, rows in shown.groupby("approximation", sort=False):
            text = f"{label(name)} to {label(rows['against'].iloc[0])}"
            style = {"c": colours[name], "ls": "--", "label": text}
            plotting.mean_with_bars(upper, rows, "atoms", "psnr", **style)
        level = summary[summary["image"] == image].set_index("approximation")["psnr"]
        lower.axhline(level[BASELINE], label=BASELINE, **REFERENCE | {"linestyle": ":"})
        upper.set_title(f"{label(image)} (input: {level[INPUT]:.1f} dB)")
        lower.set_xlabel("atoms, K")
    axes[0, 0].set_ylabel("between\noutputs (dB)")
    axes[1, 0].set_ylabel("PSNR to the\noriginal (dB)")
    plotting.one_legend(figure)
    return figure


def _traces(table: pd.DataFrame) -> Figure:
    groups = table.groupby(["image", "approximation"], sort=False)
    figure, axes = panels(
        table["image"].nunique(), table["approximation"].nunique(), 2.9, 2.4, sharey="row"
    )
    colours = plotting.colours([*table["approximation"], "cold"])
    for axis, ((image, name), rows) in zip(axes.flat, groups, strict=True):
        for start, run in rows.groupby("start", sort=False):
            source = start.removeprefix("from ")
            text = "cold" if start == "cold" else f"warm, from {label(source)}"
            plotting.traces(axis, run, "sweep", "psnr", text, color=colours[source])
        axis.set(title=f"{label(image)}, {label(name)}", xlabel="sweep", ylabel="PSNR (dB)")
    for row, (_, rows) in zip(axes, table.groupby("image", sort=False), strict=True):
        # A cold start's first sweeps are 20 dB lower, and would flatten the rest.
        ends = rows.loc[rows["sweep"] == rows["sweep"].max(), "psnr"]
        row[0].set_ylim(ends.min() - 2, rows["psnr"].max() + 0.3)
    plotting.one_legend(figure, "outside lower center", ncols=5)
    return figure


def _crops(table: pd.DataFrame) -> Figure:
    figure, ((*by_side, by_sweep),) = panels(1, 3, 3.3, 3.1)
    colours, first = plotting.colours(table["approximation"]), table["approximation"].iloc[0]
    ends = table[table["sweep"] == table["sweep"].max()]
    ends = ends.pivot(index=["kind", "side", "trial"], columns="approximation", values="psnr")
    kinds = {"centre": "central crop", "whole": "whole picture, reduced"}
    side = table["side"].drop_duplicates().quantile(0.5, "lower")
    traced = table[(table["kind"] == "centre") & (table["side"] == side)]
    for name, rows in traced.groupby("approximation", sort=False):
        style = {"c": colours[name], "label": label(name)}
        plotting.mean_with_bars(
            by_sweep, rows[["sweep", "atoms_used"]], "sweep", "atoms_used", **style
        )
        gaps = (ends[name] - ends[first]).rename("gap")
        for axis, kind in zip(by_side, kinds, strict=True):
            plotting.mean_with_bars(axis, gaps[kind].reset_index(), "side", "gap", **style)
    by_side[1].sharey(by_side[0])
    for axis, title in zip(by_side, kinds.values(), strict=True):
        plotting.plain_log_axis(axis, table["side"])
        axis.set(title=f"{title}, sweep {table['sweep'].max():,}", xlabel="side, in pixels")
        axis.autoscale(axis="y")
    by_side[0].set_ylabel(f"PSNR − {label(first)}'s (dB)")
    by_sweep.set(xscale="log", xlabel="sweep", ylabel="atoms in use")
    by_sweep.set_title(f"central crop, side {side}")
    plotting.one_legend(figure, "outside lower center", ncols=5)
    return figure


def plot(summary: Path, psnr: Path, between: Path, traces: Path, crops: Path) -> dict[str, Figure]:
    return {
        "psnr": _against_atoms(*map(read_table, (summary, psnr, between))),
        "traces": _traces(read_table(traces)),
        "crops": _crops(read_table(crops)),
    }


def plot_fits(prepared: list[Path], fits: list[Path]) -> dict[str, Figure]:
    first_trials = list(read_trials(fits, 1))
    return {
        "pictures": _pictures([read_arrays(path) for path in prepared], first_trials),
        "dictionary": _dictionary(len(prepared), first_trials),
    }
