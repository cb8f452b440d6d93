"""The Pyro bridge against exact laws. `test_pyro_inference.py` runs NUTS and the guide."""

import dataclasses
import math
from contextlib import nullcontext

import numpy as np
import pyro
import pyro.distributions as dist
import pytest
import torch
from helpers import assert_mean
from scipy import stats

from aifa import InputError
from aifa import processes as p
from aifa.approximations import (
    AIFA,
    BFRY,
    FSD,
    TSB,
    Bondesson,
    Exchangeable,
    GenPar,
    MatchedIFA,
    pyro_guide,
)
from aifa.approximations.registry import build

CUSTOM = p.CustomCRM(np.ones_like, lambda t: np.exp(-t) / (1 + t), mass=2.0, discount=0.3)
IFAS = [
    AIFA(p.BetaProcess(2.0), 1000),
    AIFA(p.BetaProcess(2.0, 1.5, 0.4), 1000),
    AIFA(p.GammaProcess(2.0, 1.5), 50),
    AIFA(CUSTOM, 50),
    MatchedIFA(p.BetaProcess(2.0, -0.2, 0.7), 1000),
    MatchedIFA(p.GammaProcess(2.0, 1.5, 0.4), 50),
    BFRY(p.BetaProcess(2.0, 0.0, 0.6), 50),
    GenPar(p.BetaProcess(2.0, 1.5, 0.4), 50),
]
ORDERED = [
    Exchangeable(p.PitmanYorProcess(1.5, 0.3), 6),
    FSD(p.DirichletProcess(1.5), 6),
    TSB(p.DirichletProcess(1.5), 6),
    TSB(p.PitmanYorProcess(1.5, 0.3), 6),
    Bondesson(p.BetaProcess(2.0), 6),
    Bondesson(p.BetaProcess(2.0, 2.5), 6),
    build("uniform", p.BetaProcess(), 6),
    build("uniform", p.DirichletProcess(), 6),
]


def describe(one):
    return f"{type(one).__name__}-{type(one.process).__name__}"


def double(value, gradient=True):
    return torch.tensor(value, dtype=torch.float64, requires_grad=gradient)


def changed(prior, **parameters):
    return dataclasses.replace(prior, process=dataclasses.replace(prior.process, **parameters))


def at_scores(prior, scores):
    return pyro.condition(prior.pyro_log_sizes, {"sizes_standardised": scores})("sizes")


@pytest.fixture(autouse=True)
def seeded():
    pyro.set_rng_seed(0)
    pyro.clear_param_store()


@pytest.mark.slow
@pytest.mark.parametrize("atoms", [8, 1000, 100_000])
def test_log_sizes_are_the_beta_quantiles_far_into_both_tails(atoms):
    scores, share = torch.linspace(-5, 7, atoms, dtype=torch.float64), 2 / atoms
    found = at_scores(AIFA(p.BetaProcess(double(2.0, False)), atoms), scores)
    assert found.numpy() == pytest.approx(stats.norm.logcdf(scores) / share, rel=2e-4)


@pytest.mark.parametrize("prior", IFAS, ids=describe)
def test_log_sizes_have_the_law_of_the_exact_draws(rng, prior):
    scores = torch.linspace(-2, 3, prior.atoms)
    picked = np.linspace(0, prior.atoms - 1, 7).astype(int)
    cuts = at_scores(prior, scores).numpy()[picked]
    assert_mean(prior.draw(rng, 200_000)[:, None] < cuts, stats.norm.cdf(scores[picked]))


@pytest.mark.slow
@pytest.mark.parametrize("prior", ORDERED, ids=describe)
def test_dependent_log_sizes_have_the_law_of_the_exact_draws(rng, prior):
    with pyro.plate("draws", 4000):
        found = prior.pyro_log_sizes("sizes").numpy()
    exact = np.array([prior.draw(rng) for _ in range(4000)])
    assert found.shape == exact.shape and stats.ks_2samp(found, exact).pvalue.min() > 1e-3
    assert stats.ks_2samp(found.max(axis=1), exact.max(axis=1)).pvalue > 1e-3


@pytest.mark.parametrize("prior", [IFAS[1], IFAS[4], IFAS[7]], ids=describe)
def test_gradients_of_log_sizes_and_counts(prior):
    names, scores = ["mass", "concentration", "discount"], torch.linspace(0, 4, prior.atoms)

    def outputs(*values):
        one = changed(prior, **dict(zip(names, values, strict=True)))
        counts = one.pyro_counts(50).log_prob(double([0.0, 1, 7, 50], False))
        return torch.cat([at_scores(one, scores.double()).mean()[None], counts])

    inputs = [double(getattr(prior.process, name)) for name in names]
    assert torch.autograd.gradcheck(outputs, inputs, eps=1e-4, atol=1e-4, rtol=5e-3)


def test_counts_are_beta_binomial_or_negative_binomial_without_a_discount():
    totals = torch.arange(51.0, dtype=torch.float64)
    found = AIFA(p.BetaProcess(2.0, 3.0), 1000).pyro_counts(50).log_prob(totals)
    assert found.numpy() == pytest.approx(stats.betabinom(50, 0.006, 3).logpmf(totals))
    found = AIFA(p.GammaProcess(2.0, 3.0), 1000).pyro_counts(50).log_prob(totals)
    assert found.numpy() == pytest.approx(stats.nbinom(0.006, 3 / 53).logpmf(totals))


