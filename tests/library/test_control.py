import numpy as np
import pytest
import torch
from scipy import special, stats

from aifa import InputError, approximations
from aifa import processes as p
from aifa.approximations.protocols import SupportsGibbsUpdate, SupportsPyro
from aifa.approximations.registry import build


@pytest.mark.parametrize("process", [p.BetaProcess(3, 0, 0.5), p.GammaProcess(7)])
def test_sizes_are_uniform_whatever_the_process(rng, process):
    prior = build("uniform", process, 5000, needs=[SupportsGibbsUpdate, SupportsPyro])
    logs = prior.draw(rng)
    assert stats.kstest(np.exp(logs), "uniform").pvalue > 1e-3
    updated = prior.gibbs_update(rng, logs, np.full(5000, 2), 7)
    assert stats.kstest(np.exp(updated), stats.beta(3, 6).cdf).pvalue > 1e-3
    assert prior.to_pyro().log_prob(torch.tensor([1e-9, 0.3, 0.99])).abs().max() < 1e-6
    with pytest.raises(InputError, match="for a DirichletProcess"):
        prior.expected_weights(np.zeros(5000))


def test_weights_are_flat_whatever_the_concentration():
    prior, counts = build("uniform", p.DirichletProcess(40.0), 3), np.array([4.0, 0, 1])
    assert prior.expected_weights(counts) == pytest.approx([5 / 8, 1 / 8, 2 / 8])
    expected = special.digamma(counts + 1) - special.digamma(8)
    assert prior.expected_log_weights(counts) == pytest.approx(expected)
    assert not hasattr(approximations, "Uniform")
