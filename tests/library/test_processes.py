import itertools
import math
from collections import Counter

import numpy as np
import pytest
from helpers import assert_mean
from scipy import integrate, stats

from aifa import InputError
from aifa import processes as p
from aifa.approximations import AIFA, FSD, TSB
from aifa.numerics.size import size_from_log


def rate_density(process, theta):
    return math.exp(process.log_kernel(size_from_log(math.log(theta), process.upper))) / theta


def test_rate_measures_against_their_formulas():
    theta, d = 0.3, 0.25
    power = 2 * theta ** (-1 - d)
    beta = math.gamma(1 - d) * math.gamma(1.5 + d) / math.gamma(2.5)
    prime = math.gamma(1 - d) * math.gamma(1.5) / math.gamma(2.5 - d)
    expected = {
        p.BetaProcess(2, 1.5, d): power * (1 - theta) ** (0.5 + d) / beta,
        p.BetaPrimeProcess(2, 1.5, d): power * (1 + theta) ** (d - 1.5) / prime,
        p.GammaProcess(2, 3, d): power * 3 ** (1 - d) * math.exp(-3 * theta) / math.gamma(1 - d),
        p.XgammaProcess(2, 3, 1.0): 2 / theta * math.exp(-3 * theta),
    }
    for process, value in expected.items():
        assert rate_density(process, theta) == pytest.approx(value)


def test_the_pg_normaliser_makes_the_mass_the_expected_total():
    process = p.PGProcess(2.0, 1.7, 2.5, 0.4)
    total = integrate.quad(lambda theta: theta * rate_density(process, theta), 0, 10)[0]
    assert total == pytest.approx(2.0)


def test_generalised_gamma_laplace_transform():
    exponent = 2 * 3**0.6 * ((3 + 1.5) ** 0.4 - 3**0.4) / 0.4
    assert p.GammaProcess(2, 3, 0.4).laplace_transform(1.5) == pytest.approx(math.exp(-exponent))


def test_a_custom_crm_equals_the_built_in_one():
    custom = p.CustomCRM(lambda t: 1 / (1 + t), lambda t: 5 * (1 + t) ** -1.5, mass=2, discount=0.3)
    logs = np.array([-1e4, -4, 0, 5])
    built_in = AIFA(p.BetaPrimeProcess(2, 1.5, 0.3), 50).log_density(logs)
    np.testing.assert_allclose(AIFA(custom, 50).log_density(logs), built_in, rtol=1e-9)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: p.BetaProcess(0), r"mass in \(0, inf\)"),
        (lambda: p.BetaProcess(1, -0.3, 0.25), r"\(−discount, inf\)"),
        (lambda: p.GammaProcess(discount=1), r"discount in \[0, 1\)"),
        (lambda: p.GammaProcess(rate=math.nan), "rate in"),
        (lambda: p.XgammaProcess(upper=0.5), r"upper in \[1, inf\)"),
        (lambda: p.CustomCRM(lambda t: 2 + t, np.exp), r"g\(0\) = 1"),
        (lambda: p.CustomCRM(np.ones_like, np.zeros_like), r"h\(0\)"),
        (lambda: p.CustomCRM(np.ones_like, np.ones_like), "integral"),
        (lambda: p.MarginalProcess(p.GammaProcess(), p.Bernoulli()), r"sizes on \(0, 1\)"),
    ],
)
def test_parameters_out_of_range(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("likelihood", "theta", "known"),
    [
        (p.Bernoulli(), 0.3, stats.bernoulli(0.3)),
        (p.Poisson(), 2.5, stats.poisson(2.5)),
        (p.NegativeBinomial(2.5), 0.4, stats.nbinom(2.5, 0.6)),
        (p.CMP(1.0), 30.0, stats.poisson(30.0)),
        (p.CMP(0.6), 2.5, None),
    ],
)
def test_likelihoods(rng, likelihood, theta, known):
    counts = np.arange(min(200, likelihood.largest_count + 1))
    probabilities = np.exp(likelihood.log_probability(counts, math.log(theta)))
    assert probabilities.sum() == pytest.approx(1)
    if known:
        np.testing.assert_allclose(probabilities, known.pmf(counts), rtol=1e-9)
    draws = likelihood.draw(rng, np.full(40000, math.log(theta)))
    assert_mean(np.column_stack([draws, draws**2]), [probabilities @ counts**n for n in (1, 2)])


