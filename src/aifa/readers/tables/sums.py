"""Columns that are computed from the others: totals, subtotals and numbers of presences.

A small table can hold such a relation by chance. So a column needs either a name that says so, or
enough cells in which chance would have broken it.
"""

import math

import numpy as np
from numpy.typing import NDArray

from aifa.readers.tables import names

_ROUNDING = 1e-9
_SURE_BITS = 14


def _bits(column: NDArray) -> float:
    """Roughly, how unlikely it is that a column has just these values."""
    return float(np.log2(1 + column).sum())


def _slack(values: NDArray) -> float:
    """The error of one cell, if the cells were rounded to a few decimals."""
    decimals = next((d for d in range(7) if np.allclose(values, values.round(d), 0, 1e-9)), None)
    return 0.5 * 10.0**-decimals if decimals else 0.0


def _totals(values: NDArray, labelled: NDArray) -> list[int]:
    sums, parts = values.sum(axis=1), np.count_nonzero(values, axis=1) - 1
    found = np.isclose(2 * values.sum(axis=0), sums.sum(), 0.02)
    for column in np.flatnonzero(found)[np.argsort(~labelled[found], kind="stable")]:
        allowed = _ROUNDING * sums + _slack(values[:50]) * parts.clip(0)
        allowed = np.minimum(allowed, 0.02 * sums)
        shown = (parts - 1).clip(0).sum() >= 4 and (parts > 1).sum() >= 2
        if (labelled[column] or shown) and (abs(2 * values[:, column] - sums) <= allowed).all():
            return [int(column)] if sums.any() else []
    return []


def _subtotals(values: NDArray, labelled: NDArray) -> list[int]:
    """Sums of the columns just before them. One number stands for each column in the search."""
    marks = np.sqrt(np.arange(2, len(values) + 2)) @ values
    ends = np.append(0, np.cumsum(marks))
    slack = 1e-12 * ends[-1]
    starts = np.searchsorted(ends, ends[:-1] - marks - slack)
    matched = (abs(ends[:-1] - marks - ends[starts]) <= slack) & (marks > 0)
    found = []
    for column in np.flatnonzero(matched & (labelled | (values.max(axis=0) > 1))):
        parts = values[:, starts[column] : column]
        bits = _bits(values[np.count_nonzero(parts, axis=1) > 1, column])
        enough = 1 if labelled[column] else _SURE_BITS + 2 * math.log2(len(marks))
        if bits >= enough and np.allclose(parts.sum(axis=1), values[:, column], _ROUNDING, 0):
            found.append(int(column))
    return found


def _presence_counts(values: NDArray) -> list[int]:
    """The count misses the column itself, and up to three other computed ones."""
    present = np.count_nonzero(values, axis=1)
    filled = np.flatnonzero(present > 4)
    if len(np.unique(present[filled])) < 3:
        return []
    gaps = present[filled[0]] - values[filled[0]]
    return [
        int(column)
        for column in np.flatnonzero(np.isin(gaps, (1, 2, 3, 4)))
        if (present[filled] - values[filled, column] == gaps[column]).all()
        and (values[:, column] <= present).all()
        and _bits(values[filled, column]) >= _SURE_BITS + math.log2(values.shape[1])
    ]


def _named_totals(values: NDArray, labelled: NDArray) -> list[int]:
    """A total from before the table was cut down or corrected: no longer the sum, but near it."""
    if not labelled.any() or (~labelled).sum() < 3:
        return []
    sums = values[:, ~labelled].sum(axis=1)
    near = (values[:, labelled] >= 0.8 * sums[:, None]).all(axis=0)
    return np.flatnonzero(labelled)[near].tolist() if sums.any() else []


def find_computed(values: NDArray, column_names: list[str] | None) -> dict[int, str]:
    """Such columns, each with what it is. Leaving them out may show further ones."""
    if not values.size or values.shape[1] < 2:
        return {}
    values = np.where((values > 0) & (values < 1e100), values, 0.0)
    labelled = np.zeros(values.shape[1], bool)
    if column_names:
        labelled[:] = [bool(names.TOTAL.fullmatch(names.plain(name))) for name in column_names]
    if found := _totals(values, labelled):
        return dict.fromkeys(found, "the sum of the others")
    last = values.shape[1] - 1
    found = _subtotals(values, labelled) or [
        last - column for column in _subtotals(values[:, ::-1], labelled[::-1])
    ]
    if found:
        return dict.fromkeys(found, "a sum of others")
    if found := _presence_counts(values):
        return dict.fromkeys(found, "the number of presences in the others")
    return dict.fromkeys(_named_totals(values, labelled), "a total, by name and size")
