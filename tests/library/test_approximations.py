"""One suite over every registered approximation, with every process that it covers."""

import dataclasses
import math
from itertools import pairwise

import numpy as np
import pytest
import torch
from helpers import assert_mean, reference
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from aifa import InputError
from aifa import processes as p
from aifa.approximations import AIFA, BFRY, FSD, IFA, TSB, BetaStickBreaking, Bondesson, GenPar
from aifa.approximations.protocols import SupportsPyro
from aifa.approximations.registry import REGISTERED, build, find
from aifa.harness.grid import covers

PROCESSES = [
    *(
        p.BetaProcess(2.0, a, d)
        for a, d in [(1.0, 0), (2.5, 0), (1.5, 0.4), (0.0, 0.6), (-0.2, 0.7)]
    ),
    *(p.BetaPrimeProcess(2.0, 1.5, d) for d in (0, 0.4)),
    *(p.GammaProcess(2.0, 1.5, d) for d in (0, 0.4)),
    *(p.PGProcess(2.0, 1.5, 2.0, d) for d in (0, 0.4)),
    p.XgammaProcess(2.0, 1.5, 0.7, 5.0),
    p.CustomCRM(np.ones_like, lambda t: np.exp(-t) / (1 + t), mass=2.0, discount=0.3),
    p.DirichletProcess(1.5),
    p.PitmanYorProcess(1.5, 0.3),
]
PAIRS = [
    build(name, process, 6) for name in REGISTERED for process in PROCESSES if covers(name, process)
]
OPTIONS = [{"smooth": False}, {"offset": 0.1, "width": 0.4}]
IFAS = [one for one in PAIRS if isinstance(one, IFA)] + [
    AIFA(PROCESSES[2], 6, **o) for o in OPTIONS
]


def describe(one):
    return f"{type(one).__name__}-{type(one.process).__name__}"


def mass_below(finite, log_size):
    """By QUADPACK, which shares nothing with the package's own panels."""
    marks = [-np.inf, -200, -20, *finite.landmarks(), 0, 5]
    edges = [*sorted(mark for mark in marks if mark < log_size), log_size]
    return sum(
        integrate.quad(lambda t: math.exp(finite.log_density(t) + t), low, high)[0]
        for low, high in pairwise(edges)
    )


def test_the_suite_covers_everything():
    assert {type(one) for one in PAIRS} == set(map(find, REGISTERED))
    exported = {getattr(p, name) for name in p.__all__ if name.endswith(("Process", "CustomCRM"))}
    assert {type(process) for process in PROCESSES} == exported - {p.MarginalProcess}


@pytest.mark.slow
@pytest.mark.parametrize("one", PAIRS, ids=describe)
def test_draws_are_finite_and_repeat(one):
    first, second = (one.draw(np.random.default_rng(3)) for _ in range(2))
    assert np.isfinite(first).all() and len(first)
    np.testing.assert_array_equal(first, second)


@pytest.mark.slow
@pytest.mark.parametrize("finite", IFAS, ids=describe)
def test_density_integrates_to_one_and_fits_the_draws(rng, finite):
    assert mass_below(finite, min(math.log(finite.process.upper), 60)) == pytest.approx(1, abs=1e-6)
    draws = finite.draw(rng, 100_000)
    cuts = np.quantile(draws, [0.02, 0.3, 0.6, 0.8, 0.98])
    assert_mean(draws[:, None] < cuts, [mass_below(finite, cut) for cut in cuts])
    unnormalised = finite.log_density(cuts, normalised=False)
    np.testing.assert_allclose(unnormalised - finite.log_normaliser, finite.log_density(cuts))


