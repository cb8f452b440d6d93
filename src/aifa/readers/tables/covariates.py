"""Columns that describe an observation, such as a year or a coordinate, and count nothing."""

import numpy as np
from numpy.typing import NDArray

from aifa.readers.tables import names
from aifa.readers.tables.table import not_counts

_EDGE = 8


def _are_years(values: NDArray) -> NDArray[np.bool_]:
    return ((values >= 1800) & (values <= 2100) | np.isnan(values)).all(axis=0) & (
        ~np.isnan(values)
    ).any(axis=0)


def by_name(values: NDArray, column_names: list[str] | None) -> NDArray[np.bool_]:
    """Where the names are ordinary words, `year` may be one of them: its values must agree."""
    named = np.array([bool(names.COVARIATE.fullmatch(names.plain(n))) for n in column_names or ()])
    if not column_names or not named.any() or named.all():
        return np.zeros(values.shape[1], bool)
    others, own = np.nan_to_num(values[:, ~named]), np.nan_to_num(values[:, named])
    leading = np.logical_and.accumulate(named)[named]
    at_edge = leading | np.logical_and.accumulate(named[::-1])[::-1][named]
    is_word = np.array([name.isalpha() for name in column_names])
    if is_word[~named].mean() < 0.5:
        unlike = leading | (own.max(axis=0) > 1) | not_counts(own).any(axis=0)
    else:
        # Most of the table's own columns would have had a zero.
        gapless = own.all(axis=0) & (others.all(axis=0).mean() < 0.25) & (len(own) > 2)
        unlike = (at_edge & gapless) | (np.median(own, axis=0) > 3 * others.max() + 3)
        # In a sorted list of words, a place at the edge is an accident.
        unlike &= column_names != sorted(column_names) and others.shape[1] > 1
        unlike |= leading & ~is_word[named]
        unlike |= (own < 0).any(axis=0) | (not_counts(own).any(axis=0) & ~not_counts(others).any())
    named[named] = unlike | (_are_years(values[:, named]) & (np.median(others) < 500))
    return named


def by_values(values: NDArray) -> tuple[int, str] | None:
    """The first column that is plainly unlike the rest, whatever its name, and how."""
    height, width = values.shape
    if height < 3 or width < 3:
        return None
    least, most = np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)
    fractional = (np.mod(np.nan_to_num(values), 1) > 0).mean(axis=0)
    signs = {
        "holds years": _are_years(values) & ((most > 500).sum() <= min(_EDGE, width // 3)),
        "counts up like an id": (np.diff(values, axis=0) == 1).all(axis=0)
        # Among many columns of few rows, one does so by chance.
        & (height > 5 + np.log10(width)),
        "holds measurements": (fractional > 0.5)
        & (least != 0)
        & ((fractional > 0).sum() <= min(_EDGE, width // 4))
        & (np.median(most) >= 1),
    }
    for order in (np.arange(width), np.arange(width)[::-1]):
        for count in range(1, min(_EDGE, width // 3, width - 6) + 1):
            rest = np.fmax.reduce(most[order[count:]])
            if height > 4 and least[order[:count]].min() > 10 * rest + 50:
                signs["dwarfs the other columns"] = np.isin(np.arange(width), order[:count])
    return next(((int(found.argmax()), sign) for sign, found in signs.items() if found.any()), None)
