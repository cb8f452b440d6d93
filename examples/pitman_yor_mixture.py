"""A Pitman–Yor mixture with an unknown concentration and discount, by NUTS in NumPyro.

python examples/pitman_yor_mixture.py [FIGURE] [DRAWS]
"""

import arviz as az
import jax
import numpyro
import numpyro.distributions as dist
from numpyro.infer import MCMC, NUTS
from wine import DRAWS, draw_labels, points, report

from aifa.approximations import Exchangeable
from aifa.error import check_fit
from aifa.processes import PitmanYorProcess

ATOMS = 60  # a first try, which check_fit judges below; `aifa choose-k` gives a safer K


def make_prior(concentration, discount):
    return Exchangeable(PitmanYorProcess(concentration, discount), ATOMS)


def model():
    concentration = numpyro.sample("concentration", dist.Gamma(1.0, 1.0))
    discount = numpyro.sample("discount", dist.Uniform(0.0, 0.5))
    log_weights = make_prior(concentration, discount).numpyro_log_sizes("log_weights")
    spread = numpyro.sample("spread", dist.LogNormal(-1.0, 0.5))
    centres = numpyro.sample("centres", dist.Normal(0.0, 1.5).expand([ATOMS, 2]))
    clusters = dist.Normal(centres, spread).to_event(1)
    mixture = dist.MixtureSameFamily(dist.Categorical(logits=log_weights), clusters)
    numpyro.sample("points", mixture, obs=points)  # each wine's cluster is summed out
    numpyro.deterministic("joint", mixture.component_log_probs(points))


mcmc = MCMC(
    NUTS(model), num_warmup=DRAWS // 2, num_samples=DRAWS, num_chains=2, chain_method="sequential"
)
mcmc.run(jax.random.key(0))
fit = az.from_numpyro(mcmc)
draws = fit.posterior

learnt = {name: draws[name] for name in ("concentration", "discount")}
check = check_fit(make_prior(**learnt), log_probabilities="joint", posterior=fit)
print(check)
report(draw_labels(draws["joint"]), **learnt)
