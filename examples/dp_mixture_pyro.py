"""The mixture of dp_mixture.py, by compiled NUTS in Pyro.

python examples/dp_mixture_pyro.py [FIGURE] [DRAWS]
"""

import pyro
import pyro.distributions as dist
import torch
from pyro.infer import MCMC, NUTS, Predictive
from wine import DRAWS, count, draw_labels, points, report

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
    joint = log_weights + dist.Normal(centres, spread).log_prob(points[:, None]).sum(-1)
    pyro.factor("points", joint.logsumexp(-1).sum())  # each wine's cluster is summed out


pyro.set_rng_seed(0)
data = torch.tensor(points, dtype=torch.float32)
mcmc = MCMC(NUTS(model, jit_compile=True, ignore_jit_warnings=True), DRAWS, DRAWS // 2)
mcmc.run(data)
draws = {name: values.numpy() for name, values in mcmc.get_samples().items()}
divergent = len(mcmc.diagnostics()["divergences"]["chain 0"]) / DRAWS
# Pyro keeps only the sampled sites, so the weights are computed again from those.
log_weights = Predictive(model, mcmc.get_samples())(data)["log_weights"].numpy()

labels = draw_labels(log_weights, draws["centres"], draws["spread"])
check = check_fit(make_prior(draws["concentration"]), count(labels, ATOMS), len(points))
print(f"{check} {divergent:.1%} of the draws diverged.")
report(labels, concentration=draws["concentration"])
