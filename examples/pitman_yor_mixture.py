"""A Pitman–Yor mixture with an unknown concentration and discount, by NUTS in NumPyro.

python examples/pitman_yor_mixture.py [FIGURE] [DRAWS]
"""

import arviz as az
import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro.infer import MCMC, NUTS
from wine import DRAWS, draw_labels, points, report

from aifa.approximations import Exchangeable
from aifa.error import check_fit
from aifa.processes import PitmanYorProcess

ATOMS = 30  # a first try, which check_fit judges below; `aifa choose-k` gives a safer K


def make_prior(concentration, discount):
    return Exchangeable(PitmanYorProcess(concentration, discount), ATOMS, dust=True)


def model():
    concentration = numpyro.sample("concentration", dist.Gamma(1.0, 1.0))
    discount = numpyro.sample("discount", dist.Uniform(0.0, 0.5))  # a wider prior needs more atoms
    log_weights = make_prior(concentration, discount).numpyro_log_sizes("log_weights")
    spread = numpyro.sample("spread", dist.LogNormal(-1.0, 0.5))
    centres = numpyro.sample("centres", dist.Normal(0.0, 1.5).expand([ATOMS, 2]))
    on_atoms = dist.Normal(centres, spread).log_prob(points[:, None]).sum(-1)
    # A wine in the dust is a cluster of its own, whose centre is integrated out.
    alone = dist.Normal(0.0, jnp.hypot(1.5, spread)).log_prob(points).sum(-1)
    joint = numpyro.deterministic("joint", log_weights + jnp.column_stack([on_atoms, alone]))
    with numpyro.plate("wines", len(points)):
        numpyro.factor("points", jax.nn.logsumexp(joint, -1))  # each wine's cluster is summed out


mcmc = MCMC(
    NUTS(model), num_warmup=DRAWS // 2, num_samples=DRAWS, num_chains=2, chain_method="sequential"
)
mcmc.run(jax.random.key(0))
fit = az.from_numpyro(mcmc)
draws = fit.posterior

learnt = {name: draws[name] for name in ("concentration", "discount")}
check = check_fit(make_prior(**learnt), log_probabilities="joint", posterior=fit)
print(check)
labels = draw_labels(draws["joint"])
labels = np.where(labels == ATOMS, ATOMS + np.arange(len(points)), labels)  # dust is singletons
report(labels, **learnt)
