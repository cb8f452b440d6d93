import math

import numpy as np
import pytest
from scipy import stats

from aifa import error
from aifa import processes as p
from aifa.approximations import MatchedIFA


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
