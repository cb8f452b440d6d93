"""Latent features in NumPyro: which species live at each site, when a visit can miss them.

The model learns the beta process's mass and discount, and the chance of detection.

python examples/latent_features.py [FIGURE] [DRAWS]
"""

import sys

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro.infer import MCMC, NUTS

from aifa.approximations import Exchangeable
from aifa.error import check_fit
from aifa.processes import IBP, BetaProcess

SITES, VISITS, ATOMS = 200, 3, 300
TRUTH = {"mass": 4.0, "discount": 0.3, "detection": 0.4}
DRAWS = int(sys.argv[2]) if len(sys.argv) > 2 else 4000  # the mass mixes slowly

rng = np.random.default_rng(0)
present = IBP(BetaProcess(TRUTH["mass"], 1.0, TRUTH["discount"])).draw(rng, SITES)
sightings = rng.binomial(VISITS, TRUTH["detection"] * present)
sightings = sightings[:, sightings.any(axis=0)]
# Every atom is a species: those that were never seen are found at no site.
found_at = np.pad((sightings > 0).sum(axis=0), (0, ATOMS - sightings.shape[1]))


def make_prior(mass, discount):
    return Exchangeable(BetaProcess(mass, 1.0, discount), ATOMS)


def model():
    mass = numpyro.sample("mass", dist.Gamma(2.0, 0.5))
    discount = numpyro.sample("discount", dist.Uniform(0.0, 0.8))
    detection = numpyro.sample("detection", dist.Beta(1.0, 1.0))
    log_sizes = make_prior(mass, discount).numpyro_log_sizes("log_sizes")
    # Whether a species lives at a site is latent, and is summed out.
    unseen = jnp.log1p(-jnp.exp(log_sizes) * (1 - (1 - detection) ** VISITS))
    seen = dist.Binomial(VISITS, detection).log_prob(sightings[sightings > 0]).sum()
    numpyro.factor("sightings", seen + (found_at * log_sizes + (SITES - found_at) * unseen).sum())


mcmc = MCMC(NUTS(model), num_warmup=DRAWS // 8, num_samples=DRAWS)
mcmc.run(jax.random.key(0))
draws = jax.device_get(mcmc.get_samples())
divergent = mcmc.get_extra_fields()["diverging"].mean()

# The check needs each species' number of sites, with those at which it was missed.
sizes = np.exp(draws["log_sizes"], dtype=float)
missed = sizes * (1 - draws["detection"][:, None]) ** VISITS
counts = found_at + rng.binomial(SITES - found_at, missed / (missed + (1 - sizes)))
check = check_fit(make_prior(draws["mass"], draws["discount"]), counts, SITES)
print(f"{check} {divergent:.1%} of the draws diverged.")

figure, axes = plt.subplots(1, 3, figsize=(10, 3), layout="constrained")
for axis, (name, truth) in zip(axes, TRUTH.items(), strict=True):
    print(f"{name}: {draws[name].mean():.2f} ± {draws[name].std():.2f} (truth {truth})")
    axis.hist(draws[name], bins=15, density=True, label="posterior")
    axis.axvline(truth, color="black", label="truth")
    axis.set(xlabel=name, yticks=[])
    axis.locator_params("x", nbins=5)
axes[0].legend()
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "latent_features.png", dpi=120)