@pytest.mark.slow
@pytest.mark.parametrize("finite", IFAS, ids=describe)
def test_gradients_match_finite_differences(finite):
    fixed = {"upper"} | {
        name for name in finite.process.ranges if getattr(finite.process, name) == 0
    }
    names = [name for name in finite.process.ranges if name not in fixed]

    def log_prob(sizes, *values):
        process = dataclasses.replace(finite.process, **dict(zip(names, values, strict=True)))
        return dataclasses.replace(finite, process=process).to_pyro().log_prob(sizes)

    numbers = [[0.01, 0.2, 0.3, 0.9], *(getattr(finite.process, name) for name in names)]
    inputs = [torch.tensor(value, dtype=torch.float64, requires_grad=True) for value in numbers]
    np.testing.assert_allclose(log_prob(*inputs).detach(), finite.log_density(np.log(numbers[0])))
    assert torch.autograd.gradcheck(log_prob, inputs, atol=1e-5, rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("finite", IFAS, ids=describe)
def test_no_nan_at_the_edges(finite):
    top = min(finite.process.upper, 1e30)
    assert np.isfinite(finite.log_density([-1e6, -745.0])).all()
    assert not np.isnan(finite.log_density([math.log(top), 800.0])).any()
    sizes = torch.tensor([1e-37, 1 / 6, 2 / 6, min(top, 50) * (1 - 1e-7)], requires_grad=True)
    density = finite.to_pyro().log_prob(sizes)
    assert (
        density.isfinite().all() and torch.autograd.grad(density.sum(), sizes)[0].isfinite().all()
    )
    assert not finite.to_pyro().log_prob(torch.tensor([0.0, top, -1.0])).isnan().any()


@pytest.mark.slow
@given(
    st.sampled_from([p.BetaProcess, p.BetaPrimeProcess, p.GammaProcess]),
    st.floats(0.01, 100),
    st.floats(0.05, 100),
    st.floats(0, 0.95),
    st.integers(1, 10**8),
)
def test_any_aifa_has_draws_that_fit_its_transform(kind, mass, shape, discount, atoms):
    finite = AIFA(kind(mass, shape, discount), atoms)
    draws = finite.draw(np.random.default_rng(0), 4000)
    assert np.isfinite(finite.log_density(draws)).all()
    assert_mean(draws, finite._numerical.mean_log(), deviations=5)
    assert 0 <= finite.laplace_transform(1.0) < 1


@given(st.floats(0.1, 50), st.floats(0.05, 50), st.floats(0.01, 0.95), st.integers(1, 10**8))
def test_rivals_are_normalised_as_printed_and_columns_sum_to_one(mass, shape, discount, atoms):
    rivals = [
        BFRY(p.BetaProcess(mass, 0, discount), atoms),
        GenPar(p.BetaProcess(mass, shape, discount), atoms),
    ]
    assert [finite._numerical.log_normaliser for finite in rivals] == pytest.approx(
        [0, 0], abs=1e-9
    )
    ways = np.log([float(math.comb(300, ones)) for ones in range(301)])
    for finite in [*rivals, AIFA(rivals[1].process, atoms)]:
        logs = finite.column_log_probabilities(300) + ways
        assert np.exp(logs[1:]).sum() == pytest.approx(-math.expm1(logs[0]), rel=1e-7)


@pytest.mark.parametrize("row", reference("column_log_probability"))
def test_column_probabilities_match_reference(row):
    finite = build(
        row.approximation, p.BetaProcess(row.mass, row.concentration, row.discount), row.K
    )
    both = (
        finite.column_log_probabilities(row.N)[row.ones],
        finite.column_log_probabilities(row.N, row.ones),
    )
    assert both == pytest.approx((row.log_probability,) * 2, abs=1e-7)


@pytest.mark.parametrize("discount", [0, 0.5])
def test_tiny_atoms_survive(rng, discount):
    draws = AIFA(p.BetaProcess(1, 1, discount), 10**6).draw(rng, 5000)
    assert np.isfinite(draws).all() and draws.min() < -1e6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("process", "likelihood"),
    [
        (p.BetaProcess(2, 1.5), p.Bernoulli()),
        (p.BetaProcess(2, 1.5), p.NegativeBinomial(2.0)),
        (p.GammaProcess(2, 1.5), p.Poisson()),
        (p.BetaProcess(2, 1.5, 0.4), p.Bernoulli()),
        (p.XgammaProcess(2, 1.5, 0.7, 5.0), p.CMP(0.7)),
    ],
)
def test_posterior_averages_to_the_prior(rng, process, likelihood):
    finite = AIFA(process, 4)
    logs = finite.draw(rng, 20000)
    totals = likelihood.draw(rng, np.tile(logs, (3, 1))).sum(axis=0)
    posterior = finite.posterior(likelihood, totals, 3)
    redrawn = posterior.draw(rng)
    assert stats.ks_2samp(redrawn, finite.draw(rng, 20000)).pvalue > 1e-3
    assert_mean((redrawn - logs) * (totals > 0), 0)
    assert_mean(np.column_stack([posterior.mean_log() - logs, posterior.mean() - np.exp(logs)]), 0)
    assert_mean(posterior.mean_log_complement() - np.log1p(-np.exp(logs) / process.upper), 0)


