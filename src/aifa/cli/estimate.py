"""`aifa estimate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from aifa.cli.shared import PATH, check_output, json_option, show, table_options
from aifa.exceptions import InputError

if TYPE_CHECKING:
    from aifa.models.estimation import BetaProcessEstimate


def _plot(path: Path, result: "BetaProcessEstimate") -> None:
    """The observed curve is the mean over all permutations of the rows."""
    import numpy as np
    from scipy.stats import hypergeom

    from aifa.data.storage import replacing
    from aifa.harness.plotting import panels
    from aifa.models.prediction import chao2_new_features

    columns, total, more = result._columns, result.observations, result.more
    counts = np.unique(np.append(np.linspace(1, total + more, 80).round(), total)).astype(int)
    seen = counts[counts <= total]
    observed = columns.repeats @ (1 - hypergeom.pmf(0, total, columns.ones[:, None], seen))
    figure, ((axis,),) = panels(1, 1, 5.5, 3.8)
    fitted = [result.expected_features(int(count)) for count in counts]
    ahead = np.unique(np.linspace(0, more, 25).round()).astype(int)
    ends = result.features + np.array([result._predictive.interval(extra) for extra in ahead])
    axis.plot(seen, observed, "o", ms=3, color="0.2", label="observed, mean over permutations")
    axis.plot(counts, fitted, color="C0", label="model" if result.fits else "model (does not fit)")
    axis.fill_between(
        total + ahead, *ends.T, color="C0", alpha=0.2, lw=0, label="95% predictive interval"
    )
    chao = result.features + chao2_new_features(columns, ahead)
    axis.plot(total + ahead, chao, "--", color="C1", label="Chao2 extrapolation")
    axis.set(xlabel="observations", ylabel="distinct features")
    axis.legend(loc="lower right")
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=150)


@click.command()
@click.argument("matrix", type=PATH)
@click.option(
    "--approximation",
    default="exact",
    show_default=True,
    help="exact, a registered IFA such as aifa, or module:Class.",
)
@click.option(
    "--atoms", type=click.IntRange(1, 10**9), help="K of an approximation. Default: 100,000."
)
@click.option(
    "--more",
    type=click.IntRange(1, 10**7),
    help="Predict new features in this many more observations. Default: as many again.",
)
@click.option("--plot", type=PATH, help="Draw the accumulation curve to a .png, .pdf or .svg file.")
@table_options
@json_option
def estimate(
    matrix: Path,
    approximation: str,
    atoms: int | None,
    more: int | None,
    plot: Path | None,
    as_json: bool,
    **reading: Any,
) -> None:
    """Fit a beta process to a table of observations × features."""
    from aifa.models import estimate_beta_process
    from aifa.readers.tables import TableOptions, read_table

    if atoms and approximation == "exact":
        raise InputError("--atoms needs an --approximation: the exact IBP has no K")
    if plot:
        check_output(plot, matrix)
        if plot.suffix.lower() not in (".png", ".pdf", ".svg"):
            raise InputError(f"{plot}: the plot must end in .png, .pdf or .svg")
    table = read_table(matrix, TableOptions(**reading), presence=True)
    result = estimate_beta_process(
        table, approximation=approximation, atoms=atoms, more=more, progress=True
    )
    if plot:
        _plot(plot, result)
    show(result.to_dict(), [str(result)], as_json)
