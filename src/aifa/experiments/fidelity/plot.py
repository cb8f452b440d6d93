"""The check of the ranking: blocked samplers against reweighting."""

from pathlib import Path

from matplotlib.figure import Figure

from aifa.data.storage import read_table
from aifa.experiments.fidelity.compare import NOT_MIXED
from aifa.harness import plotting

_LEAST = 2e-3


def plot(summary: Path, counts: Path) -> dict[str, Figure]:
    table = read_table(summary).dropna(subset="reweighted")
    colours, is_mixed = plotting.colours(table["approximation"]), table["outcome"] != NOT_MIXED
    figure, ((axis,),) = plotting.panels(1, 1, 6.5, 4.2)
    for name, rows in table.groupby("approximation", sort=False):
        points, mixed = rows[["reweighted", "distance"]].clip(_LEAST), is_mixed[rows.index]
        axis.plot(*points[mixed].T.values, "o", ms=4, c=colours[name], label=plotting.label(name))
        axis.plot(*points[~mixed].T.values, "o", ms=4, c=colours[name], mfc="none")
    noise = 2 * table["noise"].median() if len(table) else _LEAST
    axis.axhspan(_LEAST / 2, noise, color="0.9", zorder=0, label="twice the typical noise")
    axis.plot([_LEAST, 1], [_LEAST, 1], label="equal", **plotting.REFERENCE)
    limits = 0.8 * _LEAST, 1.2
    axis.set(xscale="log", yscale="log", xlim=limits, ylim=limits)
    axis.set(xlabel="distance by reweighting", ylabel="distance by the blocked sampler")
    plotting.one_legend(figure)
    return {"distance": figure}
