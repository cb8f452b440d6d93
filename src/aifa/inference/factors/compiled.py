"""Fitting one trial on the CPU, with the compiled kernel."""

import numpy as np
import torch
from numpy.typing import NDArray
from pyro.distributions import TorchDistribution

from aifa.exceptions import FitError
from aifa.inference.factors import kernel
from aifa.inference.factors.schedule import Schedule, coasting_distances
from aifa.inference.factors.start import Parameters
from aifa.numerics.aligned import aligned_zeros, round_up
from aifa.numerics.lanes import WIDTH

_TABLE_POINTS = 2**16


def slope_table(size_prior: TorchDistribution) -> kernel.Array:
    """The derivative of a size's log density in logit θ, at the kernel's points."""
    logits = torch.from_numpy(np.sinh(np.linspace(*kernel.TABLE_ENDS, _TABLE_POINTS)))
    logs = size_prior.log_prob(logits.requires_grad_().sigmoid())
    if not logs.requires_grad:
        return np.zeros(_TABLE_POINTS)
    return torch.autograd.grad(logs.sum(), logits)[0].numpy()


def fit(
    points: NDArray, start: Parameters, slopes: kernel.Array, seed: int, schedule: Schedule
) -> Parameters:
    """`slopes` is the prior's `slope_table`. The result is `svi.fit`'s, up to rounding."""
    *shared, logits = start
    atoms, ends = logits.shape[1], np.cumsum([0, *(field.size for field in shared)])
    joined, local = np.zeros((3, ends[-1])), aligned_zeros((len(points), 3, round_up(atoms, WIDTH)))
    joined[0], local[:, 0, :atoms] = np.concatenate(shared, axis=None), logits
    failed = kernel.take_steps(
        np.random.default_rng(seed), joined, ends, local, np.zeros(len(points), np.int64),
        np.ascontiguousarray(points, np.float32), slopes, min(schedule.batch_size, len(points)),
        float(schedule.learning_rate), coasting_distances(schedule.steps),
    )  # fmt: skip
    if failed:
        raise FitError(f"step {failed}: the factor model's gradient is not finite")
    fields = zip(np.split(joined[0], ends[1:-1]), shared, strict=True)
    return Parameters._make(
        [*(part.reshape(like.shape) for part, like in fields), local[:, 0, :atoms]]
    )
