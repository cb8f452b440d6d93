"""Checks on what a user's approximation returns, before a kernel reads it without any."""

import numpy as np

from aifa.approximations.protocols import FinitePrior
from aifa.exceptions import FitError


def check_log_sizes(prior: FinitePrior, method: str, log_sizes: np.ndarray) -> None:
    if np.shape(log_sizes) != (prior.atoms,) or not log_sizes.max() <= 0:
        name = f"{type(prior).__name__}.{method}"
        raise FitError(f"{name} must give {prior.atoms} logarithms of numbers from 0 to 1")
