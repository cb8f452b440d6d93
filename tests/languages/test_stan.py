import shutil
from pathlib import Path

import numpy as np
import pytest
from language_cases import (
    ATOMS,
    DIRECTION,
    SETTINGS,
    TAIL_COUNTS,
    assert_tails,
    expected,
    log_partition_likelihoods,
    needs,
    values_for,
)

from aifa.approximations import Exchangeable, stan_include_path
from aifa.processes import BetaProcess, GammaProcess, PitmanYorProcess

pytestmark = [needs("cmdstanpy"), pytest.mark.slow, pytest.mark.xdist_group("stan")]
MASS = 2.5
KINDS = {
    1: lambda a, d: Exchangeable(PitmanYorProcess(a, d), ATOMS),
    2: lambda a, d: Exchangeable(BetaProcess(MASS, a, d), ATOMS),
    3: lambda a, d: Exchangeable(GammaProcess(MASS, a, d), ATOMS),
    4: lambda a, d: Exchangeable(PitmanYorProcess(a, d), ATOMS - 1, dust=True),
    5: lambda a, d: Exchangeable(BetaProcess(MASS, a, d), ATOMS - 1, dust=True),
    6: lambda a, d: Exchangeable(GammaProcess(MASS, a, d), ATOMS - 1, dust=True),
}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    from cmdstanpy import CmdStanModel

    source = shutil.copy(Path(__file__).with_name("formulas.stan"), tmp_path_factory.mktemp("stan"))
    return CmdStanModel(
        stan_file=source,
        stanc_options={"include-paths": [stan_include_path()]},
        cpp_options={"O": 0},
    )


@pytest.fixture
def evaluate(model):
    def call(kind, setting, scores):
        data = {"kind": kind, "learns": 0, "length": len(scores), "direction": DIRECTION}
        point = {"scores": scores, "process": [MASS, *setting]}
        return model.log_prob(point, data, sig_figs=15).to_numpy()[0]

    return call


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_density_and_gradient_are_ours(evaluate, kind, setting):
    scores = values_for(KINDS[kind])
    # Far in each tail. A weight's score has its long tail below.
    scores[[0, 1]] = (7, -40) if kind in (1, 4) else (75, -4.3)
    found, (value, gradient) = (
        evaluate(kind, setting, scores),
        expected(KINDS[kind], setting, scores),
    )
    assert found[0] == pytest.approx(value, rel=1e-6)
    assert np.append(found[-2:], found[1:-3]) == pytest.approx(gradient, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("setting", [(-1.0, 0.2), (1.0, 1.0)])
def test_parameters_out_of_range_are_rejected(evaluate, setting):
    with pytest.raises(RuntimeError):
        evaluate(1, setting, np.zeros(ATOMS + 2))


@pytest.mark.parametrize("counts", TAIL_COUNTS, ids=np.count_nonzero)
def test_the_tails_of_the_concentration(model, counts):
    data = {"kind": 1, "learns": 1, "length": len(counts) + 2, "direction": counts}
    fit = model.sample(data, chains=1, iter_sampling=2000, seed=0, show_progress=False)
    draws, diverging = fit.stan_variable("concentration"), fit.method_variables()["divergent__"]
    assert_tails(draws, diverging, log_partition_likelihoods(counts))
