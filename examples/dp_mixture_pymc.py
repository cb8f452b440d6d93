"""The mixture of dp_mixture.py, by NUTS in PyMC.

python examples/dp_mixture_pymc.py [FIGURE] [DRAWS]
"""

import arviz as az
import pymc as pm
from wine import DRAWS, draw_labels, points, report

from aifa.approximations import Exchangeable
from aifa.error import check_fit
from aifa.processes import DirichletProcess

ATOMS = 25


def make_prior(concentration):
    return Exchangeable(DirichletProcess(concentration), ATOMS)


def log_joint(points, log_weights, centres, spread):
    clusters = pm.Normal.dist(centres, spread[..., None, None])
    return log_weights + pm.logp(clusters, points[:, None]).sum(-1)


def log_likelihoods(points, *parameters):  # each wine's cluster is summed out
    return pm.math.logsumexp(log_joint(points, *parameters), axis=-1)


with pm.Model(coords={"atom": range(ATOMS), "axis": ["first", "second"]}):
    concentration = pm.Gamma("concentration", 1.0, 1.0)
    log_weights = make_prior(concentration).pymc_log_sizes("log_weights", dims="atom")
    spread = pm.LogNormal("spread", -1.0, 0.5)
    centres = pm.Normal("centres", 0.0, 1.5, dims=("atom", "axis"))
    mixture = log_weights, centres, spread
    shapes = "(atom),(atom,axis),()->(axis)"
    pm.CustomDist("points", *mixture, logp=log_likelihoods, signature=shapes, observed=points)
    pm.Deterministic("joint", log_joint(points, *mixture))
    fit = pm.sample(DRAWS, tune=DRAWS // 2, chains=2, cores=1, random_seed=0)
    pm.compute_log_likelihood(fit)
draws = fit.posterior

check = check_fit(make_prior(draws["concentration"]), log_probabilities="joint", posterior=fit)
print(check)
print(f"leave-one-out log score: {az.loo(fit).elpd_loo:.1f}")
report(draw_labels(draws["joint"]), concentration=draws["concentration"])
