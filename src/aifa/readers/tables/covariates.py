"""Columns that describe an observation, such as a year or a coordinate, and count nothing."""

import numpy as np
from numpy.typing import NDArray

from aifa.readers.tables import names
from aifa.readers.tables.table import Body, not_counts

Mask = NDArray[np.bool_]


def are_years(values: NDArray) -> Mask:
    return (np.fmin.reduce(values, axis=0) >= 1800) & (np.fmax.reduce(values, axis=0) <= 2100)


def by_name(body: Body) -> tuple[Mask, Mask]:
    """Columns with a covariate's name: those whose values bear it out, and those left unsettled."""
    titles = body.columns.names or [""] * body.values.shape[1]
    named = names.matching(names.COVARIATE, titles) & bool(body.columns.names)
    if not named.any() or named.all():
        return named & False, named & False
    values = np.nan_to_num(body.values)
    others = values[:, ~named]
    leading, trailing = np.minimum.accumulate(named), np.minimum.accumulate(named[::-1])[::-1]
    proven = (values < 0).any(axis=0) | (not_counts(values).any(axis=0) & ~not_counts(others).any())
    proven |= are_years(body.values)
    # In a sorted list of words, `age` stands first by accident.
    is_word = np.array([title.isalpha() for title in titles])
    of_words = is_word[~named].mean() >= 0.5
    hinted = leading & ~is_word if of_words else leading | (trailing & (values.max(axis=0) > 1))
    if not of_words or (titles != sorted(titles) and others.shape[1] > 1):
        proven |= np.median(values, axis=0) > 3 * others.max() + 3
        # Most of the table's own columns have a zero.
        gapless = values.all(axis=0) & (others.all(axis=0).mean() < 0.25) & (len(values) > 2)
        # Ids count up, and so do replicates, from 1 again and again.
        steps = np.diff(values, axis=0)
        counting = ((steps == 1) | ((steps < 0) & (values[1:] == 1))).all(axis=0) & (len(steps) > 2)
        unidentified = np.array(["id" in names.plain(title).split() for title in titles])  # `no ID`
        proven |= counting | (gapless & (leading | (trailing & ~unidentified)))
    for block in (leading, trailing):  # covariates stand together
        proven |= block & hinted & (block & named & proven).any()
    return named & proven, hinted & ~proven
