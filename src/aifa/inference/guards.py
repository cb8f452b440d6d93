"""Checks on what a user's approximation returns, before a kernel reads it without any."""

import numpy as np

from aifa.approximations.protocols import FinitePrior, has_dust
from aifa.exceptions import FitError


def check_log_sizes(prior: FinitePrior, method: str, log_sizes: np.ndarray) -> None:
    """Any dust comes last. It is a rate, and may be above 1."""
    length = prior.atoms + has_dust(prior)
    if np.shape(log_sizes) != (length,) or not log_sizes[: prior.atoms].max() <= 0:
        name = f"{type(prior).__name__}.{method}"
        raise FitError(f"{name} must give {length} logarithms of numbers from 0 to 1")
