"""The priors in PyMC. This module imports PyTensor."""

import numpy as np
import pymc
import pytensor
import pytensor.tensor as pt

from aifa.exceptions import InputError
from aifa.languages.formulas.arrays import Arrays
from aifa.languages.formulas.base import Formula
from aifa.numerics.elementwise import Numeric
from aifa.processes.parameters import replaced


class _PyTensor(Arrays):
    def array(self, value: Numeric) -> pt.TensorVariable:
        return pt.as_tensor_variable(value).astype(pytensor.config.floatX)

    def clip(self, x: Numeric, low: float = -np.inf, high: float = np.inf) -> pt.TensorVariable:
        x = x if low == -np.inf else pt.maximum(x, low)
        return x if high == np.inf else pt.minimum(x, high)

    def softplus(self, x: Numeric) -> pt.TensorVariable:
        return pt.softplus(x)

    def largest(self, x: Numeric) -> pt.TensorVariable:
        return pytensor.gradient.disconnected_grad(super().largest(x))


PYTENSOR = _PyTensor(pt, pt)


class _Noise:
    """PyMC's own variables, so that every backend can draw from the prior."""

    def log_gamma(self, shapes: Numeric) -> pt.TensorVariable:
        boosted = pt.log(pymc.Gamma.dist(shapes + 1, 1.0))
        return boosted - pymc.Exponential.dist(pt.ones_like(shapes)) / shapes

    def standard(self, law: str, length: int) -> pt.TensorVariable:
        return getattr(pymc, law).dist(0.0, 1.0, shape=length)


def _values(name: str, formula: Formula) -> pt.TensorVariable:
    """PyMC hands each function the variables anew, and may add the size after them."""

    def at(given: tuple[Numeric, ...]) -> Formula:
        return replaced(formula, **dict(zip(formula.variables, given, strict=False)))

    return pymc.CustomDist(
        name,
        *map(PYTENSOR.array, formula.variables.values()),
        dist=lambda *given: pt.specify_shape(at(given).draw(PYTENSOR, _Noise()), formula.length),
        logp=lambda value, *given: at(given).log_density(PYTENSOR, value),
        support_point=lambda *_: PYTENSOR.array(np.zeros(formula.length)),
        signature=f"{','.join(['()'] * len(formula.variables))}->(n)",
    )


def sample_log_sizes(
    name: str, formula: Formula, dims: str | tuple[str] | None
) -> pt.TensorVariable:
    formula.check_library("pymc_log_sizes", "PyTensor")
    for parameter, value in formula.parameters.items():
        if getattr(value, "ndim", 0):
            raise InputError(
                f"pymc_log_sizes needs one number as the {parameter}, not an array; "
                "call it once for each group"
            )
    values = _values(f"{name}_standardised", formula)
    return pymc.Deterministic(name, formula.log_sizes(PYTENSOR, values), dims=dims)
