"""Long tables: a row for each record of a feature in an observation."""

import re
from collections.abc import Sequence
from itertools import groupby

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from aifa.exceptions import InputError
from aifa.notices import notices
from aifa.readers.tables import names
from aifa.readers.tables.matrices import dense_if_small
from aifa.readers.tables.roles import checked_values, chosen, read_marks
from aifa.readers.tables.table import Body, TableOptions

_MOST_COLUMNS = 300
_NO_NAME = ["", "NA", "NaN", "n/a", "N/A", "#N/A"]


def _named(body: Body, wanted: Sequence[str] | str) -> list[int]:
    wanted = wanted.split(",") if isinstance(wanted, str) else wanted
    found = [np.flatnonzero(chosen(body.columns, [name])) for name in wanted]
    if len(found) not in (2, 3) or any(len(columns) != 1 for columns in found):
        listed = ", ".join(map(body.columns.name, range(min(12, body.values.shape[1]))))
        raise InputError(
            f"{body.source}: a long table needs its observation, feature and (if any) count "
            f"columns named, out of {listed}"
        )
    return [int(columns[0]) for columns in found]


def _unclear(body: Body, columns: Sequence[int]) -> InputError:
    guess = ",".join(map(body.columns.name, columns)) or "SITE,SPECIES"
    return InputError(
        f"{body.source}: may be a long table, with a row for each record; name its observation, "
        f"feature and count columns, as in {body.flag('long', guess)}, or use "
        f"{body.flag('long', 'no')}"
    )


def _repeats(body: Body, column: int) -> bool:
    return len(set(body.labels(column))) < len(body.values)


def _by_names(body: Body, is_text: NDArray) -> list[int] | None:
    titles = body.columns.names or []

    def matching(pattern: re.Pattern[str]) -> list[int]:
        return np.flatnonzero(names.matching(pattern, titles)).tolist()

    features, covariates = matching(names.FEATURE), matching(names.COVARIATE)
    sites = [n for n in matching(names.OBSERVATION) if _repeats(body, n)]
    amounts = [n for n in matching(names.AMOUNT) if not is_text[n]]
    known = {*features, *covariates, *sites, *amounts}
    others = [n for n, name in enumerate(titles) if name and not is_text[n] and n not in known]
    if not features or not sites:
        return None
    feature = next((n for n in features if is_text[n]), features[0])
    # Further numbers are counts of a wide table, unless every part of a long one is named.
    if len(others) > 1 and not (amounts and is_text[feature]):
        return None
    if not is_text[feature] and len(amounts) + len(others) != 1 and len(titles) > 2:
        return None
    amounts = amounts or others
    if len(sites) > 1 or len(amounts) > 1:
        raise _unclear(body, [sites[-1], feature, *amounts[:1]])
    return [sites[0], feature, *amounts]


def _by_shape(body: Body, is_text: NDArray) -> list[int] | None:
    """Two keys that repeat, but never together, and a number. An index may stand before them."""
    height, width = body.values.shape
    if width not in (3, 4) or height < 4 or is_text[-1] or (width == 4 and _repeats(body, 0)):
        return None
    first, second, amount = range(width - 3, width)
    pairs = set(zip(body.labels(first), body.labels(second), strict=True))
    if len(pairs) < height or not (_repeats(body, first) and _repeats(body, second)):
        return None
    if is_text[first] and is_text[second]:
        swapped = names.FEATURE.fullmatch(names.plain(body.columns.name(first)))
        return [second, first, amount] if swapped else [first, second, amount]
    keys = (body.labels(column) for column in (first, second))
    grouped = any(len(list(groupby(key))) == len(set(key)) <= height / 2 for key in keys)
    if height >= 10 and (grouped or is_text[second]):
        raise _unclear(body, [first, second, amount])
    return None


def check_not_records(body: Body, presence: bool) -> None:
    """Columns of text that repeat, beside a few measurements: numbers that are never 0."""
    height, width = body.values.shape
    if height < 6 or width > _MOST_COLUMNS:
        return
    titles = body.columns.names or [""] * width
    is_text = 2 * body.words().sum(axis=0) > height
    site, feature = (names.matching(kind, titles) for kind in (names.OBSERVATION, names.FEATURE))
    is_key = is_text | site | feature
    keys = [n for n in range(width) if is_key[n] and len(set(body.labels(n))) <= 0.7 * height]
    values = body.values[:, ~is_key & ~names.matching(names.COVARIATE, titles)]
    measured = (values != 0).all(axis=0) & (np.isnan(values).mean(axis=0) < 0.3)
    few = 0 < len(measured) <= min(12, 2 * measured.sum())
    if not (few and is_text[keys].any()) or (site.any() and not site[keys].any()):
        return
    # Counts too may lack zeros, and one repeating column may be a covariate.
    fractional, paired = (values[:, measured] % 1 > 0).any(), len(keys) > 1
    sure = measured.all() and (fractional or (paired and presence))
    if sure or (paired and (feature[keys].any() or (fractional and measured.mean() > 0.6))):
        keys.sort(key=lambda n: (feature[n], not site[n]))
        raise _unclear(body, [keys[0], keys[-1]] if paired else [])


