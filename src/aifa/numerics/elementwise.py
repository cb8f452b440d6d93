"""Functions that take floats, NumPy arrays or torch tensors, so a formula is written once.

Each branch of a `where` gets a clipped argument: an infinity in the unused branch would still turn
a torch gradient into NaN.
"""

import math
import sys
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from scipy import special

Numeric: TypeAlias = Any
"""A float, a NumPy array or a torch tensor.

A formula gives back the widest kind that it was given, and its arguments may be of different kinds.
A union cannot say that: every operation on one would need a check of the kind first.
"""

# Below this, exp(x) is lost beside 1 in float64.
_NEGLIGIBLE = -37.0
_ARRAY_KINDS = (
    ("torch", "Tensor", "torch"),
    ("jax", "Array", "JAX"),
    ("pytensor.graph.basic", "Variable", "PyTensor"),
)


def is_tensor(value: object) -> bool:
    return hasattr(value, "requires_grad")


def is_symbolic(value: object) -> bool:
    """Whether JAX or PyTensor is building a program from it, so that it has no value yet."""
    return library_of(value) == "PyTensor" or (
        library_of(value) == "JAX" and isinstance(value, sys.modules["jax.core"].Tracer)
    )


def library_of(value: object) -> str | None:
    """The array library of a probabilistic language that the value belongs to, if any."""
    if isinstance(value, int | float | np.ndarray):
        return None
    for module, kind, name in _ARRAY_KINDS:
        if isinstance(value, getattr(sys.modules.get(module), kind, ())):
            return name
    return None


def to_numpy(value: Numeric) -> np.ndarray:
    return np.asarray(value.detach().cpu() if is_tensor(value) else value, dtype=np.float64)


def _either(method: str, function: Callable[[Numeric], Numeric]) -> Callable[[Numeric], Numeric]:
    def apply(x: Numeric) -> Numeric:
        if is_tensor(x):
            return getattr(x, method)()
        with np.errstate(divide="ignore", over="ignore"):
            return function(x)

    return apply


log = _either("log", np.log)
exp = _either("exp", np.exp)
log1p = _either("log1p", np.log1p)
expm1 = _either("expm1", np.expm1)
log_gamma = _either("lgamma", special.gammaln)


def clip(x: Numeric, low: float | None = None, high: float | None = None) -> Numeric:
    return x.clamp(low, high) if is_tensor(x) else np.clip(x, low, high)


def where(condition: Numeric, chosen: Numeric, otherwise: Numeric) -> Numeric:
    if is_tensor(condition):
        import torch

        return torch.where(condition, chosen, otherwise)
    return np.where(condition, chosen, otherwise)


def log_beta(a: Numeric, b: Numeric) -> Numeric:
    if is_tensor(a) or is_tensor(b):
        return log_gamma(a) + log_gamma(b) - log_gamma(a + b)
    return special.betaln(a, b)


def softplus(x: Numeric) -> Numeric:
    """log(1 + eˣ)."""
    return x.logaddexp(x.new_zeros(())) if is_tensor(x) else np.logaddexp(x, 0.0)


def log_softplus(x: Numeric) -> Numeric:
    return where(x < _NEGLIGIBLE, x, log(softplus(clip(x, _NEGLIGIBLE))))


def log1mexp(x: Numeric) -> Numeric:
    """log(1 − eˣ) for x ≤ 0."""
    half = -math.log(2)
    return where(x > half, log(-expm1(clip(x, half))), log1p(-exp(clip(x, None, half))))


def log_hit_probability(log_rate: Numeric) -> Numeric:
    """log(1 − exp(−rate)): the log chance that a Poisson count is not zero."""
    inner = log1mexp(-exp(clip(log_rate, _NEGLIGIBLE, 6.0)))
    return where(log_rate < _NEGLIGIBLE, log_rate, inner)


def log_rising(x: float | np.ndarray, steps: float | np.ndarray) -> np.ndarray:
    """log Γ(x + steps) − log Γ(x), without the cancellation of two huge terms. NumPy only."""
    large = np.maximum(x, 1e3)
    stirling = (large - 0.5) * np.log1p(steps / large) + steps * (np.log(large + steps) - 1)
    stirling -= steps / (12 * large * (large + steps))
    return np.where(x >= 1e3, stirling, special.gammaln(x + steps) - special.gammaln(x))
