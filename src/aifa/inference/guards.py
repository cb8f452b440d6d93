"""Checks on what a user's approximation returns, before a kernel reads it without any."""

from typing import Any

import numpy as np

from aifa.exceptions import FitError


def check_log_sizes(prior: Any, method: str, log_sizes: Any) -> None:
    if np.shape(log_sizes) != (prior.atoms,) or not log_sizes.max() <= 0:
        name = f"{type(prior).__name__}.{method}"
        raise FitError(f"{name} must give {prior.atoms} logarithms of numbers from 0 to 1")