def _natural(name: str) -> list[tuple[int, str]]:
    """sp2 sorts before sp10."""
    parts = re.split("([0-9]+)", name)
    return [(len(part) if n % 2 else 0, part) for n, part in enumerate(parts)]


def _levels(labels: list[str]) -> tuple[list[str], NDArray]:
    """In the file's order if it has one, and otherwise sorted."""
    levels = list(dict.fromkeys(labels))
    cyclic = labels == levels * (len(labels) // len(levels))
    if not cyclic and len(list(groupby(labels))) > len(levels):
        levels.sort(key=_natural)
    index = {level: n for n, level in enumerate(levels)}
    return levels, np.array([index[label] for label in labels])


def _without_total(body: Body, columns: list[int]) -> Body:
    """A row that belongs to no observation, and holds the sum of all the others."""
    if len(columns) < 3 or len(body.values) < 4:
        return body
    amounts, sites = np.nan_to_num(body.values[:, columns[2]]), body.labels(columns[0])
    row = int(amounts.argmax())
    summed = amounts[row] > 0 and np.isclose(2 * amounts[row], amounts.sum(), 1e-9, 0)
    named = sites[row] in _NO_NAME or names.TOTAL.fullmatch(names.plain(sites[row]))
    if not (summed and (named or (sites.count(sites[row]) == 1 and len(sites) > 10))):
        return body
    notices.warning(f"{body.source}: left out as the sum of the others: {body.rows.place(row)}")
    return body.turned().take(np.arange(len(sites)) != row).turned()


def read_long(body: Body, options: TableOptions, presence: bool) -> Body | None:
    if options.long is False:
        return None
    columns = None
    if options.long and options.long is not True:
        columns = _named(body, options.long)
    elif body.values.shape[1] <= _MOST_COLUMNS:
        is_text = 2 * read_marks(body, presence)[1].sum(axis=0) > len(body.values)
        columns = _by_names(body, is_text) or _by_shape(body, is_text)
    if not (columns := columns or (_named(body, ()) if options.long else None)):
        return None
    body = _without_total(body, columns)
    (sites, rows), (features, places) = (_levels(body.labels(column)) for column in columns[:2])
    no_site, no_feature = (np.isin(level, _NO_NAME) for level in (sites, features))
    if (nameless := no_site[rows] | no_feature[places]).any() and not options.blank_as_zero:
        raise InputError(
            f"{body.source}, {body.rows.place(int(nameless.argmax()))}: a name is missing; to "
            f"count nothing for such records, use {body.flag('blank-as-zero')}"
        )
    amounts, pairs = np.ones(len(rows)), len(np.unique(rows * len(features) + places))
    if len(columns) == 3:
        counts = read_marks(body.take(np.array(columns[2:])), presence)[0]
        stated = options.long or names.AMOUNT.fullmatch(names.plain(counts.columns.name(0)))
        # Of an unknown column, such as a tree's height, a blank is no absence and a sum no count.
        gaps = np.isnan(counts.values[~nameless]).any() and pairs < len(sites) * len(features)
        if not stated and (gaps or (pairs < len(rows) and not presence)):
            raise _unclear(body, columns[:2])
        amounts = checked_values(counts, options, presence=True)[:, 0]
    table = sparse.csr_array((amounts, (rows, places)), (len(sites), len(features)))
    site, feature, *amount = (repr(body.columns.name(column)) for column in columns)
    note = f"read as a long table of {site} × {feature}, counting {(*amount, 'its rows')[0]}"
    if repeated := len(rows) - pairs:
        note += f"; {repeated:,} rows repeat a pair, and are added to it"
    if nameless.any():
        note += f"; {nameless.sum():,} rows lack a name, and count nothing"
    if unused := [body.columns.name(n) for n in range(body.values.shape[1]) if n not in columns]:
        note += f"; not used: {', '.join(unused[:12])}"
    notices.warning(f"{body.source}: {note}")
    wide = Body.of(body.source, dense_if_small(body.source, table), sites, features)
    return wide.take(~no_feature).turned().take(~no_site).turned()._replace(from_records=True)
