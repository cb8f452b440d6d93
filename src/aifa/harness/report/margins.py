"""The figure of every claim's interval against its margin, with its control's."""

import math
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from aifa.data.storage import read_table
from aifa.harness.plotting import PALETTE, panels
from aifa.harness.verdicts import standing

_ACROSS = 4
_BAND: dict[str, Any] = {"color": "#d8f0df", "linewidth": 0}
_MARKS = {"": {"color": PALETTE[0], "marker": "o"}, "control_": {"color": "0.3", "marker": "s"}}


def _draw(axis: Axes, claim: dict[str, Any]) -> None:
    shown = [claim["least"], claim["most"]]
    for height, (prefix, style) in zip((0.5, 0.2), _MARKS.items(), strict=True):
        middle, *ends = (claim[prefix + key] for key in ("measured", "low", "high"))
        axis.plot(ends, [height] * 2, color=style["color"], lw=2, solid_capstyle="butt")
        axis.plot(middle, height, ms=4, **style)
        shown += [middle, *ends]
    finite = np.array(shown)[np.isfinite(shown)]
    room = 0.15 * (np.ptp(finite) or 1)
    left, right = finite.min() - room, finite.max() + room
    least, most = np.nan_to_num(claim["least"], nan=left), np.nan_to_num(claim["most"], nan=right)
    for span in [(least, most)] if least <= most else [(left, most), (least, right)]:
        axis.axvspan(*span, zorder=0, **_BAND)
    axis.set(xlim=(left, right), ylim=(0, 1), yticks=[])
    axis.locator_params(axis="x", nbins=3)
    axis.grid(False)
    axis.tick_params(bottom=True, labelsize="small")
    statement = textwrap.fill(f"{claim['id']}. {claim['claim']}", 42)
    axis.set_title(statement, loc="left", fontsize="small")
    axis.set_xlabel(claim["unit"], fontsize="small")
    axis.text(
        0.02, 0.95, standing(claim), transform=axis.transAxes, va="top", size="small", weight="bold"
    )


def plot(claims: Path) -> dict[str, Figure]:
    decided = read_table(claims).dropna(subset="measured").to_dict("records")
    rows = max(1, math.ceil(len(decided) / _ACROSS))
    figure, axes = panels(rows, _ACROSS, 2.9, 1.55 + 0.4 / rows)
    for axis, claim in zip(axes.flat, decided, strict=False):
        _draw(axis, claim)
    for axis in axes.flat[len(decided) :]:
        axis.set_axis_off()
    keys = [Patch(**_BAND), *(Line2D([], [], **style) for style in _MARKS.values())]
    names = ["where the claim holds", "the claim, with its 95% interval", "the control"]
    figure.legend(keys, names, loc="outside upper center", ncols=3, frameon=False)
    return {"figure": figure}
