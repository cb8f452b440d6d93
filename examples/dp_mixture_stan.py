"""The mixture of dp_mixture.py, by NUTS in Stan. It needs CmdStan and CmdStanPy.

python examples/dp_mixture_stan.py [FIGURE] [DRAWS]
"""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from cmdstanpy import CmdStanModel
from wine import DRAWS, count, draw_labels, points, report

from aifa.approximations import Exchangeable, stan_include_path
from aifa.error import check_fit
from aifa.processes import DirichletProcess

ATOMS = 25

with TemporaryDirectory() as folder:  # Stan compiles a model beside its source
    source = shutil.copy(Path(__file__).with_name("dp_mixture.stan"), folder)
    model = CmdStanModel(stan_file=source, stanc_options={"include-paths": [stan_include_path()]})
    data = {"atoms": ATOMS, "observations": len(points), "points": points}
    fit = model.sample(data, chains=1, iter_warmup=DRAWS // 2, iter_sampling=DRAWS, seed=0)
draws = fit.stan_variables()
divergent = fit.divergences.sum() / DRAWS

labels = draw_labels(draws["log_weights"], draws["centres"], draws["spread"])
prior = Exchangeable(DirichletProcess(draws["concentration"]), ATOMS)
check = check_fit(prior, count(labels, ATOMS), len(points))
print(f"{check} {divergent:.1%} of the draws diverged.")
report(labels, concentration=draws["concentration"])
