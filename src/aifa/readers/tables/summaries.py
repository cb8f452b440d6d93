"""Columns that are a function of the others, such as sums, means and frequencies.

A small table can hold such a relation by chance. So a column needs either a name that says so, or
enough cells in which chance would have broken it.
"""

import math

import numpy as np
from numpy.typing import NDArray

from aifa.readers.tables import names
from aifa.readers.tables.table import Body

_SURE_BITS, _EDGE, _MOST_ROWS = 14, 8, 200


def _rounding(values: NDArray) -> float:
    """The most by which a cell can be off, if the cells were rounded to their last decimal."""
    return 0.5 * 0.1 ** next((d for d in range(7) if abs(values - values.round(d)).max() < 1e-9), 7)


def _statistics(values: NDArray, edge: int) -> NDArray:
    """Statistic × row × a × b, of each row without its first a and last b cells; a, b ≤ edge."""

    def reduced(join: np.ufunc, parts: NDArray) -> NDArray:
        inner = join.reduce(parts[:, edge:-edge], axis=1, keepdims=True)
        left = join.accumulate(np.hstack([inner, parts[:, edge - 1 :: -1]]), axis=1)
        right = join.accumulate(np.hstack([0 * inner, parts[:, -edge:]]), axis=1)
        return join(left[:, ::-1, None], right[:, None, ::-1])

    present, total, squares = (reduced(np.add, v) for v in (np.sign(values), values, values**2))
    count = values.shape[1] - np.add.outer(np.arange(edge + 1), np.arange(edge + 1))
    variance, largest = (squares - total**2 / count).clip(0), reduced(np.maximum, values)
    return np.array([present, total, variance, variance**0.5, total / present.clip(1), largest])


def _multiples(values: NDArray, blank: NDArray, named: NDArray) -> list[int]:
    """Outer columns that are, but for rounding, a multiple of a statistic of the inner ones.

    Means and percentages are multiples of the sum, and frequencies of the number of presences.
    """
    width, margin = values.shape[1], min(3, max(0, len(values) - 12) // 2)
    # Where a summary row crosses a summary column, the cell may hold anything.
    rows = margin + np.flatnonzero(values[margin : len(values) - margin].any(axis=1))
    if (edge := min(_EDGE, (width - 1) // 2)) < 1 or len(rows) < 2:
        return []
    rows = rows[:: -(-len(rows) // _MOST_ROWS)]
    statistics, cuts, found = _statistics(values[rows], edge), np.arange(edge + 1), []
    for column in (*range(edge), *range(width - edge, width)):
        given = ~blank[rows, column]
        own, inner = values[rows, column][given, None, None], statistics[:, given]
        if len(np.unique(own)) < (2 if named[column] else 3):
            continue
        error = (step := _rounding(own)) + 1e-5 * own * (step < 0.5) + 1e-12
        least, most = ((own - error) / inner).max(axis=1), ((own + error) / inner).min(axis=1)
        # How unlikely such a match is by chance. A free factor can always match one cell.
        bits = np.log2(1 + own / (2 * error)) * (inner[0] > 1)
        bits = bits.sum(axis=0) - ((least > 1) | (most < 1)) * (bits.max(axis=0) + _SURE_BITS)
        outside = (column < cuts[:, None]) | (column >= width - cuts)
        if ((least < most) & outside & (bits >= (-8 if named[column] else 20))).any():
            found.append(column)
    # If most columns are multiples of one another, none is the summary of the rest.
    return found if len(found) < min(2 * edge, width - 2) else []


def _sums(values: NDArray, named: NDArray) -> list[int]:
    """The sum of all other columns, which may have been rounded after it was taken."""
    sums, parts = values.sum(axis=1), np.count_nonzero(values, axis=1) - 1
    shown = (parts - 1).clip(0).sum() >= 4 and (parts > 1).sum() >= 2
    found = np.isclose(2 * values.sum(axis=0), sums.sum(), 0.02) & (named | shown) & sums.any()
    for column in np.flatnonzero(found)[np.argsort(~named[found], kind="stable")]:
        allowed = np.minimum(1e-9 * sums + _rounding(values[:50]) % 0.5 * parts, 0.02 * sums)
        if (abs(2 * values[:, column] - sums) <= allowed.clip(0)).all():
            return [int(column)]
    return []


def _subtotals(values: NDArray, named: NDArray) -> list[int]:
    """Sums of the columns just before them. One number stands for each column in the search."""
    marks = np.sqrt(np.arange(2, len(values) + 2)) @ values
    ends = np.append(0, np.cumsum(marks))
    slack = 1e-12 * ends[-1]
    starts = np.searchsorted(ends, ends[:-1] - marks - slack)
    matched = (abs(ends[:-1] - marks - ends[starts]) <= slack) & (marks > 0)
    found = []
    for column in np.flatnonzero(matched & (named | (values.max(axis=0) > 1))):
        parts = values[:, starts[column] : column]
        bits = np.log2(1 + values[np.count_nonzero(parts, axis=1) > 1, column]).sum()
        enough = 1 if named[column] else _SURE_BITS + 2 * math.log2(len(marks))
        if bits >= enough and np.allclose(parts.sum(axis=1), values[:, column], 1e-9, 0):
            found.append(int(column))
    return found


def find(body: Body) -> NDArray[np.bool_]:
    """Leaving these columns out may show further ones."""
    values, width = body.values, body.values.shape[1]
    titles = body.columns.names or [""] * width
    # MetaPhlAn lists each clade, and then its parts as `clade|part`.
    parents = {title.rpartition("|")[0] for title in titles} - {""}
    clades = np.array([title in parents for title in titles], bool)
    if clades.any() or not values.size or width < 2:
        return clades
    blank, values = np.isnan(values), np.where((values > 0) & (values < 1e100), values, 0.0)
    total = names.matching(names.TOTAL, titles)
    found = (
        _sums(values, total)
        or _subtotals(values, total)
        or [width - 1 - column for column in _subtotals(values[:, ::-1], total[::-1])]
        or _multiples(values, blank, total | names.matching(names.STATISTIC, titles))
    )
    if not found and total.any() and (~total).sum() > 2 and (rest := values @ ~total).any():
        # A total from before the table was cut down or corrected is still near the sum.
        return total & (values >= 0.8 * rest[:, None]).all(axis=0)
    return np.isin(np.arange(width), found)
