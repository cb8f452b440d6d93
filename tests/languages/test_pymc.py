import numpy as np
import pytest
from language_cases import ATOMS, DIRECTION, PRIORS, SETTINGS, assert_matches, needs, values_for
from scipy import stats

from aifa import InputError

pytestmark = [needs("pymc"), pytest.mark.slow]


@pytest.fixture
def pm():
    """Without the C compiler, which would take minutes here. The example runs with it."""
    import pymc
    import pytensor

    with pytensor.config.change_flags(cxx="", mode="FAST_COMPILE"):
        yield pymc


@pytest.mark.parametrize(
    ("name", "precision"),
    [
        ("exchangeable weights", "float32"),
        ("exchangeable sizes", "float64"),
        ("FSD", "float64"),
        ("AIFA", "float32"),
        ("TSB", "float32"),
        ("TSB", "float64"),
    ],
)
def test_the_density_and_gradient(pm, name, precision):
    import pytensor

    with pytensor.config.change_flags(floatX=precision), pm.Model() as model:
        logs = PRIORS[name](pm.Flat("a"), pm.Flat("d")).pymc_log_sizes("s")
        assert logs.dtype == precision
        pm.Potential("sum", (DIRECTION.astype(precision) * logs).sum())
        density, inputs = model.logp(), model.value_vars
        slopes = pytensor.grad(density, inputs, disconnected_inputs="ignore")
        function = pytensor.function(inputs, [density, *slopes], allow_input_downcast=True)
    for setting in SETTINGS:
        value, *gradient = function(*setting, values_for(PRIORS[name]))
        assert_matches((value, gradient), PRIORS[name], setting, precision == "float32")


@pytest.mark.parametrize("name", ["exchangeable weights", "FSD", "TSB"])
def test_prior_predictive_draws(pm, rng, name):
    with pm.Model() as model:
        PRIORS[name](pm.Uniform("a", 1.49, 1.51), 0.3).pymc_log_sizes("s")
        found = pm.sample_prior_predictive(150, random_seed=0).prior["s"].to_numpy()[0]
    assert (
        found.shape == (150, ATOMS) and np.isfinite(model.initial_point()["s_standardised"]).all()
    )
    exact = [PRIORS[name](1.5, 0.3).draw(rng).max() for _ in range(600)]
    assert stats.ks_2samp(found.max(-1), exact).pvalue > 1e-3


def test_a_batch_is_refused(pm):
    with pm.Model(), pytest.raises(InputError, match="one number as the concentration"):
        PRIORS["FSD"](pm.Exponential("a", 1, shape=3), 0).pymc_log_sizes("s")
