"""A hierarchical Dirichlet process in NumPyro: groups of wines share clusters, in unlike amounts.

python examples/hierarchical_mixture.py [FIGURE] [DRAWS]
"""

import jax
import numpyro
import numpyro.distributions as dist
from numpyro.infer import MCMC, NUTS
from wine import DRAWS, count, draw_labels, points, report, wine

from aifa.approximations import Exchangeable, numpyro_group_log_weights
from aifa.error import check_fit
from aifa.processes import DirichletProcess

ATOMS, GROUPS = 25, 3
magnesium = wine.data[::3, wine.feature_names.index("magnesium")]
groups = magnesium.argsort(kind="stable").argsort() * GROUPS // len(points)  # low, middle and high


def make_prior(concentration):
    return Exchangeable(DirichletProcess(concentration), ATOMS)


def model():
    concentration = numpyro.sample("concentration", dist.Gamma(1.0, 1.0))
    likeness = numpyro.sample("likeness", dist.Gamma(4.0, 1.0))  # the groups' own concentration
    shared = make_prior(concentration).numpyro_log_sizes("shared")
    log_weights = numpyro_group_log_weights("log_weights", shared, likeness, GROUPS)
    spread = numpyro.sample("spread", dist.LogNormal(-1.0, 0.5))
    centres = numpyro.sample("centres", dist.Normal(0.0, 1.5).expand([ATOMS, 2]))
    joint = log_weights[groups] + dist.Normal(centres, spread).log_prob(points[:, None]).sum(-1)
    numpyro.factor("points", jax.nn.logsumexp(joint, -1).sum())


mcmc = MCMC(NUTS(model, target_accept_prob=0.95), num_warmup=DRAWS // 2, num_samples=DRAWS)
mcmc.run(jax.random.key(0))
draws = jax.device_get(mcmc.get_samples())
divergent = mcmc.get_extra_fields()["diverging"].mean()

labels = draw_labels(draws["log_weights"][:, groups], draws["centres"], draws["spread"])
# This counts every wine as a draw from the shared weights, although wines of one group share such
# draws. The chance of needing more atoms is estimated as usual, but the distance is only a guide.
check = check_fit(make_prior(draws["concentration"]), count(labels, ATOMS), len(points))
print(f"{check} {divergent:.1%} of the draws diverged.")
report(labels, concentration=draws["concentration"], likeness=draws["likeness"])
