"""A hierarchical Dirichlet process in NumPyro: groups of wines share clusters, in unlike amounts.

python examples/hierarchical_mixture.py [FIGURE] [DRAWS]
"""

import arviz as az
import jax
import numpyro
import numpyro.distributions as dist
from numpyro.infer import MCMC, NUTS
from wine import DRAWS, draw_labels, points, report, wine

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
    clusters = dist.Normal(centres, spread).to_event(1).expand([len(points), ATOMS])
    mixture = dist.MixtureSameFamily(dist.Categorical(logits=log_weights[groups]), clusters)
    numpyro.sample("points", mixture, obs=points)  # each wine's cluster is summed out
    numpyro.deterministic("joint", mixture.component_log_probs(points))


mcmc = MCMC(
    NUTS(model), num_warmup=DRAWS // 2, num_samples=DRAWS, num_chains=2, chain_method="sequential"
)
mcmc.run(jax.random.key(0))
fit = az.from_numpyro(mcmc)
draws = fit.posterior

# This counts every wine as a draw from the shared weights, although wines of one group share such
# draws. The chance of needing more atoms is estimated as usual, but the distance is only a guide.
check = check_fit(make_prior(draws["concentration"]), log_probabilities="joint", posterior=fit)
print(check)
report(draw_labels(draws["joint"]), **{name: draws[name] for name in ("concentration", "likeness")})
