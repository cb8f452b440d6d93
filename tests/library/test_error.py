import itertools
import math

import numpy as np
import pytest
from helpers import reference
from scipy import integrate, special, stats

from aifa import InputError, error
from aifa import processes as p
from aifa.approximations import (
    AIFA,
    BFRY,
    FSD,
    TSB,
    BetaStickBreaking,
    Bondesson,
    GenPar,
    MatchedIFA,
)
from aifa.approximations.registry import build
from aifa.error import bounds


@pytest.mark.slow
@pytest.mark.parametrize("row", reference("total_variation"))
def test_distance_matches_reference(row):
    process = p.BetaProcess(row.mass, row.concentration, row.discount)
    finite = build(row.approximation, process, row.K)
    found = error.total_variation(finite, row.N)
    assert abs(found.total_variation - row.total_variation) < 4 * math.hypot(
        found.standard_error, row.standard_error
    )
    assert found.standard_error == pytest.approx(row.standard_error, rel=0.1, abs=1e-5)
    if not math.isnan(row.expected_features_target):
        counts = p.IBP(process).expected_features(row.N), finite.expected_features(row.N)
        assert counts == pytest.approx(row[-2:], abs=1e-4)


def enumerated(rates, probabilities, expected_traits, atoms):
    """1 − Σ min(P, Q) over every multiset of at most K histories. History 0 is the empty one."""
    overlap = 0.0
    for chosen in itertools.combinations_with_replacement(range(len(probabilities)), atoms):
        repeats = {history: chosen.count(history) for history in set(chosen)}
        finite, target = math.factorial(atoms), math.exp(-expected_traits)
        for history, count in repeats.items():
            finite *= probabilities[history] ** count / math.factorial(count)
            target *= rates[history] ** count / math.factorial(count) if history else 1
        overlap += min(finite, target)
    return 1 - overlap


def assert_distance(exact, *arguments, **options):
    found = error.total_variation(*arguments, draws=400_000, **options)
    assert abs(found.total_variation - exact) < 4 * found.standard_error < 0.003


@pytest.mark.slow
@pytest.mark.parametrize(
    "finite",
    [
        AIFA(p.BetaProcess(0.7, 2.0), 4),
        AIFA(p.BetaProcess(1.5, 1.0, 0.4), 4),
        MatchedIFA(p.BetaProcess(0.7, 1.0, 0.5), 4),
        BFRY(p.BetaProcess(0.7, 0.0, 0.5), 4),
        GenPar(p.BetaProcess(0.7, 1.0, 0.5), 4),
    ],
)
def test_features_by_enumeration(finite):
    mass, concentration, d = (
        finite.process.mass,
        finite.process.concentration,
        finite.process.discount,
    )
    sums = [sum(column) for column in itertools.product((0, 1), repeat=3)]
    scale = mass / special.beta(1 - d, concentration + d)
    rates = [scale * special.beta(m - d, 3 - m + concentration + d) if m else 0 for m in sums]

    def probability(ones):
        def integrand(t):
            return math.exp(finite.log_density(math.log(t))) * t**ones * (1 - t) ** (3 - ones)

        return integrate.quad(integrand, 0, 1, points=[0.25, 0.5])[0]

    used = [probability(ones) for ones in sums[1:]]
    assert_distance(enumerated(rates, [1 - sum(used), *used], sum(rates), 4), finite, 3)


def test_gamma_poisson_by_enumeration():
    totals = np.arange(1, 40)
    rates = 0.5 * 2 * 0.6**totals / totals
    probabilities = stats.nbinom.pmf(np.arange(40), 0.5 * 2 / 3, 0.4)
    exact = enumerated([0, *rates], probabilities, rates.sum(), 3)
    assert_distance(exact, AIFA(p.GammaProcess(0.5, 2.0), 3), 3)


