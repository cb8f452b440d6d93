"""Columns that describe an observation, such as a year or a coordinate, and count nothing."""

import numpy as np
from numpy.typing import NDArray

from aifa.readers.tables import names
from aifa.readers.tables.table import Body, not_counts

Mask = NDArray[np.bool_]
_EDGE = 8


def _are_years(values: NDArray) -> Mask:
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
    proven |= _are_years(body.values)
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


def by_values(body: Body, presence: bool) -> dict[str, Mask]:
    """The columns that are plainly unlike the rest, whatever their names, under how they differ."""
    values, (height, width) = body.values, body.values.shape
    if height < 3 or width < 3:
        return {}
    least, most = np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)
    fractional = (np.mod(np.nan_to_num(values), 1) > 0).mean(axis=0)
    titles = body.columns.names or [""] * width
    years = _are_years(values) & ((most > 500).sum() <= min(_EDGE, width // 3))
    # Counts near 2,000 spread over more than a survey's years.
    years &= (most - least < 50) | names.stand_out(titles, np.flatnonzero(years))
    signs = {
        "holds years": years,
        "counts up like an id": (np.diff(values, axis=0) == 1).all(axis=0)
        # Among many columns of few rows, one does so by chance.
        & (height > 5 + np.log10(width)),
        "holds measurements": (fractional > 0.5)
        & (least != 0)
        & ((fractional > 0).sum() <= min(_EDGE, width // 4))
        & (np.median(most) >= 1),
    }
    for inward in (np.arange(width), np.arange(width)[::-1]):
        for count in range(1, min(_EDGE, width // 3, width - 6) + 1):
            rest = np.fmax.reduce(most[inward[count:]])
            # One very common species is ordinary, and as a presence its size changes nothing.
            alone = count == 1 and presence and not names.stand_out(titles, inward[:1])
            if height > 4 and not alone and least[inward[:count]].min() > 10 * rest + 50:
                signs["dwarfs the other columns"] = np.isin(np.arange(width), inward[:count])
    return signs
