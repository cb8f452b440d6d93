"""The model and its guide for a batch of trials, with the assignments summed out.

σ_c, σ_g ~ Gamma(5, 5),  θ_k ~ the finite prior,  ψ_k ~ Normal(0, σ_g² I),
x_nk ~ Bernoulli(θ_k),  y_n ~ Normal(Σ_k x_nk ψ_k, σ_c² I).

Under q(x_nk) = Bernoulli(φ_nk), E‖y_n − Σ x_nk ψ_k‖² = ‖y_n − Σ φ_nk ψ_k‖² + Σ φ_nk(1−φ_nk)‖ψ_k‖².
Every site has the trial as its first dimension.
"""

import math
from typing import NamedTuple

import pyro
import pyro.distributions as dist
import torch
from torch.nn.functional import softplus

from aifa.inference.factors import per_trial
from aifa.inference.factors.start import SCALE_PRIOR, TOLERANCE, Parameters


class Batch(NamedTuple):
    parameters: Parameters  # with the logits of the minibatch's rows only
    points: torch.Tensor  # trials × rows × D
    weight: float  # N over the number of rows
    size_prior: dist.TorchDistribution
    rngs: per_trial.Generators


def _assignment_terms(
    batch: Batch, sizes: torch.Tensor, features: torch.Tensor, noise: torch.Tensor
) -> torch.Tensor:
    """E_q[log p(y | x) + log p(x | θ) − log q(x)] over the minibatch, for each trial."""
    logits, (_, rows, dimensions) = batch.parameters.logits, batch.points.shape
    features, used = features.to(logits.dtype), logits.sigmoid()
    counts = used.sum(1)
    misfit = (batch.points - used @ features).square().sum((1, 2))
    misfit = misfit + ((counts - used.square().sum(1)) * features.square().sum(2)).sum(1)
    likelihood = (
        -misfit / (2 * noise**2) - rows * dimensions * (noise * math.sqrt(2 * math.pi)).log()
    )
    prior = (counts * sizes.log() + (rows - counts) * (-sizes).log1p()).sum(1)
    return likelihood + prior + (softplus(logits) - used * logits).sum((1, 2))


def model(batch: Batch) -> None:
    means = batch.parameters.means
    shape = means.new_full((len(means), 2), SCALE_PRIOR)
    scales = pyro.sample("scales", dist.Gamma(shape, shape).to_event(2)) + TOLERANCE
    sizes = pyro.sample("sizes", batch.size_prior.expand(means.shape[:2]).to_event(2))
    spread = scales[:, 1, None, None]
    features = pyro.sample("features", dist.Normal(torch.zeros_like(means), spread).to_event(3))
    terms = batch.weight * _assignment_terms(batch, sizes, features, scales[:, 0]).sum()
    # `pyro.factor` would move the value to torch's default device.
    pyro.sample("points", dist.Delta(terms.new_zeros(()), terms), obs=terms.new_zeros(()))


def guide(batch: Batch) -> None:
    q = batch.parameters
    shapes = torch.cat([q.noise_shape, q.spread_shape], 1).exp()
    rates = torch.cat([q.noise_rate, q.spread_rate], 1).exp()
    factors: dict[str, dist.TorchDistribution] = {
        "scales": per_trial.Gamma(shapes, rates),
        "sizes": per_trial.Beta(q.size_ones.exp(), q.size_zeros.exp()),
        "features": per_trial.Normal(q.means, q.scales.exp() + TOLERANCE),
    }
    for name, factor in factors.items():
        pyro.sample(name, factor.drawing_from(batch.rngs).to_event())


def negative_elbo(batch: Batch) -> torch.Tensor:
    """Every draw is reparameterised, so this is `Trace_ELBO` without its reads from the device."""
    drawn = pyro.poutine.trace(guide).get_trace(batch)
    scored = pyro.poutine.trace(pyro.poutine.replay(model, drawn)).get_trace(batch)
    return drawn.log_prob_sum() - scored.log_prob_sum()
