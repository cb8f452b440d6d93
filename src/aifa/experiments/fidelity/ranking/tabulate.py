"""The ranking's tables: mean distances over the data sets, and the atoms that they call for."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from aifa.harness.packed_tables import unpack

CURVE = ["prior", "observations", "approximation"]
POINT = ["prior", "approximation", "atoms", "observations"]


def _interval(values: pd.Series) -> tuple[float, float, float]:
    """The mean, and its 95% interval."""
    mean, reach = values.mean(), stdtrit(values.count() - 1, 0.975) * values.sem()
    return mean, mean - reach, mean + reach


def _distance(values: pd.Series, degenerate: pd.Series) -> tuple[float, float, float]:
    """Degenerate weights understate a distance, so the upper end takes those sets to be at 1."""
    mean, low, high = _interval(values)
    high = np.maximum(high, _interval(values.mask(degenerate, 1.0))[2])
    return mean, np.maximum(low, 0), np.minimum(high, 1)


def _row(sets: pd.DataFrame) -> dict[str, float]:
    degenerate, whole = sets["method"] == "degenerate", sets["allocation_distance"]
    # A mean over the other sets would leave out those on which the prior does worst.
    gaps = sets["predictive_gap"] * (np.nan if sets["predictive_gap"].hasnans else 1)
    intervals = {
        ("distance", "low", "high"): _distance(sets["distance"], degenerate),
        ("allocation_distance", "allocation_low", "allocation_high"): _distance(whole, degenerate),
        ("predictive_gap", "predictive_low", "predictive_high"): _interval(gaps),
    }
    return {
        "data_sets": len(sets),
        **{name: ends[i] for names, ends in intervals.items() for i, name in enumerate(names)},
        "allocation_simulated": whole[sets["simulated"]].mean(),
        "allocation_real": whole[~sets["simulated"]].mean(),
        "allocation_largest": whole.max(),
        "blocked": (sets["method"] == "blocked").sum(),
        "degenerate": degenerate.sum(),
        "not_mixed": (~sets["mixed"]).sum(),
    }


def ranking_table(fits: list[Path]) -> pd.DataFrame:
    points = pd.DataFrame(unpack(fits, "sets")).groupby(POINT, sort=False)
    return pd.DataFrame(dict(zip(POINT, key, strict=True)) | _row(sets) for key, sets in points)


def crossing(curve: pd.DataFrame, column: str, tolerance: float) -> float:
    """The K from which the curve stays within the tolerance, interpolated on log scales."""
    atoms, values = curve["atoms"].to_numpy(), curve[column].to_numpy()
    misses = np.flatnonzero(~(values <= tolerance))
    if not len(misses):
        return atoms[0]
    if (last := misses[-1]) == len(atoms) - 1:
        return np.nan
    above, below = np.log(np.maximum(values[last : last + 2], tolerance / 100))
    share = (above - math.log(tolerance)) / (above - below)
    return math.ceil(atoms[last] * (atoms[last + 1] / atoms[last]) ** share - 1e-6)


def _needs(ranking: pd.DataFrame, tolerance: float) -> Iterator[dict[str, object]]:
    columns = {
        "atoms": "allocation_distance",
        "atoms_low": "allocation_low",
        "atoms_high": "allocation_high",
        "atoms_for_count": "distance",
    }
    for key, curve in ranking.groupby(CURVE, sort=False):
        found = {name: crossing(curve, column, tolerance) for name, column in columns.items()}
        # The grid says nothing of the K below its first.
        if curve["allocation_low"].iloc[0] <= tolerance:
            found["atoms_low"] = 1
        yield dict(zip(CURVE, key, strict=True)) | {
            "rank": 1 if curve["allocation_distance"].notna().all() else np.nan,
            **found,
            "largest_tried": curve["atoms"].max(),
            "tolerance": tolerance,
        }


def atoms_needed(ranking: pd.DataFrame, tolerance: float) -> pd.DataFrame:
    """A rank is one more than the number of rivals whose interval of K lies wholly lower."""
    table = pd.DataFrame(_needs(ranking, tolerance))
    for _, rivals in table.dropna(subset="rank").groupby(CURVE[:2]):
        least = rivals["atoms_low"].fillna(rivals["largest_tried"] + 1)
        table.loc[rivals.index, "rank"] = [1 + (rivals["atoms_high"] < k).sum() for k in least]
    return table


def tabulate(fits: list[Path], tolerance: float) -> dict[str, pd.DataFrame]:
    ranking = ranking_table(fits)
    return {"ranking": ranking, "atoms": atoms_needed(ranking, tolerance)}
