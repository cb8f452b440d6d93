"""The linear–Gaussian Indian buffet in NumPyro: Gibbs for the binary matrix, and NUTS for the rest.

python examples/indian_buffet.py [FIGURE] [DRAWS]
"""

import sys

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro.infer import MCMC, NUTS, HMCGibbs

from aifa.approximations import Exchangeable
from aifa.error import check_fit
from aifa.processes import IBP, BetaProcess

ATOMS, ROWS, COLUMNS, NOISE = 25, 30, 4, 0.7
DRAWS = int(sys.argv[2]) if len(sys.argv) > 2 else 4000

rng = np.random.default_rng(0)
true_uses = IBP(BetaProcess(1.5)).draw(rng, ROWS)
data = rng.normal(true_uses @ rng.normal(size=(true_uses.shape[1], COLUMNS)), NOISE)


def make_prior(mass):
    return Exchangeable(BetaProcess(mass), ATOMS)


def sample_log_odds():
    log_sizes = make_prior(numpyro.sample("mass", dist.Gamma(2.0, 2.0))).numpyro_log_sizes("sizes")
    return log_sizes - jnp.log(-jnp.expm1(log_sizes))


def model():
    uses = numpyro.sample("uses", dist.Bernoulli(logits=sample_log_odds()).expand([ROWS, ATOMS]))
    features = numpyro.sample("features", dist.Normal().expand([ATOMS, COLUMNS]))
    numpyro.sample("data", dist.Normal(uses @ features, NOISE), obs=data)


def draw_uses(rng_key, gibbs_sites, hmc_sites):
    """One atom at a time, for all rows at once."""

    def update(residual, atom):
        key, used, feature, prior_odds = atom
        residual = residual + jnp.outer(used, feature)
        gain = (residual @ feature - feature @ feature / 2) / NOISE**2
        used = dist.Bernoulli(logits=prior_odds + gain).sample(key)
        return residual - jnp.outer(used, feature), used

    uses, features = gibbs_sites["uses"], hmc_sites["features"]
    log_odds = numpyro.handlers.substitute(sample_log_odds, hmc_sites)()
    atoms = jax.random.split(rng_key, ATOMS), uses.T, features, log_odds
    return {"uses": jax.lax.scan(update, data - uses @ features, atoms)[1].T}


kernel = HMCGibbs(NUTS(model, target_accept_prob=0.9), draw_uses, ["uses"])
mcmc = MCMC(kernel, num_warmup=DRAWS // 4, num_samples=DRAWS)
mcmc.run(jax.random.key(0), extra_fields=["hmc_state.diverging"])
draws = jax.device_get(mcmc.get_samples())
divergent = mcmc.get_extra_fields()["hmc_state.diverging"].mean()

counts = draws["uses"].sum(axis=1)
in_use = np.count_nonzero(counts, axis=1)
check = check_fit(make_prior(draws["mass"]), counts, ROWS)
print(f"{check} {divergent:.1%} of the draws diverged.")
print(f"features: {in_use.mean():.2f} ± {in_use.std():.2f} (truth {true_uses.shape[1]})")

figure, axes = plt.subplots(1, 3, figsize=(10, 4), layout="constrained")
matrices = {"The true matrix": true_uses, "The last draw": draws["uses"][-1][:, counts[-1] > 0]}
for axis, (title, uses) in zip(axes, matrices.items(), strict=False):
    axis.imshow(uses[:, np.argsort(-uses.sum(axis=0))], cmap="Greys", aspect="auto")
    axis.set(title=title, xlabel="feature, the commonest first", ylabel="row", xticks=[])
axes[2].hist(in_use, np.arange(0.5, in_use.max() + 1), density=True, rwidth=0.9)
axes[2].set(xlabel="features in use", ylabel="posterior probability")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "indian_buffet.png", dpi=120)
