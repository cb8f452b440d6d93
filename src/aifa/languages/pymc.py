"""The priors in PyMC. This module imports PyTensor."""

from functools import partial

import numpy as np
import pymc
import pytensor
import pytensor.tensor as pt

from aifa.exceptions import InputError
from aifa.languages.formulas.arrays import NUMPY, Arrays
from aifa.languages.formulas.sites import Breaks, Formula
from aifa.numerics.densities import draw_log_gamma
from aifa.numerics.elementwise import Numeric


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


def _break_values(name: str, formula: Breaks) -> pt.TensorVariable:
    """PyMC hands each function the parameters anew. It reads the length from the shapes a and b."""

    def log_density(value: Numeric, a: Numeric, b: Numeric, *process: Numeric) -> Numeric:
        return Breaks(formula.atoms, *process).log_density(PYTENSOR, value, a, b)

    def draw(
        a: Numeric, b: Numeric, *process: Numeric, rng: np.random.Generator, size: Numeric
    ) -> Numeric:
        return Breaks(formula.atoms, *process).draw(NUMPY, partial(draw_log_gamma, rng), a, b)

    return pymc.CustomDist(
        name,
        *formula.shapes(PYTENSOR),
        *map(PYTENSOR.array, formula.parameters.values()),
        logp=log_density,
        random=draw,
        support_point=lambda *_: PYTENSOR.array(np.zeros(formula.length)),
        signature="(n),(n),(),()->(n)",
        shape=formula.length,
    )


def sample_log_sizes(name: str, formula: Formula) -> pt.TensorVariable:
    formula.check_library("pymc_log_sizes", "PyTensor")
    for parameter, value in formula.parameters.items():
        if getattr(value, "ndim", 0):
            raise InputError(
                f"pymc_log_sizes needs one number as the {parameter}, not an array; "
                "call it once for each group"
            )
    if isinstance(formula, Breaks):
        values = _break_values(f"{name}_standardised", formula)
    else:
        values = getattr(pymc, formula.law)(f"{name}_standardised", 0, 1, shape=formula.length)
    return pymc.Deterministic(name, formula.log_sizes(PYTENSOR, values))
