"""Several small tables in one file of arrays."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from aifa.data.storage import Arrays, read_arrays


def pack(headline: Sequence[float], **tables: Sequence[Mapping[str, Any]]) -> dict[str, Arrays]:
    """Each table is a list of rows. None is stored as NaN."""
    arrays = {
        f"{name}.{column}": np.array(
            [np.nan if row[column] is None else row[column] for row in rows]
        )
        for name, rows in tables.items()
        for column in (rows[0] if rows else ())
    }
    return {"fits": {"headline": np.asarray(headline), **arrays}}


def unpack(paths: Iterable[Path], name: str) -> list[dict[str, Any]]:
    rows = []
    for arrays in map(read_arrays, paths):
        columns = {
            k.partition(".")[2]: v.tolist() for k, v in arrays.items() if k.startswith(f"{name}.")
        }
        rows += [
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        ]
    return rows
