"""The mixture of dp_mixture.py, by NUTS in Stan. It needs CmdStan and CmdStanPy.

python examples/dp_mixture_stan.py [FIGURE] [DRAWS]
"""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import arviz as az
from cmdstanpy import CmdStanModel
from wine import DRAWS, draw_labels, points, report

from aifa.approximations import Exchangeable, stan_include_path
from aifa.error import check_fit
from aifa.processes import DirichletProcess

ATOMS = 25

with TemporaryDirectory() as folder:  # Stan compiles a model beside its source
    source = shutil.copy(Path(__file__).with_name("dp_mixture.stan"), folder)
    model = CmdStanModel(stan_file=source, stanc_options={"include-paths": [stan_include_path()]})
    data = {"atoms": ATOMS, "observations": len(points), "points": points}
    run = model.sample(data, chains=2, iter_warmup=DRAWS // 2, iter_sampling=DRAWS, seed=0)
    fit = az.from_cmdstanpy(run, log_likelihood="log_lik")
draws = fit.posterior

prior = Exchangeable(DirichletProcess(draws["concentration"]), ATOMS)
check = check_fit(prior, log_probabilities="joint", posterior=fit)
print(check)
print(f"leave-one-out log score: {az.loo(fit).elpd_loo:.1f}")
report(draw_labels(draws["joint"]), concentration=draws["concentration"])
