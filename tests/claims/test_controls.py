import numpy as np
import pytest
from scipy.stats import poisson

from aifa.approximations import AIFA
from aifa.error.distance import sample_target
from aifa.experiments.error.fit import FEATURES, Sweep, _controls
from aifa.processes import BetaProcess, GammaProcess, NegativeBinomial


@pytest.mark.parametrize(
    ("process", "likelihood"),
    [
        (BetaProcess(2.0), None),
        (GammaProcess(1.0, 1.0), None),
        (BetaProcess(0.5, 2.0), NegativeBinomial(1.0)),
    ],
)
def test_with_many_atoms_half_the_mass_shows_in_the_number_of_traits_alone(process, likelihood):
    target = sample_target(process, 30, likelihood, 20000, 0)
    found = _controls(target, AIFA(process, 10**6), likelihood)
    whole, half = (poisson.pmf(np.arange(99), target.expected_traits / k) for k in (1, 2))
    expected = abs(whole - half).sum() / 2
    assert found["half_mass"] == pytest.approx(expected, abs=4 * found["half_mass_error"])


def test_the_draws_of_a_process_do_not_depend_on_what_it_has_cached():
    process, sweeps = BetaProcess(0.5, 2.0), [Sweep(100, 30, [30], [], 500, 0.01, 1) for _ in "ab"]
    for sweep in sweeps:
        sweep.add(FEATURES, process, "aifa", None)
        assert process.log_coefficient == pytest.approx(0)
    assert sweeps[0] == sweeps[1]