def test_marginal_processes_against_closed_forms():
    features, share = p.MarginalProcess(p.BetaProcess(2, 3), p.Bernoulli()), 2 * 3 / 10
    assert features.old_trait(1, 4, 6) == pytest.approx(4 / 9)
    assert features.new_traits(1, 6) == pytest.approx(6 / 9)
    finite = AIFA(features.process, 10)
    assert features.finite_trait(finite, 1, 4, 6) == pytest.approx((4 + share) / (9 + share))
    counts, poisson = np.arange(1, 6), p.MarginalProcess(p.GammaProcess(2, 3), p.Poisson())
    np.testing.assert_allclose(poisson.old_trait(counts, 4, 6), stats.nbinom.pmf(counts, 4, 0.9))
    np.testing.assert_allclose(poisson.new_traits(counts, 6), 6 / counts / 10.0**counts)
    # At τ = 1 this is the same pair, but it goes by quadrature.
    numerical = p.MarginalProcess(p.XgammaProcess(6, 3, 1.0), p.CMP(1.0))
    np.testing.assert_allclose(numerical.old_trait(counts, 4, 6), poisson.old_trait(counts, 4, 6))
    np.testing.assert_allclose(numerical.new_traits(counts, 6), poisson.new_traits(counts, 6))
    binomial = p.MarginalProcess(p.BetaProcess(2, 3), p.NegativeBinomial(2))
    np.testing.assert_allclose(
        binomial.old_trait(counts, 4, 6), stats.betanbinom.pmf(counts, 2, 15, 4)
    )


@pytest.mark.slow
def test_ibp_draws_have_the_ibp_probabilities(rng):
    ibp, draws = p.IBP(p.BetaProcess(0.6, -0.2, 0.5)), 20000
    seen = Counter(tuple(sorted(map(tuple, ibp.draw(rng, 3).T.tolist()))) for _ in range(draws))
    for columns, count in seen.most_common(15):
        expected = draws * math.exp(ibp.log_probability(np.array(columns, int).reshape(-1, 3).T))
        assert abs(count - expected) < 4 * math.sqrt(expected)


def partitions(count):
    labels = itertools.product(range(count), repeat=count)
    return [
        one for one in labels if all(one[n] <= max(one[:n], default=-1) + 1 for n in range(count))
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        p.DirichletProcess(1.5),
        FSD(p.DirichletProcess(1.5), 3),
        p.PitmanYorProcess(1.5, 0.4),
        p.PitmanYorProcess(-0.3, 0.6),
    ],
)
def test_urns_have_their_eppfs(rng, model):
    expected = np.exp([model.log_eppf(np.bincount(labels)) for labels in partitions(4)])
    assert expected.sum() == pytest.approx(1)
    seen = Counter(tuple(model.draw_partition(rng, 4)) for _ in range(20000))
    counts = np.array([seen[labels] for labels in partitions(4)])
    assert stats.chisquare(counts[expected > 0], 20000 * expected[expected > 0]).pvalue > 1e-3


@pytest.mark.slow
def test_normalised_gamma_is_dirichlet_and_its_aifa_is_the_fsd():
    gamma, dirichlet, sizes = p.GammaProcess(0.5, 4.0), p.DirichletProcess(2.0), [5, 2, 1]
    assert gamma.log_eppf(sizes) == pytest.approx(dirichlet.log_eppf(sizes))
    assert AIFA(gamma, 7).log_eppf(sizes) == pytest.approx(FSD(dirichlet, 7).log_eppf(sizes))
    assert AIFA(gamma, 2).log_eppf(sizes) == -math.inf


@pytest.mark.slow
def test_eppf_of_a_discounted_aifa_against_draws(rng):
    finite = AIFA(p.GammaProcess(1.0, 1.0, 0.5), 5)
    together = math.exp(finite.log_eppf([2]))
    assert together + math.exp(finite.log_eppf([1, 1])) == pytest.approx(1)
    assert_mean([np.exp(2 * finite.draw_normalised(rng)).sum() for _ in range(3000)], together)


def test_pitman_yor_sticks_give_its_chance_of_a_tie(rng):
    process = p.PitmanYorProcess(1.5, 0.3)
    assert math.exp(process.log_eppf([2])) == pytest.approx(0.7 / 2.5)
    assert_mean([np.exp(2 * TSB(process, 300).draw(rng)).sum() for _ in range(4000)], 0.7 / 2.5)
