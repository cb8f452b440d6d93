"""The model's own judgement of how a table was read. It stops where a few lines decide the answer.

A reader sees names and formats. These checks ask whether the numbers could be a survey.
"""

from collections import Counter

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, stats

from aifa.exceptions import InputError
from aifa.inference.hyperparameters import Columns
from aifa.models.prediction import Growth
from aifa.readers.tables import Table, covariates, names
from aifa.readers.tables.roles import chosen
from aifa.readers.tables.table import IN_MEMORY, Axis, Body, flag

_EDGE, _MOST_SUMMARIES = 8, 3
# Below this discount, a pool has fewer rare features than common ones.
_NO_RARE_FEATURES = -1.0
_DECISIVE = 12.0  # a log likelihood ratio
_BY_CHANCE, _BY_CHANCE_IF_NAMED_APART = 1e-8, 0.05


def _ask(table: Table, axis: Axis, lines: NDArray, doubt: str) -> None:
    """Unless the user has vouched for them."""
    lines = np.sort(lines[~chosen(axis, table.options.keep)[lines]])
    if len(lines):
        listed = ",".join(map(axis.name, lines))
        flags = " or ".join(flag(table.source, name, listed) for name in ("drop", "keep"))
        raise InputError(f"{table.source}, {axis.place(lines[0])}: {doubt}; use {flags}")


def _named_totals(axis: Axis, sums: NDArray) -> NDArray:
    large = np.flatnonzero((3 * sums > sums.sum()) & (len(sums) > 4))
    return large[names.matching(names.TOTAL, [axis.name(n) for n in large.tolist()])]


def _holding_the_rare(present: sparse.csr_array) -> NDArray:
    """The richest rows, if they have most of the others' rare features, and none of their own."""
    richness = present.sum(axis=1)
    order, everywhere = np.argsort(-richness), present.sum(axis=0)
    for count in range(1, min(_MOST_SUMMARIES, len(order) - 4) + 1):
        rich = present[order[:count]].toarray()
        elsewhere = everywhere - rich.sum(axis=0)
        held, own = (rich[:, elsewhere == n].sum(axis=1) for n in (1, 0))
        apart = richness[order[count - 1]] > 1.5 * richness[order[count]]
        if (
            apart
            and held.min() >= max(6, (elsewhere == 1).sum() / 2)
            and 20 * own.max() < held.min()
        ):
            return order[:count]
    return order[:0]


def _partial_sum(values: sparse.csr_array) -> NDArray:
    """The first or last row, if it could be the sum of most of the others."""
    sums, totals = values.sum(axis=1), values.sum(axis=0)
    row = int(sums.argmax())
    cells = values[[row]].toarray()[0]
    fits = (2 * cells <= totals).all() and np.count_nonzero(cells) > 10
    large = sums[row] > max(0.4 * sums.sum(), 4 * np.delete(sums, row).max())
    return np.array([row] if fits and large and row in (0, len(sums) - 1) else [], int)


def check_totals(table: Table) -> None:
    """A summary that is out of date is no function of the rest, so no reader can prove it one."""
    values = sparse.csr_array(table.values)
    doubt = "is unlike all the others, and may be a summary of them that is out of date"
    _ask(table, table.columns, _named_totals(table.columns, values.sum(axis=0)), doubt)
    _ask(table, table.rows, _named_totals(table.rows, values.sum(axis=1)), doubt)
    if not table.stated:
        _ask(table, table.rows, _partial_sum(values), doubt)
        _ask(table, table.rows, _holding_the_rare((values > 0).astype(np.int64)), doubt)


