import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
import torch
from language_cases import (
    ATOMS,
    DIRECTION,
    EVERYTHING,
    PRIORS,
    SETTINGS,
    TAIL_COUNTS,
    TAIL_PRIORS,
    assert_matches,
    assert_tails,
    log_dirichlet_likelihoods,
    out_of_range,
    values_for,
)
from numpyro.infer import NUTS, Predictive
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
        for setting in out_of_range(name):
            assert not np.isfinite(compiled(*setting, values_for(PRIORS[name]))[0])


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


def default_nuts(model):
    """NumPyro's default settings, as one program that serves every set of counts."""

    @jax.jit
    def run(counts):
        kernel = NUTS(model)

        def step(before, _):
            after = kernel.sample(before, (counts,), {})
            return after, (jnp.exp(after.z["a"]), after.diverging)

        start = kernel.init(jax.random.key(0), 500, None, (counts,), {})
        return [kept[500:] for kept in jax.lax.scan(step, start, length=2500)[1]]

    return run


@pytest.mark.slow
@pytest.mark.parametrize("name", TAIL_PRIORS if EVERYTHING else ["exchangeable"])
def test_the_tails_of_the_concentration_in_single_precision(name):
    make, log_likelihoods = TAIL_PRIORS[name]

    def model(counts):
        prior = make(numpyro.sample("a", dist.Gamma(1.0, 1.0)))
        numpyro.factor("counts", counts @ prior.numpyro_log_sizes("s"))

    with jax.enable_x64(False):
        run = default_nuts(model)
        for counts in TAIL_COUNTS:
            assert_tails(*jax.device_get(run(counts)), log_likelihoods(counts))


@pytest.mark.slow
@pytest.mark.skipif(not EVERYTHING, reason="set AIFA_TEST_LANGUAGES=1")
def test_the_tails_for_groups_that_share_no_cluster():
    shared, counts = special.softmax(-(np.arange(25.0) ** 2) / 8), 300 * np.eye(3, 25)

    def model(counts):
        likeness = numpyro.sample("a", dist.Gamma(1.0, 1.0))
        logs = numpyro_group_log_weights("s", np.log(shared), likeness, 3)
        numpyro.factor("counts", (counts * logs).sum())

    exact = sum(log_dirichlet_likelihoods(row, shared) for row in counts)
    with jax.enable_x64(False):
        assert_tails(*jax.device_get(default_nuts(model)(counts)), exact)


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
