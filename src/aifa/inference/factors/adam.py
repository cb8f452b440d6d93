"""Adam for a batch of trials. Each parameter of each trial is clipped on its own."""

import numpy as np
import torch

from aifa.inference.factors.schedule import BETAS, CLIP, DECAY, EPSILON, coasting_distances


def _clipping(norms: torch.Tensor) -> torch.Tensor:
    return (CLIP / (norms + 1e-6)).clamp(max=1)


def _update(values: torch.Tensor, gradient: torch.Tensor, rate: float, step: int) -> None:
    """`values` stacks the parameter and its two moments."""
    parameter, first, second = values
    first.lerp_(gradient, 1 - BETAS[0])
    second.lerp_(gradient.square(), 1 - BETAS[1])
    spread = (second / (1 - BETAS[1] ** step)).sqrt_().add_(EPSILON)
    parameter.addcdiv_(first, spread, value=-rate / (1 - BETAS[0] ** step))


class JoinedAdam:
    """Several parameters side by side in one trials × values tensor, to spare calls."""

    def __init__(self, parameters: list[torch.Tensor], rate: float) -> None:
        self._shapes, self._rate = [p.shape for p in parameters], rate
        self._lengths = [p[0].numel() for p in parameters]
        joined = torch.cat([p.flatten(1) for p in parameters], 1)
        self.values = torch.stack([joined, 0 * joined, 0 * joined])
        self._owners = joined.new_tensor(np.repeat(np.eye(len(parameters)), self._lengths, 0))

    def split(self, joined: torch.Tensor) -> list[torch.Tensor]:
        parts = zip(joined.split(self._lengths, 1), self._shapes, strict=True)
        return [part.reshape(shape) for part, shape in parts]

    def step(self, gradient: torch.Tensor, step: int) -> None:
        factors = _clipping((gradient.square() @ self._owners).sqrt()) @ self._owners.T
        _update(self.values, gradient * factors, self._rate, step)


class RowAdam:
    """Adam over a large table of which a step touches few rows. The others coast."""

    def __init__(self, table: torch.Tensor, rate: float, steps: int) -> None:
        self.values, self._rate = torch.stack([table, 0 * table, 0 * table]), rate
        self.visited = np.zeros(len(table), np.int64)
        self._drift = coasting_distances(steps)

    def fetch(self, rows: np.ndarray, step: int) -> torch.Tensor:
        """The rows and their moments as they stand after `step` steps."""
        idle = step - self.visited[rows]
        drift = self._drift[self.visited[rows]] - DECAY**idle * self._drift[step]
        scales = np.array([self._rate * drift, BETAS[0] ** idle, BETAS[1] ** idle])
        # Subnormal moments would slow every later operation.
        factors = self.values.new_tensor(np.where(scales < 1e-15, 0, scales)[:, :, None])
        values = self.values.index_select(1, torch.as_tensor(rows, device=self.values.device))
        values[0] -= factors[0] * values[1] / (values[2].sqrt() + EPSILON)
        values[1:] *= factors[1:]
        return values

    def step(
        self, rows: np.ndarray, values: torch.Tensor, gradient: torch.Tensor, step: int
    ) -> None:
        """`gradient` is trials × rows × columns, for the `values` that `fetch` gave."""
        clipped = gradient * _clipping(torch.linalg.vector_norm(gradient, dim=(1, 2), keepdim=True))
        _update(values, clipped.flatten(0, 1), self._rate, step)
        self.values.index_copy_(1, torch.as_tensor(rows, device=values.device), values)
        self.visited[rows] = step
