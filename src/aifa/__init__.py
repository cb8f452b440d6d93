"""Finite approximations to Bayesian nonparametric priors: a library and a benchmark."""

from aifa.exceptions import FitError, InputError

__all__ = ["FitError", "InputError"]
