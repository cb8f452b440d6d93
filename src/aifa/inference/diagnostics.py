"""What Markov chains say together: R-hat, effective sample sizes and errors, by ArviZ 0.x or 1.x.

Draws are chains × draws, or a single chain.
"""

import importlib
import os
import tempfile
import warnings
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from arviz import InferenceData


class Summary(NamedTuple):
    """Tables of the dispersion experiment take their columns' names from these."""

    tau_median: float
    tau_low: float
    tau_high: float
    r_hat: float
    ess: float


def _arviz() -> ModuleType:
    """ArviZ 0.23 writes a stamp to the user's cache on import, which may be read-only."""
    try:
        return importlib.import_module("arviz")
    except OSError:
        # macOS finds its cache by HOME.
        before = {name: os.environ.get(name) for name in ("XDG_CACHE_HOME", "HOME")}
        with tempfile.TemporaryDirectory() as folder:
            os.environ.update(dict.fromkeys(before, folder))
            try:
                return importlib.import_module("arviz")
            finally:
                for name, value in before.items():
                    if value is None:
                        del os.environ[name]
                    else:
                        os.environ[name] = value


def r_hat(draws: NDArray) -> float:
    """Rank-normalised and split. It is NaN for a single chain."""
    with warnings.catch_warnings(action="ignore"):
        return float(_arviz().rhat(np.atleast_2d(draws)))


def effective_draws(draws: NDArray) -> float:
    """The bulk effective sample size."""
    with warnings.catch_warnings(action="ignore"):
        return float(_arviz().ess(np.atleast_2d(draws)))


def standard_error(draws: NDArray) -> float:
    """The Monte Carlo error of the mean."""
    with warnings.catch_warnings(action="ignore"):
        return float(np.squeeze(_arviz().mcse(np.atleast_2d(draws))))


def summarise(draws: NDArray) -> Summary:
    """The median, the central 95% interval and the diagnostics."""
    quantiles = np.quantile(draws, [0.5, 0.025, 0.975]).tolist()
    return Summary._make([*quantiles, r_hat(draws), effective_draws(draws)])


def as_arviz(**posterior: NDArray) -> "InferenceData":
    """ArviZ's own container, which is an `xarray.DataTree` from 1.0 on."""
    with warnings.catch_warnings(action="ignore"):
        arviz = _arviz()
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(posterior=posterior)
        return arviz.from_dict({"posterior": posterior})
