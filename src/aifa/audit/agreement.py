"""Whether a stored file says the same as one that was made again."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from aifa.data.storage import read_arrays, read_table, sha256

# On another platform, a step that draws no chain differs by no more than this, relatively.
ROUNDING = 1e-6
# LaTeX tables show four digits.
_SHOWN = 1.1e-3


def tables_agree(stored: Path, fresh: Path, ignored: Sequence[str] = ()) -> bool:
    first, second = (
        read_table(path).drop(columns=ignored, errors="ignore") for path in (stored, fresh)
    )
    if first.shape != second.shape or not first.dtypes.equals(second.dtypes):
        return False
    numbers = first.select_dtypes("number").columns
    close = np.allclose(first[numbers], second[numbers], ROUNDING, 1e-9, equal_nan=True)
    return bool(close) and first.drop(columns=numbers).equals(second.drop(columns=numbers))


def _arrays_agree(stored: Path, fresh: Path, tolerance: float) -> bool:
    def agree(first: np.ndarray, second: np.ndarray) -> bool:
        if first.shape != second.shape or {first.dtype.kind, second.dtype.kind} != {"f"}:
            return np.array_equal(first, second)
        return np.allclose(first, second, tolerance, tolerance, equal_nan=True)

    first, second = read_arrays(stored), read_arrays(fresh)
    return first.keys() == second.keys() and all(agree(first[k], second[k]) for k in first)


def latex_agrees(first: str, second: str) -> bool:
    """A last digit may be rounded the other way. The first line only aligns the columns."""

    def agree(one: str, other: str) -> bool:
        try:
            return math.isclose(float(one), float(other), rel_tol=_SHOWN, abs_tol=1e-9)
        except ValueError:
            return False

    words, others = (text.partition("\n")[2].split() for text in (first, second))
    pairs = zip(words, others, strict=False)
    return len(words) == len(others) and all(a == b or agree(a, b) for a, b in pairs)


def files_agree(stored: Path, fresh: Path, exactly: bool) -> bool:
    if sha256(stored) == sha256(fresh):
        return True
    if stored.suffix == ".npz":
        # Another build of zlib may pack equal arrays differently.
        return _arrays_agree(stored, fresh, 0 if exactly else ROUNDING)
    if not exactly and stored.suffix == ".tex":
        return latex_agrees(*(path.read_text("utf-8", "replace") for path in (stored, fresh)))
    return not exactly and stored.suffix == ".csv" and tables_agree(stored, fresh)


def first_difference(
    published: pd.DataFrame,
    fresh: pd.DataFrame,
    keys: list[str],
    limits: Mapping[str, tuple[float, float]],
) -> str:
    """Of the fresh rows from the published ones, in words. Empty if there is none.

    `limits` gives the relative and the absolute tolerance of each column that is compared.
    """
    # A column that is empty in these rows would not merge with text.
    fresh = fresh.astype({key: published[key].dtype for key in keys if fresh[key].isna().all()})
    mixed = [k for k in keys if {fresh[k].dtype.kind, published[k].dtype.kind} == {"i", "f"}]
    fresh, published = (rows.astype(dict.fromkeys(mixed, float)) for rows in (fresh, published))
    both = fresh.merge(published, "left", keys, suffixes=("", " published"), indicator=True)
    for name in (name for name in limits if name not in keys):
        agree = np.isclose(both[f"{name} published"], both[name], *limits[name], equal_nan=True)
        for _, row in both[~agree | (both["_merge"] != "both")].iterrows():
            place = ", ".join(f"{key} {row[key]}" for key in keys if pd.notna(row[key]))
            found = f"{row[f'{name} published']:.8g}" if row["_merge"] == "both" else "missing"
            return f"at {place}, {name} is {found} and comes out as {row[name]:.8g}"
    return ""
