"""Latent features in Pyro: which species live at each site, when a visit can miss them.

The model learns the beta process's mass and discount, and the chance of detection. The guide
treats the three as independent, so its means are right and its spreads too narrow.

python examples/latent_features.py [FIGURE]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pyro
import pyro.distributions as dist
import torch

from aifa.approximations import MatchedIFA, pyro_guide
from aifa.processes import IBP, BetaProcess

SITES, VISITS, ATOMS = 200, 3, 1000
TRUTH = {"mass": 4.0, "discount": 0.3, "detection": 0.4}

rng = np.random.default_rng(0)
present = IBP(BetaProcess(TRUTH["mass"], 1.0, TRUTH["discount"])).draw(rng, SITES)
sightings = rng.binomial(VISITS, TRUTH["detection"] * present)
sightings = sightings[:, sightings.any(axis=0)]
# Every atom has a column: those of the species that were never seen are empty.
sightings = torch.tensor(np.pad(sightings, [(0, 0), (0, ATOMS - sightings.shape[1])]))
found_at = (sightings > 0).sum(0)


def model():
    mass = pyro.sample("mass", dist.Gamma(2.0, 0.5))
    discount = pyro.sample("discount", dist.Uniform(0.0, 0.8))
    detection = pyro.sample("detection", dist.Beta(1.0, 1.0))
    prior = MatchedIFA(BetaProcess(mass, 1.0, discount), ATOMS)
    log_sizes = prior.pyro_log_sizes("log_sizes")
    # Whether a species lives at a site is latent, and is summed out.
    unseen = torch.log1p(-log_sizes.exp() * (1 - (1 - detection) ** VISITS))
    seen = dist.Binomial(VISITS, detection).log_prob(sightings[sightings > 0]).sum()
    pyro.factor("sightings", seen + (found_at * log_sizes + (SITES - found_at) * unseen).sum())


pyro.set_rng_seed(0)
guide = pyro_guide(model)
optimiser = pyro.optim.ClippedAdam({"lr": 0.1, "lrd": 0.995})
svi = pyro.infer.SVI(model, guide, optimiser, pyro.infer.Trace_ELBO())
for _ in range(500):
    svi.step()

with torch.no_grad():
    draws = [guide() for _ in range(150)]
posterior = {name: np.array([draw[name].item() for draw in draws]) for name in TRUTH}

figure, axes = plt.subplots(1, 3, figsize=(10, 3), layout="constrained")
for axis, (name, values) in zip(axes, posterior.items(), strict=True):
    print(f"{name}: {values.mean():.2f} ± {values.std():.2f} (truth {TRUTH[name]})")
    axis.hist(values, bins=15, density=True, label="posterior")
    axis.axvline(TRUTH[name], color="black", label="truth")
    axis.set(xlabel=name, yticks=[])
axes[0].legend()
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "latent_features.png", dpi=120)
