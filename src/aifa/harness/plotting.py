"""The look that all figures share."""

import zlib
from collections.abc import Iterable
from typing import Any

import matplotlib as mpl
import numpy as np
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter

from aifa.harness.grid import CONTROL

mpl.use("agg")
sns.set_theme("paper", "whitegrid", "colorblind", font_scale=1.1, rc={"pdf.fonttype": 42})

PALETTE = sns.color_palette("colorblind")
REFERENCE: dict[str, Any] = {"color": "0.2", "linestyle": "--", "linewidth": 1.1}
_NAMES = {
    "aifa": "AIFA",
    "bondesson": "TFA (Bondesson)",
    "bfry": "BFRY",
    "genpar": "GenPar",
    "fsd": "FSD",
    "tsb": "TSB",
    "exact": "exact IBP",
    "matched": "matched IFA",
    "uniform": "uniform (control)",
    "inverse-levy": "inverse-Lévy",
    "exchangeable-dust": "exchangeable, dust",
    "largest-dust": "largest atoms, dust",
    "largest-rest": "largest atoms, rest as one",
    "sticks-dust": "sticks, dust",
    "py-multinomial": "Pitman–Yor multinomial",
    "aifa-grid": "AIFA, grid around the truth",
    "aifa-offset": "AIFA, small offset",
}
# Independent atoms are blue to green, and truncations are red to yellow.
_COLOURS = {
    "aifa": "#0173b2",
    "aifa-grid": "#1b2a6b",
    "aifa-offset": "#8fa8e8",
    "fsd": "#56b4e9",
    "bfry": "#9bb42c",
    "genpar": "#029e73",
    "matched": "#cc78bc",
    "exchangeable": "#5e2b97",
    "exchangeable-dust": "#2a0a4f",
    "largest-dust": "#e0607e",
    "largest-rest": "#8a5a2b",
    "sticks-dust": "#f0d264",
    "stick-breaking": "#f2a477",
    "py-multinomial": "#2a7f8a",
    "bondesson": "#d55e00",
    "tsb": "#e6a817",
    "inverse-levy": "#8c1d2f",
    "uniform": "#949494",
    "exact": "#222222",
}
# The starts of a trace.
_COLOURS |= {"cold": "#6b5b3e", "random": "#6b5b3e", "clusters": "#1f7a55"}
_SPARE = ("#ff5fa2", "#00c2c7", "#ca9161", "#3f6b1f")


def label(name: str) -> str:
    """A name from the config as plain text: a dollar sign must not start a formula."""
    return _NAMES.get(name, str(name).replace("$", r"\$").lstrip("_"))


def colours(names: Iterable[str]) -> dict[str, str]:
    """A user's own approximation has a colour that follows from its name, in every figure."""
    found = {name: _COLOURS.get(name, "") for name in names}
    for name in sorted(name for name in found if not found[name]):
        first = zlib.crc32(str(name).encode()) % len(_SPARE)
        choices = [*_SPARE[first:], *_SPARE[:first]]
        found[name] = next((c for c in choices if c not in found.values()), choices[0])
    return found


def panels(
    rows: int, columns: int, width: float = 3.6, height: float = 2.9, **shared: Any
) -> tuple[Figure, Any]:
    figure = Figure((width * columns, height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def marks(table: Any) -> dict[str, Any]:
    """The control runs at few K, so a line between them would show a gap that is not there."""
    if set(table.get("approximation", ())) != {CONTROL}:
        return {"marker": "o", "ms": 3}
    return {"marker": "s", "ms": 7, "mfc": "none", "ls": "none"}


def mean_with_bars(axis: Any, table: Any, x: str, y: str, **style: Any) -> None:
    """The mean across trials, with bars of one standard deviation."""
    values = table.groupby(x)[y]
    spread = np.nan_to_num(values.std())
    axis.errorbar(values.mean().index, values.mean(), spread, capsize=2, **style | marks(table))


def traces(axis: Any, table: Any, x: str, y: str, name: str, **style: Any) -> None:
    """A line for each trial, and one entry in the legend."""
    for number, (_, trial) in enumerate(table.groupby("trial")):
        axis.plot(trial[x], trial[y], label=None if number else name, alpha=0.8, lw=1, **style)


def plain_log_axis(axis: Any, ticks: Iterable[float]) -> None:
    axis.set_xscale("log")
    axis.set_xticks(sorted(set(ticks)))
    axis.xaxis.set_major_formatter(ScalarFormatter())
    axis.xaxis.set_minor_formatter(NullFormatter())


def one_legend(figure: Figure, place: Any = "outside right center", **options: Any) -> None:
    """Beside the panels, with each of their labels once."""
    entries = {
        text: handle
        for axis in figure.axes
        for handle, text in zip(*axis.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries, loc=place, frameon=False, **options)
