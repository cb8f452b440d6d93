"""`aifa estimate`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click

from aifa.cli.shared import PATH, check_output, json_option, progress, show, table_options
from aifa.exceptions import InputError
from aifa.notices import notices


def _plot(path: Path, columns: Any, predict: Callable[[int], float], more: int) -> None:
    """The observed curve is the mean over all orders of the rows."""
    import numpy as np
    from scipy.stats import hypergeom

    from aifa.data.storage import replacing
    from aifa.experiments.plotting import panels

    total = columns.observations
    counts = np.unique(np.append(np.linspace(1, total + more, 80).round(), total)).astype(int)
    seen = counts[counts <= total]
    observed = columns.repeats @ (1 - hypergeom.pmf(0, total, columns.ones[:, None], seen))
    figure, ((axis,),) = panels(1, 1, 5.5, 3.8)
    axis.plot(counts, [predict(int(count)) for count in counts], label="predicted")
    axis.plot(seen, observed, "o", ms=3, label="observed, mean over orders of the rows")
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
    help="exact, aifa, bfry, genpar or module:Class.",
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
    import numpy as np
    from scipy.special import gammaln

    from aifa.approximations.registry import build
    from aifa.data.tables import TableOptions, read_counts
    from aifa.models import hyperparameters as model

    finite = None
    if approximation != "exact":
        needs = ["column_log_probabilities", "expected_features"]
        finite = partial(build, approximation, atoms=atoms or 100_000, needs=needs)
    elif atoms:
        raise InputError("--atoms needs an --approximation: the exact IBP has no K")
    if plot:
        check_output(plot, matrix)
        if plot.suffix.lower() not in (".png", ".pdf", ".svg"):
            raise InputError(f"{plot}: the plot must end in .png, .pdf or .svg")
    counts = read_counts(matrix, TableOptions(**reading))
    present = counts[:, counts.any(axis=0)] > 0
    if len(present) < 2 or not present.size:
        raise InputError(
            f"{matrix}: an estimate needs at least two rows and one feature that occurs"
        )
    if counts.max() > 1:
        notices.warning(f"{matrix}: counts above 0 are read as presence")
    if empty := counts.shape[1] - present.shape[1]:
        notices.warning(f"{matrix}: {empty} all-zero columns are no features, and do not count")

    columns = model.Columns.from_sums(len(present), present.sum(axis=0))
    search, more = model.Search(columns, finite), more or len(present)
    best = search.estimate()
    copies = np.unique(np.packbits(present, axis=0), axis=1, return_counts=True)[1]
    result: dict[str, Any] = {"observations": len(present), "features": columns.features}
    lines = [f"{len(present)} observations, {columns.features} features"]
    for name in progress(model.NAMES, "intervals"):
        value, (low, high) = getattr(best.process, name), search.interval(best, name)
        result |= {name: value, f"{name}_low": low, f"{name}_high": high}
        remark = f"95% interval {low:.4g} to {high:.4g}"
        remark += "; on the boundary of its range" if name in best.on_boundary else ""
        remark = f"fixed by {approximation}" if name in search.known else remark
        lines.append(f"{name}: {value:.4g} ({remark})")
    result["log_likelihood"] = best.log_likelihood - gammaln(copies + 1).sum()
    new = model.expected_new_features(columns, best.process, finite, more)
    result |= {"on_boundary": best.on_boundary, "more": more, "expected_new_features": new}
    lines += [f"log likelihood: {result['log_likelihood']:.2f}"]
    lines += [f"new features expected in {more} more observations: {new:.1f}"]
    if plot:
        _plot(plot, columns, partial(model.expected_features, best.process, finite), more)
    show(result, lines, as_json)
