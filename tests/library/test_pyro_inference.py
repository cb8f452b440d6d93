"""NUTS and the shipped guide against exact posteriors, at the K that `choose-k` asks for."""

from functools import cache

import numpy as np
import pyro
import pyro.distributions as dist
import pytest
import torch
from count_model import COUNTS, OBSERVATIONS, CountModel
from scipy import special, stats

from aifa.approximations import AIFA, Bondesson, MatchedIFA, pyro_guide
from aifa.processes import BetaProcess

GRID = np.linspace(0.05, 9, 60)
CASES = [(0.0, torch.float32), (0.0, torch.float64), (0.25, torch.float32), (0.25, torch.float64)]


def moments(log_likelihoods):
    weights = special.softmax(np.array(log_likelihoods) + stats.gamma(2).logpdf(GRID))
    mean = weights @ GRID
    return mean, np.sqrt(weights @ (GRID - mean) ** 2)


@cache
def exact_mass(discount, kind=AIFA):
    priors = (kind(BetaProcess(mass, 1.0, discount), len(COUNTS)) for mass in GRID)
    return moments([one.column_log_probabilities(OBSERVATIONS, COUNTS).sum() for one in priors])


def assert_within_monte_carlo_error(chains, exact):
    effective = min(pyro.ops.stats.effective_sample_size(chains).item(), chains.numel())
    assert effective > 8
    assert abs(chains.mean().item() - exact[0]) < 3.5 * exact[1] / effective**0.5
    assert abs(chains.std().item() / exact[1] - 1) < 0.3


def draws_of_the_guide(model, name, steps=300):
    guide = pyro_guide(model)
    optimiser = pyro.optim.ClippedAdam({"lr": 0.15, "lrd": 0.05 ** (1 / steps)})
    svi = pyro.infer.SVI(model, guide, optimiser, pyro.infer.Trace_ELBO())
    for _ in range(steps):
        svi.step()
    with torch.no_grad():
        return torch.stack([guide()[name] for _ in range(150)]).double().numpy()


@pytest.fixture(autouse=True)
def seeded():
    pyro.set_rng_seed(0)
    pyro.clear_param_store()
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(threads)


def test_the_exact_mean_is_the_beta_binomials():
    logs = [stats.betabinom(OBSERVATIONS, mass / 1000, 1).logpmf(COUNTS).sum() for mass in GRID]
    assert exact_mass(0.0) == pytest.approx(moments(logs))


@pytest.mark.slow
@pytest.mark.parametrize(("discount", "dtype"), CASES)
def test_the_density_that_nuts_sees_has_the_exact_posterior(discount, dtype):
    """Each score is integrated out on a grid, so there is no Monte Carlo error to hide behind."""
    scores, totals = torch.linspace(-6, 6, len(COUNTS), dtype=dtype), COUNTS[:, None]
    logs = []
    for mass in GRID:
        prior = AIFA(BetaProcess(scores.new_tensor(mass), 1.0, discount), len(COUNTS))
        sizes = pyro.condition(prior.pyro_log_sizes, {"s_standardised": scores})("s").double()
        tilts = totals * sizes.numpy() + (OBSERVATIONS - totals) * np.log(-sizes.expm1().numpy())
        logs.append(np.log(np.exp(tilts) @ stats.norm.pdf(scores)).sum())
    assert moments(logs) == pytest.approx(exact_mass(discount), rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("discount", "dtype"), CASES)
def test_nuts_finds_the_exact_posterior(discount, dtype):
    # Short trees and no mass matrix, which so short a warm-up could not learn.
    options = {"max_tree_depth": 4, "adapt_mass_matrix": False, "target_accept_prob": 0.7}
    kernel = pyro.infer.NUTS(CountModel(AIFA, discount, dtype), step_size=0.2, **options)
    mcmc = pyro.infer.MCMC(kernel, 120, warmup_steps=15, disable_progbar=True)
    mcmc.run()
    chains = mcmc.get_samples(group_by_chain=True)["mass"]
    assert chains.dtype == dtype
    assert_within_monte_carlo_error(chains, exact_mass(discount))


@pytest.mark.slow
def test_two_chains_with_the_sizes_integrated_out(monkeypatch):
    # Pyro would keep a core for itself, and run them one after the other.
    monkeypatch.setattr("torch.multiprocessing.cpu_count", lambda: 3)
    kernel = pyro.infer.NUTS(CountModel(MatchedIFA, 0.25, torch.float32, collapsed=True))
    mcmc = pyro.infer.MCMC(kernel, 80, 30, num_chains=2, mp_context="spawn", disable_progbar=True)
    mcmc.run()
    chains = mcmc.get_samples(group_by_chain=True)["mass"]
    assert not torch.equal(*chains)
    assert_within_monte_carlo_error(chains, exact_mass(0.25, MatchedIFA))


@pytest.mark.slow
@pytest.mark.parametrize(("discount", "dtype"), CASES)
def test_the_guide_finds_the_exact_mean(discount, dtype):
    draws = draws_of_the_guide(CountModel(AIFA, discount, dtype), "mass")
    assert draws.mean() == pytest.approx(exact_mass(discount)[0], rel=0.1)


@pytest.mark.slow
def test_the_guide_finds_bondessons_sizes(rng):
    prior, counts = Bondesson(BetaProcess(2.5), 20), COUNTS[:20]

    def model():
        sizes = prior.pyro_log_sizes("sizes").exp()
        pyro.factor("counts", dist.Binomial(50, sizes).log_prob(torch.tensor(counts)).sum())

    chain = [prior.draw(rng)]
    for _ in range(1500):
        chain.append(prior.gibbs_update(rng, chain[-1], counts, OBSERVATIONS))
    found = np.exp(draws_of_the_guide(model, "sizes", 1500)).mean(axis=0)
    assert found[:6] == pytest.approx(np.exp(chain[300:]).mean(axis=0)[:6], rel=0.15)
