"""The mixture of dp_mixture.py, by compiled NUTS in Pyro.

python examples/dp_mixture_pyro.py [FIGURE] [DRAWS]
"""

import arviz as az
import pyro
import pyro.distributions as dist
import torch
from pyro.infer import MCMC, NUTS, Predictive
from wine import DRAWS, draw_labels, points, report

from aifa.approximations import Exchangeable
from aifa.error import check_fit
from aifa.processes import DirichletProcess

ATOMS = 25


def make_prior(concentration):
    return Exchangeable(DirichletProcess(concentration), ATOMS)


def model(points):
    concentration = pyro.sample("concentration", dist.Gamma(1.0, 1.0))
    log_weights = make_prior(concentration).pyro_log_sizes("log_weights")
    spread = pyro.sample("spread", dist.LogNormal(-1.0, 0.5))
    centres = pyro.sample("centres", dist.Normal(0.0, 1.5).expand([ATOMS, 2]).to_event(2))
    clusters = dist.Normal(centres, spread).to_event(1)
    with pyro.plate("wines", len(points)):  # each wine's cluster is summed out
        mixture = dist.MixtureSameFamily(dist.Categorical(logits=log_weights), clusters)
        pyro.sample("points", mixture, obs=points)
        pyro.deterministic("joint", log_weights + clusters.log_prob(points[:, None]), event_dim=1)


pyro.set_rng_seed(0)
data = torch.tensor(points, dtype=torch.float32)
mcmc = MCMC(NUTS(model, jit_compile=True, ignore_jit_warnings=True), 2 * DRAWS, DRAWS // 4)
mcmc.run(data)
# Pyro keeps only the sampled sites, so the others are computed again from those.
joint = Predictive(model, mcmc.get_samples())(data)["joint"][None]
fit = az.from_pyro(mcmc, log_likelihood=False)
fit.add_groups(log_likelihood={"points": joint.logsumexp(-1).numpy()})
draws = fit.posterior

check = check_fit(make_prior(draws["concentration"]), log_probabilities=joint, posterior=fit)
print(check)
print(f"leave-one-out log score: {az.loo(fit).elpd_loo:.1f}")
report(draw_labels(joint), concentration=draws["concentration"])
