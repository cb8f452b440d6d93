import mpmath
import numpy as np
import pytest
from helpers import assert_mean, reference
from numba import njit
from scipy import integrate, special, stats

from aifa import InputError
from aifa.numerics import cmp, envelopes, lane_math, lanes
from aifa.numerics.densities import Numerical
from aifa.numerics.elementwise import log_rising
from aifa.numerics.truncated_beta import draw_log_truncated_beta
from aifa.processes import CMP


@pytest.mark.parametrize("row", reference("cmp_log_normaliser"))
def test_cmp_normaliser_matches_reference(row):
    assert CMP(row.tau).log_normaliser(np.log(row.theta)) == pytest.approx(
        row.log_Z, rel=1e-10, abs=0
    )


@pytest.mark.parametrize("shape", [0.1, 0.7, 1.0, 3.0])
@pytest.mark.parametrize("mode", [0.5, 3, 1500, 2900, 30000])
def test_cmp_moments_on_both_sides_of_the_asymptotic_switch(shape, mode):
    counts = np.arange(60000)
    log_factorials = special.gammaln(counts + 1)
    logs = shape * (counts * np.log(mode) - log_factorials)
    weights = special.softmax(logs)
    log_z, *means = cmp.moments(shape * np.log(mode), shape)
    assert log_z == pytest.approx(special.logsumexp(logs), rel=1e-10)
    assert means == pytest.approx([weights @ counts, weights @ log_factorials], rel=1e-6)


@pytest.mark.parametrize("x", [1e-8, 0.5, 999.0, 1000.0, 1e7, 1e15])
@pytest.mark.parametrize("steps", [1e-6, 0.75, 40.0])
def test_log_rising(x, steps):
    with mpmath.workdps(50):
        exact = float(mpmath.loggamma(mpmath.mpf(x) + steps) - mpmath.loggamma(x))
    assert log_rising(x, steps) == pytest.approx(exact, rel=1e-12, abs=2e-12)


@pytest.mark.parametrize(("a", "b"), [(1e-9, 1.0), (1e-6, 1e-3), (4e5, 7e5), (2.0, 1e7)])
def test_quadrature_of_extreme_betas(a, b):
    density = Numerical(lambda size: a * size.log + (b - 1) * size.log_complement, 1.0)
    assert density.log_normaliser == pytest.approx(float(mpmath.log(mpmath.beta(a, b))), abs=1e-8)


def test_an_improper_density_is_refused():
    with pytest.raises(InputError, match="finite, positive integral"):
        _ = Numerical(lambda size: 0 * size.log, 1.0).log_normaliser


@pytest.mark.slow
@pytest.mark.parametrize(
    ("a", "b", "low", "high"),
    [
        (3, 8, -3, -0.5),
        (0, 62002, -40, -8),  # an unused atom
        (0, 62002, -3, -2.9),  # where the distribution function underflows
        (60000, 2002, -2, -1),
        (1, 1, -np.inf, 0),
        (0.5, 1000, -np.inf, -900),
    ],
)
def test_truncated_beta_draws(rng, a, b, low, high):
    draws = np.array(
        [
            draw_log_truncated_beta(rng, float(a), float(b), float(low), float(high))
            for _ in range(8000)
        ]
    )
    assert low <= draws.min() and draws.max() <= high
    spread = np.ptp(draws)
    grid = np.linspace(max(low, draws.min() - spread), min(high, draws.max() + spread), 20001)
    logs = a * grid + special.xlog1py(b - 1, -np.exp(grid))
    cumulative = integrate.cumulative_trapezoid(np.exp(logs - logs.max()), grid, initial=0)
    assert (
        stats.kstest(np.interp(draws, grid, cumulative / cumulative[-1]), "uniform").pvalue > 1e-3
    )


@njit
def _lane_functions(values, blocks):
    results = np.empty((3, len(values)), np.float32)
    for at in range(0, len(values), 32):
        exponentials = lane_math.exp(lanes.load(values, at))
        lanes.store(results[0], at, exponentials)
        lanes.store(results[1], at, lane_math.log(exponentials))
        lanes.store(results[2], at, lane_math.exp_ceiling(lanes.load(values, at)))
    streams, draws = np.empty(128, np.uint32), np.empty((blocks, 3, 32), np.float32)
    for block in range(blocks):
        lane_math.seed_generators(streams, 7, block)
        lanes.store(draws[block], 0, lane_math.uniform(streams))
        lanes.store(draws[block], 32, lane_math.normal(streams))
        lanes.store(draws[block], 64, lane_math.normal(streams))
    return results, draws


@pytest.mark.slow
def test_lane_functions_and_draws():
    values = np.linspace(-80, 80, 32000, dtype=np.float32)
    (exponentials, logs, ceilings), draws = _lane_functions(values, 20000)
    np.testing.assert_allclose(exponentials, np.exp(values.astype(float)), rtol=1e-6)
    np.testing.assert_allclose(logs, values, rtol=1e-6, atol=1e-6)
    assert (exponentials <= ceilings).all() and (ceilings < 1.07 * exponentials).all()
    uniform, first, second = draws.transpose(1, 0, 2).reshape(3, -1).astype(float)
    assert stats.kstest(uniform, "uniform").pvalue > 1e-3
    assert stats.kstest(first, "norm").pvalue > 1e-3
    assert_mean(np.column_stack([first**4, first * second, first * np.roll(first, 1)]), [3, 0, 0])


def test_envelopes_stay_exact_when_coarse_and_when_forgotten(rng, monkeypatch):
    monkeypatch.setattr(envelopes, "_BAND", 10.0)
    monkeypatch.setattr(envelopes, "_MOST_MEMBERS", 2)
    # So wide a panel leaves a chord far below the density, and many proposals to refuse.
    family = envelopes.Envelopes(
        lambda at, mean: -((at - mean) ** 2) / 2, lambda mean: mean + np.array([-11.0, 11.0])
    )
    means = np.arange(400_000) % 7.0
    assert stats.kstest(family.draw(rng, means) - means, "norm").pvalue > 1e-3
