"""Tables that a caller holds in memory: arrays, sparse matrices and DataFrames."""

from os import PathLike
from typing import TYPE_CHECKING, TypeGuard

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from aifa.exceptions import InputError
from aifa.readers import cells
from aifa.readers.tables.grid import parse_number
from aifa.readers.tables.matrices import dense_if_small
from aifa.readers.tables.table import IN_MEMORY, Body

if TYPE_CHECKING:
    import pandas as pd


def is_frame(data: object) -> TypeGuard["pd.DataFrame"]:
    return hasattr(data, "columns") and hasattr(data, "iloc")


def _text(label: object) -> str:
    return " ".join(map(str, label)) if isinstance(label, tuple) else str(label).strip()


def from_frame(frame: "pd.DataFrame") -> tuple[Body, bool]:
    """An index that is more than the rows' numbers becomes the first columns. Says if it did."""
    import pandas as pd

    cells.check_cells(IN_MEMORY, frame.size)
    index = frame.index
    indexed = not isinstance(index, pd.RangeIndex) or index.name is not None
    levels = [index.get_level_values(n) for n in range(index.nlevels if indexed else 0)]
    titles = [_text(level.name or "") for level in levels] + list(map(_text, frame.columns))
    values = np.full((len(frame), len(titles)), np.nan)
    codes, texts = np.zeros(values.shape, np.int32), [""]
    numeric = np.array([dtype.kind in "biuf" for dtype in frame.dtypes], bool)
    values[:, len(levels) :][:, numeric] = frame.iloc[:, numeric].to_numpy(float, na_value=np.nan)
    others = {len(levels) + n: frame.iloc[:, n] for n in np.flatnonzero(~numeric)}
    for place, column in (dict(enumerate(levels)) | others).items():
        found, distinct = pd.factorize(column.astype(object).map(_text, na_action="ignore"))
        codes[:, place] = np.where(found < 0, 0, found + len(texts))
        values[:, place] = np.array([*(parse_number(t, ".") for t in distinct), np.nan])[found]
        texts += list(distinct)
    body = Body.of(IN_MEMORY, values, None, titles)._replace(codes=codes, texts=texts)
    columns = body.columns._replace(places=body.columns.places - len(levels))
    return body._replace(columns=columns), indexed


def from_array(data: ArrayLike | sparse.sparray) -> Body:
    if isinstance(data, str | bytes | PathLike):
        raise InputError("pass the table itself, as an array or a DataFrame, and not a file's name")
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(float), np.nan)
    elif not sparse.issparse(data):
        try:
            data = np.asarray(data)
            data = data.astype(float) if data.dtype == object else data
        except (ValueError, TypeError) as error:
            raise InputError(f"{IN_MEMORY}: needs rows of numbers, all of one length") from error
    return Body.of(IN_MEMORY, dense_if_small(IN_MEMORY, data))
