"""An IFA's atom size as a Pyro distribution."""

import dataclasses
import math
from typing import Any

import numpy as np
import torch
from pyro.distributions import TorchDistribution, constraints

from aifa.processes.batches import batch_shape, members, tensor_parameters
from aifa.processes.ranges import Range


def _constraint(allowed: Range) -> Any:
    if math.isfinite(allowed.high):
        return constraints.half_open_interval(allowed.low, allowed.high)
    lower = constraints.greater_than_eq if allowed.includes_low else constraints.greater_than
    return lower(allowed.low)


class AtomSize(TorchDistribution):
    """θ ~ ν_K. Tensor parameters of the process give the batch shape, and get gradients.

    Draws are clamped to the smallest normal float; the approximation's `draw` has exact logs.
    """

    def __init__(self, approximation: Any, shape: torch.Size | None = None) -> None:
        self.approximation = approximation
        process = approximation.process
        self._like = next(iter(tensor_parameters(process).values()), None)
        # The process has checked its parameters; torch would check them again on every step.
        super().__init__(batch_shape(process) if shape is None else shape, validate_args=False)

    @property
    def arg_constraints(self) -> dict[str, Any]:
        ranges = self.approximation.process.ranges
        return {name: _constraint(allowed) for name, allowed in ranges.items()}

    @property
    def support(self) -> Any:
        upper = self.approximation.process.upper
        return constraints.positive if math.isinf(upper) else constraints.interval(0.0, upper)

    def __repr__(self) -> str:
        return f"AtomSize({self.approximation})"

    def expand(self, batch_shape: Any, _instance: Any = None) -> "AtomSize":
        return AtomSize(self.approximation, torch.broadcast_shapes(self.batch_shape, batch_shape))

    def log_prob(self, value: torch.Tensor) -> torch.Tensor:
        # Float64, because c/K − 1 rounds to −1 in float32.
        log_sizes = value.double().clamp(min=torch.finfo(torch.float64).tiny).log()
        density = self.approximation.log_density(log_sizes).masked_fill(value < 0, -math.inf)
        shape = torch.broadcast_shapes(density.shape, self.batch_shape)
        return density.to(value.dtype).expand(shape)

    def sample(self, sample_shape: Any = ()) -> torch.Tensor:
        process = self.approximation.process
        rng = np.random.default_rng(int(torch.randint(2**62, (), device="cpu")))
        plain, own = members(process), tuple(batch_shape(process))
        index = np.broadcast_to(
            np.arange(len(plain)).reshape(own), (*sample_shape, *self.batch_shape)
        )
        logs = np.empty(index.shape)
        for number, member in enumerate(plain):
            one = self.approximation
            if member is not process:
                one = dataclasses.replace(one, process=member)
            logs[index == number] = one.draw(rng, int((index == number).sum()))
        like = torch.empty(()) if self._like is None else self._like
        limits = torch.finfo(like.dtype)
        highest = min(process.upper * (1 - limits.eps), limits.max)
        return like.new_tensor(logs).exp().clamp(limits.tiny, highest)
