"""The operations that the formulas ask of an array library.

Vectors lie along the last axis, and leading axes are a batch. A parameter is a column: it has a
last axis of length 1. Each branch of a `where` gets a clipped argument, since an infinity in the
unused branch would still turn a gradient into NaN.
"""

from collections.abc import Sequence
from types import ModuleType

import numpy as np
from scipy import special

from aifa.numerics.elementwise import Numeric


class Arrays:
    """For a library that spells things as NumPy and SciPy do. Others override what differs."""

    def __init__(self, module: ModuleType, functions: ModuleType) -> None:
        self.module = module
        self.exp, self.expm1, self.where = module.exp, module.expm1, module.where
        self.log, self.log1p, self.sqrt = module.log, module.log1p, module.sqrt
        self.erfc, self.log_gamma = functions.erfc, functions.gammaln

    def array(self, value: Numeric) -> Numeric:
        return self.module.asarray(value, dtype=float)

    def column(self, value: Numeric) -> Numeric:
        return self.array(value)[..., None]

    def clip(self, x: Numeric, low: float = -np.inf, high: float = np.inf) -> Numeric:
        return self.module.clip(x, low, high)

    def softplus(self, x: Numeric) -> Numeric:
        return self.module.logaddexp(x, 0.0)

    def total(self, x: Numeric) -> Numeric:
        return x.sum(axis=-1, keepdims=True)

    def largest(self, x: Numeric) -> Numeric:
        """It serves as a shift that cancels, so a library may leave out its gradient."""
        return x.max(axis=-1, keepdims=True)

    def running_total(self, x: Numeric) -> Numeric:
        return self.module.cumsum(x, axis=-1)

    def reverse(self, x: Numeric) -> Numeric:
        return x[..., ::-1]

    def join(self, parts: Sequence[Numeric]) -> Numeric:
        """End to end. The parts' batch shapes are broadcast."""
        if any(part.ndim > 1 for part in parts):
            batch = sum(self.module.zeros_like(part[..., :1]) for part in parts)
            parts = [part + batch for part in parts]
        return self.module.concatenate(parts, axis=-1)

    def rank(self, knots: Numeric, at: Numeric) -> Numeric:
        """How many of the rising knots lie at or below each point."""
        return (knots[..., None, :] <= at[..., None]).sum(axis=-1)

    def take(self, table: Numeric, index: Numeric) -> Numeric:
        if table.ndim == 1:
            return table[index]
        return self.take_along(table[(None,) * (index.ndim - table.ndim)], index)

    def take_along(self, table: Numeric, index: Numeric) -> Numeric:
        return self.module.take_along_axis(table, index, -1)

    def normalise(self, logs: Numeric) -> Numeric:
        logs = logs - self.largest(logs)
        return logs - self.log(self.total(self.exp(logs)))


NUMPY = Arrays(np, special)
