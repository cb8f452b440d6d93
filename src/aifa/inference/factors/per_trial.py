"""Guide distributions whose noise comes from one generator per trial.

A trial's result then does not depend on which others share its batch.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np
import pyro.distributions as dist
import torch

from aifa.exceptions import FitError
from aifa.inference.factors.start import LOGIT_RANGE

Generators = Sequence[np.random.Generator]


def check_finite(values: np.ndarray) -> np.ndarray:
    """One bad gradient spoils all of a trial's parameters, so those on the host suffice."""
    broken = ~np.isfinite(values.reshape(len(values), -1)).all(axis=1)
    if broken.any():
        raise FitError(f"fit {broken.argmax() + 1} of the batch is not finite")
    return values


def _draw_log_gamma(rngs: Generators, shapes: torch.Tensor) -> torch.Tensor:
    """Differentiable log Gamma(shape), by way of Gamma(shape + 1) so that none underflows."""
    raised = shapes.detach() + 1
    noise = [
        (rng.standard_gamma(row), rng.standard_exponential(row.shape))
        for rng, row in zip(rngs, check_finite(raised.cpu().numpy()), strict=True)
    ]
    gammas, exponentials = shapes.new_tensor(np.array(noise)).unbind(1)
    slopes = torch._standard_gamma_grad(raised, gammas) / gammas
    return gammas.log() + slopes * (shapes - shapes.detach()) - exponentials / shapes


class _PerTrial:
    rngs: Generators

    def drawing_from(self, rngs: Generators) -> Self:
        self.rngs = rngs
        return self


class Gamma(_PerTrial, dist.Gamma):
    def rsample(self, sample_shape: Sequence[int] = ()) -> torch.Tensor:
        return _draw_log_gamma(self.rngs, self.concentration).exp() / self.rate


class Beta(_PerTrial, dist.Beta):
    def rsample(self, sample_shape: Sequence[int] = ()) -> torch.Tensor:
        ones, zeros = _draw_log_gamma(self.rngs, self._dirichlet.concentration).unbind(-1)
        return (ones - zeros).clamp(*LOGIT_RANGE).sigmoid()


class Normal(_PerTrial, dist.Normal):
    def rsample(self, sample_shape: Sequence[int] = ()) -> torch.Tensor:
        noise = np.array([rng.standard_normal(self.loc.shape[1:]) for rng in self.rngs])
        return self.loc + self.scale * self.loc.new_tensor(noise)
