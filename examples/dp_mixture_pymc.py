"""The mixture of dp_mixture.py, by NUTS in PyMC.

python examples/dp_mixture_pymc.py [FIGURE] [DRAWS]
"""

import pymc as pm
from wine import DRAWS, count, draw_labels, points, report

from aifa.approximations import Exchangeable
from aifa.error import check_fit
from aifa.processes import DirichletProcess

ATOMS = 25


def make_prior(concentration):
    return Exchangeable(DirichletProcess(concentration), ATOMS)


with pm.Model():
    concentration = pm.Gamma("concentration", 1.0, 1.0)
    log_weights = make_prior(concentration).pymc_log_sizes("log_weights")
    spread = pm.LogNormal("spread", -1.0, 0.5)
    centres = pm.Normal("centres", 0.0, 1.5, shape=(ATOMS, 2))
    joint = log_weights + pm.logp(pm.Normal.dist(centres, spread), points[:, None]).sum(-1)
    pm.Potential("points", pm.math.logsumexp(joint, -1).sum())  # each wine's cluster is summed out
    fit = pm.sample(DRAWS, tune=DRAWS // 2, chains=1, random_seed=0)
draws = {name: values.to_numpy()[0] for name, values in fit.posterior.items()}
divergent = fit.sample_stats["diverging"].to_numpy().mean()

labels = draw_labels(draws["log_weights"], draws["centres"], draws["spread"])
check = check_fit(make_prior(draws["concentration"]), count(labels, ATOMS), len(points))
print(f"{check} {divergent:.1%} of the draws diverged.")
report(labels, concentration=draws["concentration"])
