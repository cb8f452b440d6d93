import numpy as np
import pytest
from language_cases import (
    ATOMS,
    DIRECTION,
    PRIORS,
    SETTINGS,
    TAIL_COUNTS,
    TAIL_PRIORS,
    assert_matches,
    assert_tails,
    needs,
    out_of_range,
    values_for,
)
from scipy import stats

from aifa import InputError

pytestmark = [needs("pymc"), pytest.mark.slow]


@pytest.fixture
def in_jax():
    """PyTensor would otherwise leave JAX in double precision for the tests that follow."""
    import jax

    precision = jax.config.jax_enable_x64
    jax.config.update("jax_enable_x64", True)
    yield
    jax.config.update("jax_enable_x64", precision)


@pytest.fixture
def pm(in_jax):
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
        ("weights with dust", "float64"),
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
        # In Python, PyTensor cannot add more than 32 terms, and this gradient has more.
        mode = "JAX" if "dust" in name else None
        function = pytensor.function(inputs, [density, *slopes], mode, allow_input_downcast=True)
    for setting in SETTINGS:
        value, *gradient = function(*setting, values_for(PRIORS[name]))
        assert_matches((value, gradient), PRIORS[name], setting, precision == "float32")
    for setting in out_of_range(name):
        with np.errstate(all="ignore"):
            assert not np.isfinite(function(*setting, values_for(PRIORS[name]))[0])


@pytest.mark.parametrize(
    ("name", "mode"),
    [
        ("exchangeable weights", "FAST_COMPILE"),
        ("exchangeable weights", "JAX"),
        ("exchangeable sizes", "JAX"),
        ("FSD", "FAST_COMPILE"),
        ("TSB", "JAX"),
    ],
)
def test_prior_predictive_draws(pm, rng, name, mode):
    with pm.Model(coords={"atom": range(ATOMS)}) as model:
        PRIORS[name](pm.Uniform("a", 1.49, 1.51), 0.3).pymc_log_sizes("s", dims="atom")
        found = pm.sample_prior_predictive(150, random_seed=0, compile_kwargs={"mode": mode})
    assert found.prior["s"].dims == ("chain", "draw", "atom")
    found = found.prior["s"].to_numpy()[0]
    assert (
        found.shape == (150, ATOMS) and np.isfinite(model.initial_point()["s_standardised"]).all()
    )
    exact = [PRIORS[name](1.5, 0.3).draw(rng).max() for _ in range(600)]
    assert stats.ks_2samp(found.max(-1), exact).pvalue > 1e-3


def test_a_batch_is_refused(pm):
    with pm.Model(), pytest.raises(InputError, match="one number as the concentration"):
        PRIORS["FSD"](pm.Exponential("a", 1, shape=3), 0).pymc_log_sizes("s")


def test_the_tails_of_the_concentration(pm):
    (make, log_likelihoods), counts = TAIL_PRIORS["exchangeable"], TAIL_COUNTS[1]
    with pm.Model():
        pm.Potential("counts", counts @ make(pm.Gamma("a", 1.0, 1.0)).pymc_log_sizes("s"))
        fit = pm.sample(1500, chains=1, random_seed=0, compile_kwargs={"mode": "JAX"})
    diverging = fit.sample_stats["diverging"].to_numpy()
    assert_tails(fit.posterior["a"].to_numpy(), diverging, log_likelihoods(counts))