def test_beta_negative_binomial_by_enumeration():
    totals, failures = np.arange(1, 150), 2 * 1.5
    rates = (
        0.3 * 4 * special.binom(totals + failures - 1, totals) * special.beta(totals, failures + 4)
    )
    probabilities = stats.betanbinom.pmf(np.arange(150), 3, 4, 0.3 * 4 / 2)
    exact = enumerated([0, *rates], probabilities, rates.sum(), 2)
    assert_distance(exact, AIFA(p.BetaProcess(0.3, 4.0), 2), 2, likelihood=p.NegativeBinomial(1.5))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("finite", "likelihood"),
    [
        (AIFA(p.GammaProcess(0.5, 2.0, 0.4), 2), p.Poisson()),
        (MatchedIFA(p.GammaProcess(0.5, 2.0), 2), p.Poisson()),
        (MatchedIFA(p.BetaProcess(0.3, 4.0, 0.5), 2), p.NegativeBinomial(1.5)),
        (GenPar(p.BetaProcess(0.3, 4.0, 0.3), 2), p.NegativeBinomial(1.5)),
    ],
)
def test_counts_under_any_ifa_by_enumeration(finite, likelihood):
    process, d, totals = finite.process, finite.process.discount, np.arange(1, 120)
    if isinstance(likelihood, p.Poisson):
        rates = 0.5 * 2 ** (1 - d) * 2.0**totals / 4.0 ** (totals - d) / math.gamma(1 - d)
        rates *= special.gamma(totals - d) / special.factorial(totals)
    else:
        rates = special.binom(totals + 2, totals) * special.beta(totals - d, 3 + 4 + d)
        rates *= 0.3 / special.beta(1 - d, 4 + d)

    def integrand(t):
        size = math.exp(t)
        if isinstance(likelihood, p.Poisson):
            return math.exp(finite.log_density(t) + t) * stats.poisson.pmf(totals, 2 * size)
        return math.exp(finite.log_density(t) + t) * stats.nbinom.pmf(totals, 3, 1 - size)

    top = math.log(min(process.upper, 30))
    used = integrate.quad_vec(integrand, -30, top, epsrel=1e-6, points=finite.landmarks())[0]
    exact = enumerated([0, *rates], [1 - used.sum(), *used], rates.sum(), 2)
    assert_distance(exact, finite, 2, likelihood=likelihood)


def test_partitions_by_enumeration():
    process, finite, exact = p.DirichletProcess(1.5), FSD(p.DirichletProcess(1.5), 3), 0
    # The partitions of four, with the number of ways to form each.
    for sizes, ways in [([4], 1), ([3, 1], 4), ([2, 2], 3), ([2, 1, 1], 6), ([1, 1, 1, 1], 1)]:
        exact += (
            ways * abs(math.exp(process.log_eppf(sizes)) - math.exp(finite.log_eppf(sizes))) / 2
        )
    assert_distance(exact, finite, 4)


def test_the_choice_is_the_smallest_that_meets_the_tolerance():
    atoms = error.choose_atoms(AIFA, p.BetaProcess(), 1000, 0.01).atoms
    fewer, enough = (
        error.total_variation(AIFA(p.BetaProcess(), k), 1000) for k in (atoms - 1, atoms)
    )
    assert 470 <= atoms <= 530 and enough.upper_limit <= 0.01 < fewer.upper_limit
    assert error.choose_atoms(AIFA, p.BetaProcess(), 1000, 0.01, limit=100).atoms is None


def test_conditions():
    assert error.check_conditions(p.BetaProcess())[:2] == pytest.approx((1, 1), rel=1e-3)
    # Clause 1 is γα/(n−1+α) ≤ C₁/(n−1+C₁), whose limit in n asks for C₁ = γα.
    assert error.check_conditions(p.BetaProcess(0.5, 6.0)).c1 == pytest.approx(3, rel=1e-3)
    assert (
        "clause 1 of its condition fails at n=1" in error.check_conditions(p.BetaProcess(3)).failure
    )
    assert "discount 0" in error.check_conditions(p.BetaProcess(1, 1, 0.5)).failure
    assert bounds.paper_upper_bound(AIFA(p.BetaProcess(3), 100), 10) is None


def test_bounds_by_hand():
    beta, dirichlet = p.BetaProcess(), p.DirichletProcess(2.0)
    assert error.atoms_by_theorem(AIFA, beta, 1000, 0.01) == pytest.approx(395_000, rel=2e-3)
    assert error.upper_bound(Bondesson(p.BetaProcess(2, 1.5), 9), 50) == pytest.approx(
        100 * 0.75**9
    )
    assert error.upper_bound(TSB(dirichlet, 21), 50) == pytest.approx(50 * (2 / 3) ** 20)
    assert error.lower_bound(FSD(dirichlet, 100), 50) == pytest.approx(2 / 300)
    assert error.lower_bound(AIFA(beta, 100), 1) == pytest.approx(
        1 / 8 / (1 + 96 / math.e) / 102.01
    )
    harmonic = sum(1 / n for n in range(1, 1001))
    assert error.lower_bound(AIFA(beta, 3), 1000) == pytest.approx(1 - math.exp(-harmonic / 8))
    # At α = 2 the proof's δ is 2, and N = K = 1 leaves the constant term.
    expected = math.exp(2 * (2 - np.euler_gamma)) + 3 * 8 * math.log(1.5) ** 2
    assert bounds.dirichlet_upper_bound(2.0, 1, 1) == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("atoms", [2, 1000, 10**6])
