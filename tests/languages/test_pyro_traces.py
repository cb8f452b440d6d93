import numpy as np
import pyro
import pytest
import torch
from language_cases import (
    DIRECTION,
    EVERYTHING,
    PRIORS,
    SETTINGS,
    TAIL_COUNTS,
    TAIL_PRIORS,
    assert_matches,
    assert_tails,
    out_of_range,
    values_for,
)

from aifa import InputError
from aifa.approximations import pyro_guide


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", PRIORS)
def test_a_trace_is_right_at_other_values(name):
    def target(a, d, values):
        model = pyro.condition(PRIORS[name](a, d).pyro_log_sizes, {"s_standardised": values})
        nodes = pyro.poutine.trace(model).get_trace("s").nodes
        density = nodes["s_standardised"]["fn"].log_prob(values)
        return density + torch.tensor(DIRECTION) @ nodes["s"]["value"] + 0 * d

    def inputs(setting, sign=1):
        values = *setting, sign * values_for(PRIORS[name])
        return [torch.tensor(each, dtype=torch.float64, requires_grad=True) for each in values]

    traced = torch.jit.trace(target, inputs((1.0, 0.5), -1), check_trace=False)
    for setting in SETTINGS:
        given = inputs(setting)
        with torch.jit.optimized_execution(False):
            value = traced(*given)
        assert_matches((value, torch.autograd.grad(value, given)), PRIORS[name], setting)
    for setting in out_of_range(name):
        with torch.jit.optimized_execution(False):
            assert not traced(*inputs(setting)).isfinite()


@pytest.mark.parametrize("name", PRIORS)
def test_a_batch_of_parameters_in_single_precision(name):
    values = torch.tensor(values_for(PRIORS[name]), dtype=torch.float32)

    def at(a, d):
        prior = PRIORS[name](torch.tensor(a), torch.tensor(d))
        return pyro.condition(prior.pyro_log_sizes, {"s_standardised": values})("s")

    found = at(*zip(*SETTINGS, strict=True))
    assert found.dtype == torch.float32
    torch.testing.assert_close(found, torch.stack([at(*setting) for setting in SETTINGS]))


@pytest.mark.parametrize("name", [name for name in PRIORS if name != "AIFA"])
def test_the_guide_refuses_weights_and_exchangeable_atoms(name):
    cause = "no posterior for the Exchangeable" if "sizes" in name else "the mixture weights"
    with pytest.raises(InputError, match=cause):
        pyro_guide(lambda: PRIORS[name](1.0, 0.0).pyro_log_sizes("s"))()


@pytest.mark.slow
@pytest.mark.skipif(not EVERYTHING, reason="a minute of NUTS; set AIFA_TEST_LANGUAGES=1")
def test_the_tails_of_the_concentration_in_single_precision():
    (make, log_likelihoods), counts = TAIL_PRIORS["exchangeable"], TAIL_COUNTS[1]

    def model():
        prior = make(pyro.sample("a", pyro.distributions.Gamma(1.0, 1.0)))
        pyro.factor("counts", torch.tensor(counts).float() @ prior.pyro_log_sizes("s"))

    pyro.set_rng_seed(0)
    kernel = pyro.infer.NUTS(model, jit_compile=True, ignore_jit_warnings=True)
    mcmc = pyro.infer.MCMC(kernel, 600, 200, disable_progbar=True)
    mcmc.run()
    diverging = np.isin(range(600), mcmc.diagnostics()["divergences"]["chain 0"])
    assert_tails(mcmc.get_samples()["a"].numpy(), diverging, log_likelihoods(counts))
