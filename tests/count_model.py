"""A Pyro model that chains in other processes can import."""

from dataclasses import dataclass

import numpy as np
import pyro
import pyro.distributions as dist
import torch

from aifa.processes import BetaProcess

OBSERVATIONS = 50
COUNTS = np.pad([45.0, 20, 9, 6, 4, 3, 2, 2, 1, 1, 1, 1], (0, 988))


@dataclass
class CountModel:
    kind: type
    discount: float
    dtype: torch.dtype
    collapsed: bool = False

    def __call__(self):
        counts = torch.tensor(COUNTS, dtype=self.dtype)
        mass = pyro.sample("mass", dist.Gamma(counts.new_tensor(2.0), 1.0))
        prior = self.kind(BetaProcess(mass, 1.0, self.discount), len(counts))
        if self.collapsed:
            law = prior.pyro_counts(OBSERVATIONS)
        else:
            logs = prior.pyro_log_sizes("log_sizes")
            law = dist.Binomial(OBSERVATIONS, logits=logs - (-logs.expm1()).log())
        with pyro.plate("atoms", prior.atoms):
            pyro.sample("counts", law, obs=counts)
