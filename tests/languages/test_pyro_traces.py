import pyro
import pytest
import torch
from language_cases import DIRECTION, PRIORS, SETTINGS, assert_matches, values_for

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


@pytest.mark.parametrize("name", PRIORS)
def test_a_batch_of_parameters_in_single_precision(name):
    values = torch.tensor(values_for(PRIORS[name]), dtype=torch.float32)

    def at(a, d):
        prior = PRIORS[name](torch.tensor(a), torch.tensor(d))
        return pyro.condition(prior.pyro_log_sizes, {"s_standardised": values})("s")

    found = at(*zip(*SETTINGS, strict=True))
    assert found.dtype == torch.float32
    torch.testing.assert_close(found, torch.stack([at(*setting) for setting in SETTINGS]))


def test_the_guide_refuses_exchangeable_atoms():
    with pytest.raises(InputError, match="no posterior for the Exchangeable"):
        pyro_guide(lambda: PRIORS["exchangeable weights"](1.0, 0.0).pyro_log_sizes("s"))()
