"""Fitting a batch of trials at once in Pyro, for a GPU. Its cost is per step, not per trial."""

import json
from collections.abc import Sequence

import numpy as np
import pyro
import torch
from numpy.typing import ArrayLike, NDArray
from pyro.distributions import TorchDistribution

from aifa.exceptions import FitError
from aifa.inference.factors.adam import JoinedAdam, RowAdam
from aifa.inference.factors.model import Batch, negative_elbo
from aifa.inference.factors.per_trial import check_finite
from aifa.inference.factors.schedule import Schedule, shuffle_front
from aifa.inference.factors.start import Parameters
from aifa.inference.interfaces import Checkpointer


def fit(
    points: NDArray,
    starts: Sequence[Parameters],
    size_prior: TorchDistribution,
    seeds: Sequence[int],
    schedule: Schedule,
    device: str = "cpu",
    checkpoint: Checkpointer | None = None,
) -> list[Parameters]:
    """One fit for each start and seed. `size_prior` is the Pyro distribution of one size."""
    trials = len(starts)
    rngs = [np.random.default_rng(seed) for seed in seeds]
    *shared, logits = (torch.tensor(np.array(p), device=device) for p in zip(*starts, strict=True))
    joined = JoinedAdam(shared, schedule.learning_rate)
    local = RowAdam(logits.flatten(0, 1).float(), schedule.learning_rate, schedule.steps)
    data, size = local.values.new_tensor(points), min(schedule.batch_size, len(points))
    offsets, done = len(points) * np.arange(trials)[:, None], 0
    orders = np.tile(np.arange(len(points)), (trials, 1))

    def state() -> dict[str, ArrayLike]:
        random = json.dumps([rng.bit_generator.state for rng in rngs])
        tables = {"joined": joined.values.cpu().numpy(), "local": local.values.cpu().numpy()}
        return {**tables, "visited": local.visited, "orders": orders, "random": random}

    if checkpoint and (saved := checkpoint.load()):
        joined.values = joined.values.new_tensor(saved["joined"])
        local.values, local.visited = local.values.new_tensor(saved["local"]), saved["visited"]
        for rng, random in zip(rngs, json.loads(str(saved["random"])), strict=True):
            rng.bit_generator.state = random
        orders, done = saved["orders"], int(local.visited.max())

    with pyro.validation_enabled(False):
        for step in range(done + 1, schedule.steps + 1):
            for rng, order in zip(rngs, orders, strict=True):
                shuffle_front(rng, order, size)
            chosen = orders[:, :size].copy()
            rows = (chosen + offsets).ravel()
            fetched = local.fetch(rows, step - 1)
            leaves = [joined.values[0], fetched[0].reshape(trials, size, -1)]
            leaves = [leaf.detach().requires_grad_() for leaf in leaves]
            parameters = Parameters._make([*joined.split(leaves[0]), leaves[1]])
            minibatch = data[torch.as_tensor(chosen, device=device)]
            batch = Batch(parameters, minibatch, len(points) / size, size_prior, rngs)
            try:
                gradients = torch.autograd.grad(negative_elbo(batch), leaves)
            except FitError as error:
                raise FitError(f"step {step - 1}: {error}") from error
            joined.step(gradients[0], step)
            local.step(rows, fetched, gradients[1], step)
            if checkpoint:
                checkpoint.save_if_due(state)

    final = local.fetch(np.arange(trials * len(points)), schedule.steps)[0].reshape(logits.shape)
    fitted = [tensor.cpu().numpy() for tensor in [*joined.split(joined.values[0]), final]]
    check_finite(fitted[0])
    return [Parameters(*fields) for fields in zip(*fitted, strict=True)]
