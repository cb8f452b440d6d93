"""A bar for each approximation, grouped by process."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from aifa.harness import plotting

# The bars open the report, so they spell out what other figures abbreviate.
_FULL_NAMES = {
    "exchangeable": "exchangeable atoms",
    "exchangeable-dust": "exchangeable atoms with dust",
    "largest-dust": "largest atoms with dust",
    "sticks-dust": "sticks with dust",
    "largest-rest": "largest atoms, the rest as one",
    "py-multinomial": "Pitman–Yor multinomial",
    "stick-breaking": "beta stick-breaking (rounds)",
    "exact": "no approximation (collapsed sampler)",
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


def bars(table: pd.DataFrame, title: str, unit: str) -> Figure:
    """Each row has a `length` and a `text`. Bars follow the rows, and processes the index."""
    priors = [
        (prior, table[table["prior"] == prior]) for prior in table.sort_index()["prior"].unique()
    ]
    figure = Figure((8.5, 1.3 + 0.23 * len(table) + 0.3 * len(priors)), layout="constrained")
    figure.suptitle(title)
    if table.empty:
        return figure
    shares, colours = [len(rows) for _, rows in priors], plotting.colours(table["approximation"])
    axes = figure.subplots(len(priors), sharex=True, squeeze=False, height_ratios=shares)[:, 0]
    for axis, (prior, rows) in zip(axes, priors, strict=True):
        names, places = rows["approximation"], -np.arange(len(rows))
        drawn = axis.barh(places, rows["length"], color=[colours[name] for name in names])
        axis.bar_label(drawn, list(rows["text"]), padding=4)
        axis.set_yticks(places, [_FULL_NAMES.get(n) or plotting.label(n) for n in names])
        axis.set_title(_heading(prior), loc="left")
        axis.grid(False, axis="y")
    axes[-1].set(xscale="log", xlabel=unit)
    axes[-1].set_xlim(min(1, table["length"].min() / 2), 8 * table["length"].max())
    axes[-1].xaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    axes[-1].xaxis.set_minor_formatter(NullFormatter())
    return figure
