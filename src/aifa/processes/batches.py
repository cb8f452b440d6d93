"""Processes whose parameters are torch tensors, taken apart into plain ones for quadrature."""

import dataclasses
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import torch

from aifa.numerics import quadrature
from aifa.numerics.densities import Numerical


def tensor_parameters(process: Any) -> dict[str, torch.Tensor]:
    values = {field.name: getattr(process, field.name) for field in dataclasses.fields(process)}
    return {name: value for name, value in values.items() if torch.is_tensor(value)}


def batch_shape(process: Any) -> torch.Size:
    return torch.broadcast_shapes(*(value.shape for value in tensor_parameters(process).values()))


def members(process: Any) -> list[Any]:
    """One process with float parameters for each element of the batch, in row order."""
    tensors = tensor_parameters(process)
    if not tensors:
        return [process]
    columns = [column.flatten().tolist() for column in torch.broadcast_tensors(*tensors.values())]
    rows = zip(*columns, strict=True)
    return [dataclasses.replace(process, **dict(zip(tensors, row, strict=True))) for row in rows]


def differentiable_log_normaliser(process: Any, density: Callable[[Any], Numerical]) -> Any:
    """Nodes are placed at the parameters' present values, and the sum over them is in torch."""
    tensors = tensor_parameters(process)
    edges = reduce(np.union1d, (density(member).edges for member in members(process)))
    like = next(iter(tensors.values())).double()
    column = (-1, *[1] * len(batch_shape(process)))
    nodes, log_weights = (
        like.new_tensor(values).reshape(column)
        for values in quadrature.nodes_and_log_weights(edges)
    )
    if any(value.dtype != torch.float64 for value in tensors.values()):
        process = dataclasses.replace(process, **{k: v.double() for k, v in tensors.items()})
    return torch.logsumexp(density(process).log_integrand(nodes) + log_weights, 0)
