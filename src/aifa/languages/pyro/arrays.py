"""The formulas' operations in torch. They work in float64, whatever the model's precision."""

import math

import torch

from aifa.languages.formulas.arrays import Arrays
from aifa.numerics.elementwise import Numeric, softplus


class TorchArrays(Arrays):
    def __init__(self, device: torch.device) -> None:
        super().__init__(torch, torch.special)
        self._device = device

    def array(self, value: Numeric) -> torch.Tensor:
        # A trace would take `as_tensor` of a tensor for a constant.
        if torch.is_tensor(value):
            return value.double()
        return torch.tensor(value, dtype=torch.float64, device=self._device)

    def clip(self, x: Numeric, low: float = -math.inf, high: float = math.inf) -> torch.Tensor:
        return x.clamp(low, high)

    def softplus(self, x: Numeric) -> torch.Tensor:
        return softplus(x)

    def largest(self, x: Numeric) -> torch.Tensor:
        return x.detach().amax(-1, keepdim=True)

    def reverse(self, x: Numeric) -> torch.Tensor:
        return x.flip(-1)

    def rank(self, knots: Numeric, at: Numeric) -> torch.Tensor:
        if knots.ndim > 1:
            return super().rank(knots, at)
        return torch.searchsorted(knots.detach(), at.detach().contiguous(), right=True)

    def take_along(self, table: Numeric, index: Numeric) -> torch.Tensor:
        return torch.take_along_dim(table, index, -1)
