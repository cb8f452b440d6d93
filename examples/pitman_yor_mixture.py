"""A Pitman–Yor mixture with an unknown concentration and discount, by NUTS in NumPyro.

python examples/pitman_yor_mixture.py [FIGURE] [DRAWS]
"""

import jax
import numpyro
import numpyro.distributions as dist
from numpyro.infer import MCMC, NUTS
from wine import DRAWS, count, draw_labels, points, report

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
    joint = log_weights + dist.Normal(centres, spread).log_prob(points[:, None]).sum(-1)
    numpyro.factor("points", jax.nn.logsumexp(joint, -1).sum())  # each wine's cluster is summed out


mcmc = MCMC(NUTS(model), num_warmup=DRAWS // 2, num_samples=DRAWS)
mcmc.run(jax.random.key(0))
draws = jax.device_get(mcmc.get_samples())
divergent = mcmc.get_extra_fields()["diverging"].mean()

labels = draw_labels(draws["log_weights"], draws["centres"], draws["spread"])
learnt = {name: draws[name] for name in ("concentration", "discount")}
check = check_fit(make_prior(**learnt), count(labels, ATOMS), len(points))
print(f"{check} {divergent:.1%} of the draws diverged.")
report(labels, **learnt)