def test_pyro_distribution_is_batched():
    torch.manual_seed(0)
    masses = torch.tensor([0.5, 4.0])
    sizes = AIFA(p.BetaProcess(masses, 1.0, 0.3), 5).to_pyro().expand([3, 2])
    draws = sizes.sample([2000])
    assert draws.shape == sizes.log_prob(draws).shape == (2000, 3, 2)
    assert (
        sizes.support.check(draws).all() and not sizes.arg_constraints["mass"].check(-masses).any()
    )
    singles = [AIFA(p.BetaProcess(float(mass), 1.0, 0.3), 5) for mass in masses]
    assert_mean(draws.reshape(-1, 2), [single._numerical.mean() for single in singles])
    expected = [float(single.log_density(math.log(0.3))) for single in singles]
    assert sizes.log_prob(torch.tensor(0.3))[0].tolist() == pytest.approx(expected, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [Bondesson, BetaStickBreaking])
def test_long_truncations_have_the_beta_process_moments(rng, kind):
    truncation = kind(p.BetaProcess(2.0, 2.5), 120)
    sizes = [np.exp(truncation.draw(rng)) for _ in range(8000)]
    assert_mean([[one.sum(), (one**2).sum()] for one in sizes], [2, 2 / 3.5])


@pytest.mark.slow
@pytest.mark.parametrize("kind", [FSD, TSB])
def test_simplex_posteriors_by_importance_sampling(rng, kind):
    finite, counts = kind(p.DirichletProcess(2.0), 3), np.array([1.0, 0.0, 2.5])
    prior = np.array([finite.draw(rng) for _ in range(20000)])
    weights = np.exp(prior @ counts - finite.log_evidence(counts))[:, None]
    expected = [*finite.expected_log_weights(counts), *finite.expected_weights(counts), 1]
    assert_mean(weights * np.column_stack([prior, np.exp(prior), np.ones(20000)]), expected)
    assert_mean([finite.draw_log_weights(rng, counts) for _ in range(5000)], expected[:3])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: AIFA(p.BetaProcess(), 0), "at least 1"),
        (lambda: AIFA(p.BetaProcess(), 2.5), "whole number"),
        (lambda: AIFA(p.BetaProcess(), 5, width=0), r"width in \(0, inf\)"),
        (lambda: AIFA(p.DirichletProcess(), 5), "approximates a CRM"),
        (lambda: BFRY(p.BetaProcess(1, 1, 0.5), 5), "concentration 0"),
        (lambda: GenPar(p.BetaProcess(), 5), r"discount in \(0, 1\)"),
        (lambda: Bondesson(p.BetaProcess(1, 0.5), 5), r"concentration in \[1, inf\)"),
        (lambda: AIFA(p.BetaProcess(), 2).posterior(p.Bernoulli(), [4, 0], 3), r"\[0, 3\]"),
        (lambda: build("fsd", p.DirichletProcess(), 5, [SupportsPyro]), "lacks to_pyro"),
        (lambda: build("nowhere:Class", p.BetaProcess(), 5), "cannot load"),
    ],
)
def test_refusals_give_the_range(make, message):
    with pytest.raises(InputError, match=message):
        make()
