"""What changes when a process's parameters are torch tensors. It does not import torch."""

import dataclasses
from collections.abc import Callable
from functools import wraps
from typing import TypeVar, cast

import numpy as np

from aifa.exceptions import InputError
from aifa.numerics.elementwise import Numeric, is_symbolic, is_tensor

Method = TypeVar("Method", bound=Callable[..., object])
Owner = TypeVar("Owner")


def replaced(owner: Owner, **changes: object) -> Owner:
    """A copy with some fields changed. Every process and approximation is a dataclass."""
    return dataclasses.replace(owner, **changes)  # type: ignore[type-var]


def has_tensors(owner: object) -> bool:
    """Of a process, or of something that holds one."""
    values = getattr(getattr(owner, "process", owner), "__dict__", {}).values()
    return any(map(is_tensor, values))


def refuse_draws(owner: object, use: str) -> None:
    """Of a process whose parameters are NumPy arrays, or of something that holds one."""
    process = getattr(owner, "process", owner)
    for name in getattr(process, "ranges", ()):
        if is_symbolic(getattr(process, name)):
            raise InputError(
                f"{use} works in NumPy, and needs a number as the {name}, not a random variable; "
                "numpyro_log_sizes and pymc_log_sizes take one"
            )
        if type(getattr(process, name)) is np.ndarray and getattr(process, "takes_draws", False):
            raise InputError(
                f"{use} needs one number as the {name}, not an array; check_fit and choose_atoms "
                "take draws"
            )


def with_floats(owner: Owner, use: str) -> Owner:
    """The same with floats for its tensors, which must be single numbers without gradients."""
    refuse_draws(owner, use)
    if not has_tensors(owner):
        return owner
    if hasattr(owner, "process"):
        return replaced(owner, process=with_floats(owner.process, use))
    tensors = {name: value for name, value in vars(owner).items() if is_tensor(value)}
    for name, value in tensors.items():
        if value.requires_grad or value.numel() != 1:
            raise InputError(
                f"{use} works in NumPy, and needs one number without a gradient as {name}; "
                "pyro_log_sizes, pyro_counts and to_pyro take any tensor"
            )
    return replaced(owner, **{name: value.item() for name, value in tensors.items()})


def on_floats(method: Method) -> Method:
    """For a method that works in NumPy."""

    @wraps(method)
    def call(self: object, *arguments: object, **options: object) -> object:
        return method(with_floats(self, method.__name__), *arguments, **options)

    return cast(Method, call)


class cached_unless_tensor:
    """A cached property. A tensor is never kept: its graph, and its inputs, go stale."""

    def __init__(self, compute: Callable[..., Numeric]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> Numeric:
        if instance is None:
            return self
        value = self._compute(instance)
        if not is_tensor(value):
            vars(instance)[self._compute.__name__] = value
        return value
