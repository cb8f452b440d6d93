"""Gamma and beta variables of any shape, however small, by the log odds of their quantiles.

A size θ has the hazard h, which is θ itself for a gamma variable and −log(1 − θ) for a beta one.
Both densities fall as exp(−bh), so the tables are in log h.
"""

import math

import numpy as np

from aifa.languages.formulas import tables
from aifa.languages.formulas.arrays import Arrays
from aifa.languages.formulas.tables import Curve
from aifa.numerics.elementwise import Numeric

_KNOTS = tables.comb((-15, -9, 4), (-9, -5, 5), (-5, -2, 8), (-2, 1, 15), (1, 3.8, 30))
_PIECES = len(_KNOTS) - 1
# The gradient of log θ holds the shape's power −2, which must fit in single precision.
LEAST_SHAPE = 1e-12
# Beyond this normal score, erfc gives way to its asymptote.
_FAR = 10.0


def log_size_over_hazard(xp: Arrays, log_hazards: Numeric) -> Numeric:
    """log(θ/h) for θ = 1 − exp(−h)."""
    held = xp.clip(log_hazards, -25.0, 4.0)
    return xp.log(-xp.expm1(-xp.exp(held))) - held - xp.clip(log_hazards - 4.0, 0.0)


def log_size_of_hazard(xp: Arrays, log_hazards: Numeric) -> Numeric:
    """log θ. It stays below 0, so that log(1 − θ) is finite."""
    near_one = xp.log1p(-xp.exp(-xp.exp(xp.clip(log_hazards, 0.0, 4.4))))
    return xp.where(log_hazards > 0, near_one, log_hazards + log_size_over_hazard(xp, log_hazards))


def normal_odds(xp: Arrays, scores: Numeric) -> Numeric:
    """The log odds of the standard normal distribution function."""
    held = xp.clip(scores, -_FAR, _FAR)
    odds = xp.log(xp.erfc(-held / math.sqrt(2))) - xp.log(xp.erfc(held / math.sqrt(2)))
    far = xp.clip(abs(scores), _FAR)
    return odds + held / _FAR * ((far**2 - _FAR**2) / 2 + xp.log(far / _FAR))


def gumbel_odds(xp: Arrays, scores: Numeric) -> Numeric:
    """The log odds of the standard Gumbel distribution function, exp(−e^(−score))."""
    return scores - xp.exp(xp.clip(-scores, high=30.0)) - log_size_over_hazard(xp, -scores)


def _pieces(xp: Arrays, sharpness: Numeric) -> tuple[Numeric, Numeric, Numeric]:
    """Starts, widths and points about the peak, which narrows as the shape grows."""
    unit = 1 / xp.sqrt(1 + sharpness / 4)
    starts, widths = unit * xp.array(_KNOTS[:-1]), unit * xp.array(np.diff(_KNOTS))
    return starts, widths, tables.points_in(xp, starts, widths)


def _gamma_table(xp: Arrays, shape: Numeric) -> Curve:
    starts, widths, points = _pieces(xp, shape)
    logs = shape * (points - xp.expm1(points)) - xp.expm1(points)
    return tables.quantiles(xp, starts, widths, logs, _PIECES, xp.clip(shape, LEAST_SHAPE))


def log_gamma_variable(xp: Arrays, shape: Numeric, odds: Numeric) -> Numeric:
    """log G for G ~ Gamma(shape, 1)."""
    table, shape = tables.tabulate(xp, _gamma_table, shape), xp.column(shape)
    return xp.log1p(shape) + tables.quantile_at(xp, table, xp.clip(shape, LEAST_SHAPE), odds)


def _beta_table(xp: Arrays, a: Numeric, b: Numeric) -> Curve:
    starts, widths, points = _pieces(xp, a * b / (a + b))
    peak = 1 / b + xp.log1p(a / b)
    bend = log_size_over_hazard(xp, points + xp.log(peak))
    logs = a * points - b * peak * xp.expm1(points) + (a - 1) * bend
    power = xp.clip(a, LEAST_SHAPE)
    return tables.quantiles(xp, starts + xp.log(peak), widths, logs, _PIECES, power)


def log_beta_variable(xp: Arrays, a: Numeric, b: Numeric, odds: Numeric) -> Numeric:
    """log B for B ~ Beta(a, b)."""
    table, power = tables.tabulate(xp, _beta_table, a, b), xp.clip(xp.column(a), LEAST_SHAPE)
    return log_size_of_hazard(xp, tables.quantile_at(xp, table, power, odds))
