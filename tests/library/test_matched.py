import math
import pickle

import numpy as np
import pytest
from helpers import assert_mean, reference
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special

from aifa import processes as p
from aifa.approximations import AIFA, BFRY, GenPar, MatchedIFA
from aifa.numerics import weight


@pytest.mark.parametrize("discount", [0, 0.3, 0.75, 0.95])
def test_the_weight_keeps_six_moments_and_no_more(discount):
    logs = np.linspace(-40, 5, 40_001)
    weights = np.exp(weight.log_weight(logs, discount))
    assert weights.min() > 0 and weights.max() < math.exp(weight.log_largest_weight(discount))
    orders = np.arange(1, 8) - discount
    returned = (weights + np.expm1(-np.exp(logs))) * np.exp(orders[:, None] * logs)
    shares = integrate.trapezoid(returned, logs) / special.gamma(orders)
    assert shares[:6] == pytest.approx(np.ones(6), abs=1e-8) and abs(shares[6] - 1) > 1e-3


@pytest.mark.parametrize("row", reference("matched"))
def test_high_precision_values(row):
    finite = MatchedIFA(p.BetaProcess(row.mass, row.concentration, row.discount), row.K)
    assert finite._log_scale == pytest.approx(row.log_scale, abs=1e-9)
    found = finite.column_log_probabilities(row.N, row.ones)
    assert found == pytest.approx(row.log_probability, rel=1e-10)


@pytest.mark.slow
@given(
    st.sampled_from([p.BetaProcess, p.BetaPrimeProcess, p.GammaProcess, p.PGProcess]),
    st.floats(-3, 3),
    st.floats(-2, 3),
    st.floats(0, 0.99),
    st.integers(0, 9),
)
def test_it_exists_at_every_k(kind, mass, shape, discount, atoms):
    finite = MatchedIFA(kind(10**mass, 10**shape, discount=discount), 10**atoms)
    assert finite._numerical.log_normaliser == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("concentration", "discount"), [(1, 0), (-0.45, 0.5), (20, 0.75)])
def test_the_closed_form_takes_over_without_a_step(concentration, discount):
    process, atoms = p.BetaProcess(2.0, concentration, discount), 2
    while not (finite := MatchedIFA(process, atoms))._is_unseen_by(50):
        atoms += 1 + atoms // 10
    integrated = finite.posterior(p.Bernoulli(), np.arange(51), 50).log_normaliser
    assert finite.column_log_probabilities(50) == pytest.approx(integrated, abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(
    "finite",
    [
        MatchedIFA(p.BetaProcess(), 30),
        MatchedIFA(p.BetaProcess(1, -0.3, 0.5), 40),
        MatchedIFA(p.BetaProcess(30, 1, 0.9), 3),
        AIFA(p.BetaProcess(1, 1, 0.5), 100),
        AIFA(p.BetaProcess(1, 1, 0.5), 100, smooth=False),
        BFRY(p.BetaProcess(1, 0, 0.5), 100),
        GenPar(p.BetaProcess(1, 1, 0.5), 100),
    ],
    ids=repr,
)
def test_gibbs_updates_have_the_posterior_moments(rng, finite):
    counts = np.array([0, 1, 30, 130, 400, 3000])
    draws = finite.gibbs_update(rng, None, np.tile(counts, (20_000, 1)), 3000)
    posterior = finite.posterior(p.Bernoulli(), counts, 3000)
    assert_mean(draws, posterior.mean_log())
    assert_mean(np.exp(draws[:, 1:]), posterior.mean()[1:])


def test_kept_envelopes_change_no_draw(rng):
    used, fresh = (MatchedIFA(p.BetaProcess(1, 1, 0.5), 50) for _ in range(2))
    used.gibbs_update(rng, None, np.arange(9, 0, -1), 20)
    counts = rng.integers(0, 12, 5000)
    first, second = (
        one.gibbs_update(np.random.default_rng(0), None, counts, 20)
        for one in (pickle.loads(pickle.dumps(used)), fresh)
    )
    np.testing.assert_array_equal(first, second)


def test_a_users_process_converges_fast():
    process = p.CustomCRM(np.ones_like, lambda t: np.exp(-t) / (1 + t), mass=2.0, discount=0.7)
    exponent = -math.log(process.laplace_transform(1.0))
    # With the moments kept, only (1 − ψ/K)^K against exp(−ψ) is left.
    expected = (1 - exponent / 1000) ** 1000
    assert MatchedIFA(process, 1000).laplace_transform(1.0) == pytest.approx(expected, rel=1e-8)
