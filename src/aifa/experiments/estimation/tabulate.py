"""The estimation tables."""

from pathlib import Path

import numpy as np
import pandas as pd

from aifa.data.storage import read_arrays
from aifa.harness.trials import read_trials

GRID_POINT = ["sweep", "truth", "approximation"]
_CURVES = ["approximation", "truth", "discount", "exact", "aifa", "quadrature"]
_BAND = {"monte_carlo_low": 0.025, "monte_carlo": 0.5, "monte_carlo_high": 0.975}


def estimates_table(fits: list[Path], trials: int) -> pd.DataFrame:
    estimates = pd.DataFrame(read_trials(fits, trials)).rename(
        columns={"headline": "log_likelihood"}
    )
    estimates["estimate"] = [getattr(row, row.sweep.split()[0]) for row in estimates.itertuples()]
    return estimates


def of_curves(likelihoods: list[Path]) -> dict[str, pd.DataFrame]:
    curves, minimisers, unused = [], [], []
    for arrays in map(read_arrays, likelihoods):
        band = {name: np.quantile(arrays["monte_carlo"], q, axis=0) for name, q in _BAND.items()}
        columns = {name: arrays[name].tolist() for name in _CURVES} | band
        curves += pd.DataFrame(columns).to_dict("records")
        best = arrays["discount"][arrays["quadrature"].argmin()]
        picked = arrays["discount"][arrays["monte_carlo"].argmin(axis=1)]
        name = str(arrays["approximation"])
        minimisers += [(name, n, d, best) for n, d in enumerate(picked, 1)]
        unused.append((name, float(arrays["unused"]), float(arrays["unused_by_default"])))
    return {
        "curves": pd.DataFrame(curves, columns=[*_CURVES, *_BAND]),
        "quadrature": pd.DataFrame(unused, columns=["approximation", "ours", "default"]),
        "minimisers": pd.DataFrame(
            minimisers, columns=["approximation", "batch", "monte_carlo", "quadrature"]
        ),
    }


def summary_table(estimates: pd.DataFrame) -> pd.DataFrame:
    summary = estimates.groupby(GRID_POINT, sort=False)["estimate"].agg(
        trials="size",
        low=lambda e: e.quantile(0.2),
        median="median",
        high=lambda e: e.quantile(0.8),
    )
    return summary.reset_index()


def tabulate(fits: list[Path], likelihoods: list[Path], trials: int) -> dict[str, pd.DataFrame]:
    estimates = estimates_table(fits, trials)
    return {"summary": summary_table(estimates), "estimates": estimates, **of_curves(likelihoods)}
