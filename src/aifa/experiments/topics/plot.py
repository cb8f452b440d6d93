"""The topic figures."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from aifa.data.storage import read_table
from aifa.harness import plotting
from aifa.harness.plotting import REFERENCE, label, panels

_Y = "held-out log-likelihood per word"


def _scores(table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(1, 2, 4.2, 3.1)
    colours = plotting.colours(table["approximation"])
    for number, (name, rows) in enumerate(table.groupby("approximation", sort=False)):
        # The curves coincide, and a solid one would hide the first.
        style = {"c": colours[name], "ls": "--" if number else "-", "label": label(name)}
        for axis, value in zip(axes, ("score", "live_topics"), strict=True):
            plotting.mean_with_bars(axis, rows, "atoms", value, **style)
    ends = table["atoms"].agg(["min", "max"])
    axes[1].plot(ends, ends, label="K", **REFERENCE)
    for axis, name in zip(axes, (_Y, "live topics"), strict=True):
        axis.set(xlabel="K", ylabel=name)
        axis.legend()
    return figure


def _traces(table: pd.DataFrame) -> Figure:
    # A start has seen no document, which a log axis cannot show.
    lines = table[table["documents"] > 0].groupby("approximation", sort=False)
    figure, (axes,) = panels(1, len(lines), 3.6, 3.6, sharey=True)
    colours = plotting.colours(table["start"].str.removeprefix("from "))
    for axis, (name, rows) in zip(axes, lines, strict=True):
        for start, run in rows.groupby("start", sort=False):
            source = start.removeprefix("from ")
            text = f"cold, {start}" if source == start else f"warm, from {label(source)}"
            plotting.traces(axis, run, "documents", "score", text, color=colours[source])
        axis.set(
            title=f"{label(name)}, K={rows['atoms'].iloc[0]}", xlabel="documents seen", xscale="log"
        )
        axis.tick_params(which="minor", labelbottom=False)
    axes[0].set_ylabel(_Y)
    plotting.one_legend(figure, "outside lower center", ncols=4)
    return figure


def _words(table: pd.DataFrame) -> Figure:
    lines, colours = (
        table.groupby("approximation", sort=False),
        plotting.colours(table["approximation"]),
    )
    figure, axes = panels(len(lines), 1, 9, 3.2, sharex=True)
    for axis, (name, rows) in zip(axes.flat, lines, strict=True):
        axis.barh(rows["rank"], rows["share"], color=colours[name])
        axis.set_yticks(rows["rank"], [label(" ".join(str(w).split()[:8])) for w in rows["words"]])
        axis.invert_yaxis()
        axis.set_title(label(name))
    axes[-1, 0].set_xlabel("share of the corpus's words")
    return figure


def plot(summary: Path, scores: Path, traces: Path, words: Path, corpus: Path) -> dict[str, Figure]:
    return {
        "scores": _scores(read_table(scores)),
        "traces": _traces(read_table(traces)),
        "words": _words(read_table(words)),
    }
