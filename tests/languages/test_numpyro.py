import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
import torch
from helpers import assert_mean
from language_cases import (
    ATOMS,
    DIRECTION,
    EVERYTHING,
    PRIORS,
    SETTINGS,
    assert_matches,
    values_for,
)
from numpyro.infer import Predictive
from numpyro.infer.util import log_density
from scipy import special, stats

from aifa import InputError
from aifa.approximations import AIFA, FSD, Exchangeable, MatchedIFA, numpyro_group_log_weights
from aifa.processes import BetaPrimeProcess, BetaProcess, DirichletProcess

# Compiling takes seconds for each case, so most are left to CI.
CASES = [(name, single) for name in PRIORS for single in (True, False)]
CASES = CASES if EVERYTHING else [("exchangeable weights", True), ("TSB", False)]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "single"), CASES)
def test_the_compiled_density_and_gradient(name, single):
    def target(a, d, values):
        def model():
            numpyro.factor("sum", DIRECTION @ PRIORS[name](a, d).numpyro_log_sizes("s"))

        return log_density(model, (), {}, {"s_standardised": values})[0]

    with jax.enable_x64(not single):
        compiled = jax.jit(jax.value_and_grad(target, (0, 1, 2)))
        for setting in SETTINGS:
            found = compiled(*setting, values_for(PRIORS[name]))
            assert found[0].dtype == (np.float32 if single else np.float64)
            assert_matches(found, PRIORS[name], setting, single)


@pytest.mark.slow
@pytest.mark.parametrize("name", PRIORS if EVERYTHING else ["TSB"])
def test_prior_predictive_draws_in_a_plate(rng, name):
    def model():
        with numpyro.plate("groups", 2):
            a = numpyro.sample("a", dist.Uniform(np.array([0.5, 5]), np.array([1, 6])))
            PRIORS[name](a, 0.3).numpyro_log_sizes("s")

    draws = jax.device_get(Predictive(model, num_samples=500)(jax.random.key(0)))
    assert draws["s"].shape == (500, 2, ATOMS)
    for group, a in enumerate([0.75, 5.5]):
        priors = [PRIORS[name](a + shift * (1 + group), 0.3) for shift in (-0.15, 0, 0.15)]
        exact = [prior.draw(rng).max() for prior in priors for _ in range(200)]
        assert stats.ks_2samp(draws["s"][:, group].max(-1), exact).pvalue > 1e-3


@pytest.mark.slow
def test_group_weights_are_dirichlet_however_small_the_shared_ones():
    shared = special.log_softmax([0.0, -1, -4, -20, -500])
    with numpyro.handlers.seed(rng_seed=0):
        logs = np.array(numpyro_group_log_weights("w", shared, 3.0, 20_000), float)
    assert np.isfinite(logs).all() and logs[:, -1].max() < -1000
    assert_mean(np.exp(logs[:, :3]), np.exp(shared[:3]))
    assert_mean(logs[:, :4], special.digamma(3 * np.exp(shared[:4])) - special.digamma(3))


@pytest.mark.parametrize(
    "prior",
    [
        AIFA(BetaProcess(discount=0.2), 5),
        MatchedIFA(BetaProcess(), 5),
        Exchangeable(BetaPrimeProcess(), 5),
    ],
)
@pytest.mark.parametrize("method", ["numpyro_log_sizes", "pymc_log_sizes"])
def test_other_priors_are_refused_by_name(prior, method):
    with pytest.raises(InputError, match=f"{method} does not cover {type(prior).__name__}"):
        getattr(prior, method)("s")


def test_misplaced_calls_are_refused():
    with pytest.raises(InputError, match="outside the plate 'atoms'"), numpyro.plate("atoms", 5):
        FSD(DirichletProcess(), 5).numpyro_log_sizes("s")
    with pytest.raises(InputError, match="not torch ones"):
        FSD(DirichletProcess(torch.tensor(1.0)), 5).numpyro_log_sizes("s")
    with pytest.raises(InputError, match="discount is the number 0"):
        jax.jit(lambda d: AIFA(BetaProcess(discount=d), 5).numpyro_log_sizes("s"))(0.0)
    with pytest.raises(InputError, match="not a random variable"):
        jax.jit(lambda a: FSD(DirichletProcess(a), 5).draw(np.random.default_rng(0)))(1.0)
    with pytest.raises(InputError, match="one vector of log weights"):
        numpyro_group_log_weights("w", np.zeros((2, 3)), 1.0, 2)
