import math

import numpy as np
import pytest
from helpers import assert_mean
from scipy import special, stats

from aifa import error
from aifa import processes as p
from aifa.approximations import AIFA, MatchedIFA


@pytest.mark.parametrize(
    ("mass", "atoms"), [(0.05, 1), (1, 1), (1, 3), (7.5, 4), (7.5, 60), (40, 900)]
)
def test_the_floor_by_brute_force(mass, atoms):
    """One observation shows Poisson(mass) features."""
    counts = np.arange(200)
    chances = np.linspace(0, min(2 * mass / atoms, 1), 4001)[:, None]
    gaps = stats.binom.pmf(counts, atoms, chances) - stats.poisson.pmf(counts, mass)
    least = abs(gaps).sum(axis=1).min() / 2
    assert least * 0.98 < error.floor(p.BetaProcess(mass), atoms, 1) < least * (1 + 1e-9)


def test_the_floor_tends_to_its_normal_limit():
    limit = 1000 / math.sqrt(2 * math.pi * math.e)
    for atoms in (10**6, 10**9, 10**15):
        assert atoms * error.floor(p.BetaProcess(1000), atoms, 1) == pytest.approx(limit, rel=2e-3)


@pytest.mark.parametrize(
    ("process", "likelihood", "traits"),
    [
        (p.GammaProcess(2, 3, 0.5), None, 2 * 3**0.5 * (13**0.5 - 3**0.5) / 0.5),
        (p.BetaProcess(2), p.NegativeBinomial(2), 2 * sum(1 / n for n in range(1, 21))),
        (p.XgammaProcess(2, 3, 1.0), p.CMP(1.0), 2 * math.log(13 / 3)),
    ],
)
def test_the_floor_depends_on_the_expected_traits_alone(process, likelihood, traits):
    found = error.floor(process, 50, 10, likelihood=likelihood)
    assert found == pytest.approx(error.floor(p.BetaProcess(traits), 50, 1))


def test_partitions_have_no_floor():
    assert error.floor(p.DirichletProcess(), 5, 5) is None
    assert error.fewest_atoms_possible(p.PitmanYorProcess(1, 0.5), 5, 0.1) is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("process", "factor"),
    [
        (p.BetaProcess(1, 1, 0), 1.1),
        (p.BetaProcess(1, -0.4, 0.5), 1.1),
        (p.GammaProcess(1, 1, 0.5), 1.1),
        (p.BetaProcess(1, 1, 0.75), 1.1),
        (p.BetaProcess(1, 1, 0.9), 2.5),
    ],
)
def test_the_matched_ifa_comes_close_to_the_floor(process, factor):
    fewest = error.fewest_atoms_possible(process, 1000, 0.01)
    assert error.floor(process, fewest, 1000) <= 0.01 < error.floor(process, fewest - 1, 1000)
    atoms = error.choose_atoms(MatchedIFA, process, 1000, 0.01, draws=20_000).atoms
    assert 0.97 * fewest < atoms < factor * fewest


@pytest.mark.parametrize("process", [p.DirichletProcess(2.0), p.PitmanYorProcess(-0.2, 0.5)])
def test_the_floor_for_any_prior_is_the_chance_of_more_blocks(rng, process):
    blocks = np.array([process.draw_partition(rng, 40).max() + 1 for _ in range(3000)])
    floors = [error.floor(process, atoms, 40, independent=False) for atoms in (1, 4, 8, 12, 40)]
    assert_mean(blocks[:, None] > [4, 8, 12], floors[1:4])
    assert floors[0] == pytest.approx(1 - math.exp(process.log_eppf([40]))) and floors[4] == 0


@pytest.mark.parametrize(
    ("finite", "likelihood", "observations"),
    [
        (AIFA(p.BetaProcess(3), 300), None, 10),
        (AIFA(p.BetaProcess(1, 0, 0.3), 3000), None, 5000),
        (MatchedIFA(p.GammaProcess(1, 2, 0.4), 300), None, 300),
        (MatchedIFA(p.BetaProcess(1, 2, 0.4), 300), p.NegativeBinomial(3.0), 100),
    ],
)
def test_the_bound_by_quadrature_is_close_above_the_distance(finite, likelihood, observations):
    found = error.total_variation(finite, observations, likelihood=likelihood, draws=10_000)
    bound = error.upper_bound(finite, observations, likelihood=likelihood)
    assert found.total_variation - 4 * found.standard_error < bound < 4 * found.total_variation


def test_the_bound_by_quadrature_against_the_columns_probabilities():
    finite, ones = AIFA(p.BetaProcess(3, 2), 50), np.arange(1, 21)
    own = 50 * special.comb(20, ones) * np.exp(finite.column_log_probabilities(20, ones))
    whole = special.comb(20, ones) * np.exp(p.IBP(finite.process).column_log_rates(20, ones))
    counts = np.arange(200)
    gaps = stats.binom.pmf(counts, 50, own.sum() / 50) - stats.poisson.pmf(counts, own.sum())
    apart = math.sqrt(-math.expm1(-((own**0.5 - whole**0.5) ** 2).sum()))
    assert error.upper_bound(finite, 20) == pytest.approx(abs(gaps).sum() / 2 + apart)


def test_a_bound_that_no_k_meets_is_none_and_no_error():
    assert error.upper_bound(AIFA(p.BetaProcess(1, 1, 0.75), 10**18), 1000) is None
