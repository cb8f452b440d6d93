"""Processes whose parameters are torch tensors, taken apart into plain ones for quadrature.

This module imports torch, so it is loaded only once a tensor has been met.
"""

from collections.abc import Callable
from functools import reduce
from typing import TypeVar

import numpy as np
import torch
from numpy.typing import ArrayLike

from aifa.exceptions import InputError
from aifa.numerics import quadrature
from aifa.numerics.densities import Numerical
from aifa.numerics.quadrature import Array
from aifa.processes.parameters import refuse_draws, replaced
from aifa.processes.ranges import Checked

OneProcess = TypeVar("OneProcess", bound=Checked)
OnePrior = TypeVar("OnePrior")


def tensor_parameters(process: Checked) -> dict[str, torch.Tensor]:
    refuse_draws(process, "Pyro, unless it is given a tensor,")
    return {name: value for name, value in vars(process).items() if torch.is_tensor(value)}


def batch_shape(process: Checked) -> torch.Size:
    shapes = [value.shape for value in tensor_parameters(process).values()]
    return torch.broadcast_shapes(*shapes) if shapes else torch.Size()


def members(process: OneProcess) -> list[OneProcess]:
    """One process with float parameters for each element of the batch, in row order."""
    tensors = tensor_parameters(process)
    if not tensors:
        return [process]
    columns = [column.flatten().tolist() for column in torch.broadcast_tensors(*tensors.values())]
    rows = zip(*columns, strict=True)
    return [replaced(process, **dict(zip(tensors, row, strict=True))) for row in rows]


def tensor_members(process: OneProcess) -> list[OneProcess]:
    """The same, but each keeps its element of the tensors, and so its gradient."""
    tensors = tensor_parameters(process)
    if not any(value.dim() for value in tensors.values()):
        return [process]
    rows = zip(
        *(column.flatten() for column in torch.broadcast_tensors(*tensors.values())), strict=True
    )
    return [replaced(process, **dict(zip(tensors, row, strict=True))) for row in rows]


def with_process(approximation: OnePrior, process: Checked) -> OnePrior:
    if process is getattr(approximation, "process", None):
        return approximation
    return replaced(approximation, process=process)


def batched(process: Checked, values: ArrayLike | torch.Tensor) -> torch.Tensor:
    """One number for each of `members`, in the batch's shape."""
    return as_double(process, values).reshape(batch_shape(process))


def as_double(process: Checked, values: ArrayLike | torch.Tensor) -> torch.Tensor:
    like = next(iter(tensor_parameters(process).values()), None)
    return torch.as_tensor(
        values, dtype=torch.float64, device=None if like is None else like.device
    )


def in_double(process: OneProcess) -> OneProcess:
    """Float32 would round c/K − 1 to −1, and K multiplies every such error."""
    tensors = tensor_parameters(process)
    if all(value.dtype == torch.float64 for value in tensors.values()):
        return process
    return replaced(process, **{name: t.double() for name, t in tensors.items()})


def refuse_tracing(what: str) -> None:
    if torch.jit.is_tracing():
        raise InputError(
            f"{what} cannot be compiled: a trace would freeze the part that NumPy computes. "
            "Use jit_compile=False, and an ELBO whose name does not start with Jit"
        )


def log_integral(process: Checked, density: Numerical, edges: Array) -> torch.Tensor:
    """Over panels that were placed beforehand, for a density with the process's batch shape."""
    column = (-1, *[1] * len(batch_shape(process)))
    nodes, log_weights = (
        as_double(process, values).reshape(column)
        for values in quadrature.nodes_and_log_weights(edges)
    )
    return torch.logsumexp(density.log_integrand(nodes) + log_weights, 0)


def differentiable_log_normaliser(
    process: OneProcess, density: Callable[[OneProcess], Numerical]
) -> torch.Tensor:
    """Nodes are placed at the parameters' present values, and the sum over them is in torch."""
    edges = reduce(np.union1d, (density(member).edges for member in members(process)))
    if torch.jit.is_tracing():
        # A trace keeps its nodes, so they must serve every later value too.
        edges = np.union1d(edges, np.arange(-40, 40, 0.25))
    return log_integral(process, density(in_double(process)), edges)
