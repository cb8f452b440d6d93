"""The truncations' distances, against sums that share nothing with their integrals."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from helpers import assert_mean
from scipy import special

from aifa import error
from aifa import processes as p
from aifa.approximations import TSB, Bondesson
from aifa.error import truncated
from aifa.error.distance import sample_target

PARTITIONING = [
    p.DirichletProcess(1.5),
    p.PitmanYorProcess(1.5, 0.4),
    p.PitmanYorProcess(-0.3, 0.6),
]


@pytest.mark.parametrize("process", PARTITIONING)
@pytest.mark.parametrize("atoms", [1, 2, 5])
def test_sticks_by_enumeration(process, atoms):
    finite, exact, ratios = TSB(process, atoms), 0.0, {}
    for sizes, ways in [([4], 1), ([1, 3], 4), ([2, 2], 3), ([1, 1, 2], 6), ([1, 1, 1, 1], 1)]:
        placings = itertools.permutations(range(atoms), len(sizes))
        cut = sum(math.exp(finite.log_evidence(np.bincount(at, sizes, atoms))) for at in placings)
        whole = math.exp(process.log_eppf(sizes))
        exact, ratios[tuple(sizes)] = exact + ways * abs(cut - whole) / 2, cut / whole
    drawn = sample_target(process, 4, None, 100, 0)
    expected = [
        ratios[tuple(np.repeat(drawn.totals, row))] for row in drawn.counts.toarray().astype(int)
    ]
    assert np.exp(truncated.stick_log_ratios(drawn, finite)) == pytest.approx(expected, rel=1e-9)
    found = error.total_variation(finite, 4, draws=20_000)
    assert abs(found.total_variation - exact) < 4 * found.standard_error


def bondesson_moment(process, powers):
    """E Π θ_k^(power_k): each gap between arrivals shrinks all the atoms after it."""
    rate, later = process.mass * process.concentration, np.cumsum(powers[::-1])
    marks = special.factorial(powers) / special.poch(process.concentration, powers)
    return marks.prod() * (rate / (rate + later)).prod()


@pytest.mark.slow
@pytest.mark.parametrize("process", [p.BetaProcess(0.8), p.BetaProcess(0.8, 2.5)])
def test_bondesson_by_enumeration(process):
    # With two observations, each column's probability is a polynomial in θ.
    columns = {(0, 0): [1, -2, 1], (0, 1): [0, 1, -1], (1, 0): [0, 1, -1], (1, 1): [0, 0, 1]}
    cut = Counter()
    for chosen in itertools.product(columns, repeat=3):
        for powers in itertools.product(range(3), repeat=3):
            sign = math.prod(columns[c][power] for c, power in zip(chosen, powers, strict=True))
            cut[tuple(sorted(chosen))] += sign * bondesson_moment(process, np.array(powers))
    overlap = sum(
        min(value, math.exp(p.IBP(process).log_probability(np.array(chosen).T)))
        for chosen, value in cut.items()
    )
    found = error.total_variation(Bondesson(process, 3), 2)
    assert abs(found.total_variation - (1 - overlap)) < 4 * found.standard_error < 0.004


@pytest.mark.slow
@pytest.mark.parametrize(
    "truncation",
    [
        Bondesson(p.BetaProcess(2.0), 32),
        TSB(p.DirichletProcess(3.0), 45),
        TSB(p.PitmanYorProcess(1.0, 0.5), 10**5),
    ],
    ids=repr,
)
def test_ratios_average_one_at_real_sizes_and_stay_below_the_bound(truncation):
    drawn = sample_target(truncation.process, 1000, None, 10_000, 0)
    ratios = (
        truncated.stick_log_ratios if type(truncation) is TSB else truncated.bondesson_log_ratios
    )
    found = np.exp(ratios(drawn, truncation))
    assert_mean(found, 1)
    assert 0 < (1 - found).clip(0).mean() < error.upper_bound(truncation, 1000) < 0.05


def test_the_pitman_yor_bound_is_the_expected_last_weight():
    for atoms in (2, 4, 500):
        truncation = TSB(p.PitmanYorProcess(1.5, 0.2), atoms)
        last = truncation.expected_weights(np.zeros(atoms))[-1]
        assert error.upper_bound(truncation, 7) == pytest.approx(7 * last)


def test_a_distance_below_rounding_is_a_bracket():
    truncation = Bondesson(p.BetaProcess(), 100)
    found = error.total_variation(truncation, 1000, draws=100)
    assert found.total_variation == 0 and found.upper_limit / (1000 / 2**100) == pytest.approx(1)