def check_orientation(table: Table) -> None:
    """Features differ widely in how often they occur, and observations little in what they hold."""
    if table.stated or table.options.transpose is not None:
        return
    present = (table.values > 0)[np.flatnonzero(~chosen(table.rows, table.options.keep))]
    in_columns, in_rows = (sums[sums > 0] for sums in map(present.sum, (0, 1)))
    if min(len(in_columns), len(in_rows)) < 3:
        return
    read = Columns.from_sums(len(in_rows), in_columns)
    if (as_read := Growth.fit(read)).discount > _NO_RARE_FEATURES:
        return
    turned = Columns.from_sums(len(in_columns), in_rows)
    as_turned = Growth.fit(turned)
    gain = as_turned.log_likelihood(turned) - as_read.log_likelihood(read)
    if as_read.discount < 4 * as_turned.discount and gain > _DECISIVE:
        turn, stay = "--transpose", "--no-transpose"
        if table.source == IN_MEMORY:
            turn, stay = "transpose=True", "transpose=False"
        raise InputError(
            f"{table.source}: its rows look like the features, since they differ far more than "
            f"its columns in how often they occur; use {turn} if they are, or {stay}"
        )


def _named_apart(table: Table, some: NDArray) -> bool:
    """Whether these columns' names are written unlike the others, as `wind` is among `sp12`."""
    titles = table.columns.names or [""] * table.values.shape[1]
    styles = [(title[:1].isupper(), " " in title, any(map(str.isdigit, title))) for title in titles]
    others = Counter(styles) - Counter(styles[n] for n in some)
    return all(20 * others[styles[n]] < others.total() for n in some)


def check_covariates(table: Table, presence: bool) -> None:
    """Columns whose numbers are of another kind than the rest, or that only a name suggests."""
    if table.stated or table.bare:
        return
    values, (height, width) = np.asarray(table.values, float), table.values.shape
    least, most, fractional = values.min(axis=0), values.max(axis=0), (values % 1 > 0).mean(axis=0)
    years = covariates.are_years(values) & ((most > 500).sum() <= min(_EDGE, width // 3))
    signs = {
        # Counts near 2,000 spread over more than a survey's years.
        "holds years": years & ((most - least < 50) | _named_apart(table, np.flatnonzero(years))),
        # Among many columns of few rows, one counts up by chance.
        "counts up like an id": (np.diff(values, axis=0) == 1).all(axis=0)
        & (height > 5 + np.log10(width)),
        "holds measurements": ((fractional > 0.5) & (least != 0) & (np.median(most) >= 1))
        & ((fractional > 0).sum() <= min(_EDGE, width // 4)),
    }
    for inward in (np.arange(width), np.arange(width)[::-1]):
        for count in range(1, min(_EDGE, width // 3, width - 6) + 1):
            edge, rest = inward[:count], inward[count:]
            # One very common species is ordinary, and as a presence its size changes nothing.
            alone = count == 1 and presence and not _named_apart(table, edge)
            if height > 4 and not alone and least[edge].min() > 10 * most[rest].max() + 50:
                signs["dwarfs the other columns"] = np.isin(np.arange(width), edge)
    signs = signs if min(height, width) >= 3 else {}
    body = Body(table.source, values, table.rows, table.columns)
    for sign, found in (signs | {"has the name of one": covariates.by_name(body)[1]}).items():
        _ask(table, table.columns, np.flatnonzero(found), f"may be a covariate, as it {sign}")


def check_edges(table: Table) -> None:
    """Covariates that look like counts stand at an edge, and are hardly ever 0."""
    sums, height = (table.values > 0).sum(axis=0), table.values.shape[0]
    occurring = np.flatnonzero(sums)
    for inward in () if table.stated else (occurring, occurring[::-1]):
        common = np.minimum.accumulate(sums[inward] >= 0.8 * height).sum()
        for count in range(min(common, _EDGE, len(inward) // 3), 0, -1):
            edge, rest = inward[:count], Columns.from_sums(height, sums[inward[count:]])
            if 20 * sums[edge].sum() < sums.sum():  # they hardly move the mass
                break
            apart = _named_apart(table, edge)
            # One very common species is ordinary.
            if not apart and (count == 1 or sums[edge].min() < 1.25 * rest.ones.max()):
                continue
            as_common = Growth.fit(rest).seen_in(height, np.arange(sums[edge].min(), height + 1))
            chance = stats.poisson.sf(count - 1, as_common.sum())
            if chance < (_BY_CHANCE_IF_NAMED_APART if apart else _BY_CHANCE):
                doubt = (
                    "may be a covariate, as it stands at an edge and is far commoner than the rest"
                )
                _ask(table, table.columns, edge, doubt)
                break