@pytest.mark.slow
@pytest.mark.parametrize("prior", IFAS, ids=describe)
def test_counts_have_the_law_of_their_draws(prior):
    counts = prior.pyro_counts(20)
    draws, totals = counts.sample([300_000]), torch.arange(4.0)
    assert_mean(draws[:, None] == totals, counts.log_prob(totals).exp().numpy())


def test_counts_take_a_batch_of_parameters():
    prior, totals = IFAS[4], torch.tensor([0.0, 3, 9])
    found = changed(prior, mass=torch.tensor([[1.0], [4.0]])).pyro_counts(20).log_prob(totals)
    alone = [changed(prior, mass=mass).pyro_counts(20).log_prob(totals) for mass in (1.0, 4.0)]
    torch.testing.assert_close(found, torch.stack(alone))


def test_the_ibp_takes_tensors(rng):
    matrix = p.IBP(p.BetaProcess(3.0, 1.0, 0.3)).draw(rng, 20)

    def log_probability(*parameters):
        return p.IBP(p.BetaProcess(*parameters)).log_probability(torch.tensor(matrix))

    inputs = [double(value) for value in (2.0, 0.5, 0.2)]
    assert log_probability(*inputs).item() == pytest.approx(log_probability(2.0, 0.5, 0.2))
    assert torch.autograd.gradcheck(log_probability, inputs)


def test_the_mean_size():
    assert AIFA(p.BetaProcess(2.0), 8).to_pyro().mean.item() == pytest.approx(0.25 / 1.25)
    mass = double(2.0)
    mean = MatchedIFA(p.BetaProcess(mass, 1.0, 0.5), 1000).to_pyro().mean
    # The total mass is kept.
    assert (mean.item(), *torch.autograd.grad(mean, mass)) == pytest.approx((0.002, 0.001))


@pytest.mark.parametrize(
    ("atoms", "dtype", "matters"),
    [(8, torch.float32, False), (200, torch.float32, True), (100, torch.float64, False)],
)
def test_inference_that_would_lose_mass_is_refused(atoms, dtype, matters):
    sizes = AIFA(p.BetaProcess(torch.tensor(2.0, dtype=dtype)), atoms).to_pyro()

    def model():
        pyro.sample("sizes", sizes.expand([atoms]).to_event(1))

    for use in (
        lambda: pyro.infer.mcmc.util.initialize_model(model),
        pyro.infer.autoguide.AutoNormal(model),
        lambda: sizes.log_prob(torch.tensor(torch.finfo(dtype).tiny, dtype=dtype)),
    ):
        with pytest.raises(InputError, match="pyro_log_sizes") if matters else nullcontext():
            use()
    # The density itself is right: that of Beta(2/K, 1).
    found = sizes.log_prob(torch.tensor(0.1, dtype=dtype)).item()
    assert found == pytest.approx(stats.beta(2 / atoms, 1).logpdf(0.1), rel=1e-5)


@pytest.mark.parametrize("kind", [AIFA, MatchedIFA])
def test_no_normaliser_goes_stale(kind):
    def gradient(sizes, mass):
        return torch.autograd.grad(sizes.log_prob(double(0.3, False)), mass)[0].item()

    mass = double(2.0)
    fresh, used = (kind(p.BetaProcess(mass, 1.0, 0.25), 8).to_pyro() for _ in range(2))
    with torch.no_grad():
        used.log_prob(double(0.3))
    assert gradient(used, mass) == gradient(used, mass) == gradient(fresh, mass)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "prior", [*IFAS, AIFA(p.XgammaProcess(2.0, 1.5, 0.7, 5.0), 8)], ids=describe
)
@pytest.mark.parametrize("learnt", [False, True])
def test_a_trace_is_right_at_other_values_or_is_refused(prior, learnt):
    calls = [
        lambda one, size: one.to_pyro().log_prob(size),
        lambda one, size: one.pyro_counts(20).log_prob((10 * size).round()),
        lambda one, size: at_scores(one, size.expand(one.atoms)),
    ]
    for call in calls:

        def function(mass, size, call=call):
            return call(changed(prior, mass=mass) if learnt else prior, size)

        try:
            traced = torch.jit.trace(function, (double(2.0), double([0.1])), check_trace=False)
        except InputError as refusal:
            assert "jit_compile=False" in str(refusal)
            continue
        later = double(5.0), double([0.7])
        torch.testing.assert_close(traced(*later), function(*later), rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("mass", [0.0, math.inf, math.nan, 1e-45, 3e38])
@pytest.mark.parametrize("kind", [AIFA, MatchedIFA])
def test_a_leapfrog_step_that_overflows_is_a_rejection(kind, mass):
    def model():
        prior = kind(p.BetaProcess(pyro.sample("mass", dist.Gamma(2.0, 1.0)), 1.0, 0.25), 200)
        pyro.sample("count", dist.Binomial(50, prior.pyro_log_sizes("sizes")[0].exp()), obs=one)

    one = torch.tensor(1.0)
    start, potential, *_ = pyro.infer.mcmc.util.initialize_model(model)
    start["mass"] = torch.tensor(mass).log()
    with pyro.validation_enabled(False):
        _, energy = pyro.ops.integrator.potential_grad(potential, start)
    assert not energy < 50


def test_misplaced_calls_are_refused():
    prior = AIFA(p.BetaProcess(), 5)
    with pytest.raises(InputError, match="outside the plate 'atoms'"), pyro.plate("atoms", 5):
        prior.pyro_log_sizes("sizes")

    def model():
        with pyro.plate("groups", 3):
            prior.pyro_log_sizes("sizes")

    with pytest.raises(InputError, match="outside every plate"):
        pyro_guide(model)()