@pytest.mark.parametrize("observations", [2, 300])
@pytest.mark.parametrize(
    ("kind", "process"), [(AIFA, p.BetaProcess(0.5, 3.0)), (FSD, p.DirichletProcess(0.3))]
)
def test_the_distance_lies_between_the_bounds(kind, process, atoms, observations):
    setting = kind(process, atoms), observations
    found = error.total_variation(*setting)
    assert error.lower_bound(*setting) <= found.total_variation + 4 * found.standard_error
    assert found.total_variation <= error.upper_bound(*setting)


def test_the_stick_breaking_bound_covers_the_chance_of_a_tie():
    concentration, atoms = 0.5, 10
    gap = concentration / (1 + concentration) * (concentration / (2 + concentration)) ** (atoms - 1)
    printed = 4 * math.exp(-(atoms - 1) / concentration)
    assert printed < gap < error.upper_bound(TSB(p.DirichletProcess(concentration), atoms), 2)


@pytest.mark.parametrize("constant", np.geomspace(1e-4, 100, 13))
def test_the_printed_constants_exceed_what_their_coupling_gives(constant):
    for observations, atoms in itertools.product([1, 2, 10, 10**4, 10**7], [1, 1000]):
        growth = bounds.growth(observations, constant)
        for c5 in (0, constant, 10 * constant):
            direct = (growth**2 + c5 * growth / constant) / atoms
            assert bounds.crm_upper_bound(constant, c5, observations, atoms) > direct
        direct = (growth**2 - 1) / (2 * atoms)
        assert bounds.dirichlet_upper_bound(constant, observations, atoms) > direct


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: error.total_variation(AIFA(p.PGProcess(), 10), 10), "covers beta–Bernoulli"),
        (
            lambda: error.total_variation(
                BetaStickBreaking(p.BetaProcess(), 9), 9, likelihood=p.NegativeBinomial(2)
            ),
            "no exact",
        ),
        (lambda: error.total_variation(AIFA, 5), "must be built"),
        (lambda: error.total_variation(AIFA(p.BetaProcess(), 5), 5, seed=-1), "seed"),
        (lambda: error.lower_bound(p.BetaProcess(), 5), "must be built"),
        (
            lambda: error.upper_bound(FSD(p.DirichletProcess(), 5), 5, likelihood=p.Poisson()),
            "takes no",
        ),
        (lambda: error.choose_atoms("aifa", p.BetaProcess(), 5, 0.1), "must be a class"),
        (lambda: error.atoms_by_theorem(AIFA, p.BetaProcess(), 5, 1.0), "tolerance"),
        (lambda: error.check_conditions(p.BetaProcess), "must be a process"),
        (lambda: error.floor(p.PGProcess(), 5, 5), "needs a trait likelihood"),
        (lambda: error.floor(p.BetaProcess(), 0, 5), "atoms"),
        (lambda: error.fewest_atoms_possible(p.BetaProcess(1e9), 5, 0.1), "expected traits"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_the_upper_bound_has_the_printed_constants():
    c1, c5, log_n, log_k = 2.5, 0.7, math.log(300), math.log(4000)
    slack = 1 + max(np.roots([1, -4 / c1, -4 / c1]))
    log = math.log(1 + 1 / c1)
    first = slack * c1 * log * (4 * c1 * log + c5) + c1**2 * special.polygamma(1, c1)
    first += math.exp(2 * c1 * (special.digamma(c1) + 1)) + 2 * slack * c1 * log
    second = 2 * slack * c1**2 + slack * c1 * (1 + 6 * c1 * log + c5) / math.log(2)
    third = 2 * slack * c1**2 * log
    total = first + second * log_n**2 + third * log_n * log_k + (third + slack * c1) * log_k
    assert bounds.crm_upper_bound(c1, c5, 300, 4000) == pytest.approx(total / 4000)
