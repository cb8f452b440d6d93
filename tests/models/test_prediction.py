import numpy as np
import pytest
from scipy import integrate, special, stats
from scipy.special import gammaln

from aifa.inference import hyperparameters as model
from aifa.models import estimate_beta_process
from aifa.models.prediction import Growth, RareFeatures, chao2_new_features
from aifa.models.predictive import Predictive, _log_normals
from aifa.processes import IBP, BetaProcess


def simulate(rng):
    """A table's columns, how many more rows are drawn, and their new features."""
    process = BetaProcess(*np.exp(rng.uniform([0.5, -1], [3, 2.5])), rng.uniform(0, 0.7))
    seen = int(rng.integers(15, 100))
    more = int(seen * rng.choice([1, 3]))
    matrix = IBP(process).draw(rng, seen + more)
    columns = model.Columns.from_sums(seen, matrix[:seen].sum(axis=0))
    return columns, more, matrix.shape[1] - columns.features


@pytest.mark.slow
def test_the_interval_covers_and_the_check_seldom_objects(rng):
    covered, alarms = [], []
    for _ in range(400):
        columns, more, new = simulate(rng)
        low, high = Predictive(columns).interval(more)
        covered.append(low <= new <= high)
        alarms.append(RareFeatures.under(Growth.fit(columns), columns).p_value)
    print(f"covered {np.mean(covered)}, alarms {np.sum(np.array(alarms) < 0.05)}")
    assert 0.92 <= np.mean(covered) <= 0.98
    assert np.mean(np.array(alarms) < 0.05) <= 0.025


def test_the_interval_is_that_of_quadrature():
    columns = model.Columns.from_sums(10, np.array([1] * 30 + [2] * 8 + [3, 3, 4, 7, 10]))

    def parts(discount):
        ibp = IBP(BetaProcess(1, 2, discount))
        now, later = ibp.expected_features(10), ibp.expected_features(40)
        logs = columns.repeats @ ibp.column_log_rates(10, columns.ones)
        return np.exp(logs - columns.features * np.log(now) + gammaln(30) * 2.5), now / later

    def below(count):
        def weighted(discount):
            weight, chance = parts(discount)
            return weight * np.array([stats.nbinom.cdf(count, columns.features, chance), 1])

        return np.divide(*integrate.quad_vec(weighted, 0, 0.999, epsabs=0, epsrel=1e-6)[0])

    low, high = Predictive(columns, concentration=2).interval(30)
    assert below(low - 1) < 0.025 <= below(low) and below(high - 1) < 0.975 <= below(high)


@pytest.mark.parametrize(
    "sums, unseen, first",
    [([1] * 6 + [2] * 3 + [5], 0.9 * 6, 5.4 * 6 / 60), ([1] * 3, 2.7, 2.7 * 3 / 30), ([4], 0, 0)],
)
def test_chao2(sums, unseen, first):
    found = chao2_new_features(model.Columns.from_sums(10, np.array(sums)), [0, 1, 10**6])
    np.testing.assert_allclose(found, [0, first, unseen])


@pytest.mark.parametrize("discount", [-300, -2, -1e-4, 0.4])
def test_growth_is_that_of_quadrature(discount):
    """A column's chance of m ones, integrated against the rate measure."""
    tail = 2.5 * (1 - discount)
    growth, ones, law = (
        Growth(3, tail - discount, discount),
        np.arange(1, 7),
        stats.beta(1 - discount, tail),
    )
    expected = [3 * law.expect(lambda p, m=m: stats.binom.pmf(m, 6, p) / p) for m in ones]
    np.testing.assert_allclose(growth.seen_in(6, ones), expected, 1e-6)
    assert growth.expected_features(6) == pytest.approx(sum(expected), 1e-6)


def test_a_pools_parameters_are_recovered(rng):
    sums = rng.binomial(20, rng.beta(2, 9, 100_000))
    found = Growth.fit(model.Columns.from_sums(20, sums))
    np.testing.assert_allclose(found, [100_000 * 2 / 11, 11, -2], 0.04)


@pytest.mark.slow
def test_the_interval_covers_for_log_normal_abundances(rng):
    covered = []
    for _ in range(150):
        first, later = rng.binomial(50, [-np.expm1(-rng.lognormal(-3, 1.5, 300))] * 2)
        low, high = Predictive(model.Columns.from_sums(50, first)).interval(50)
        covered.append(low <= later[first == 0].astype(bool).sum() <= high)
    assert np.mean(covered) >= 0.92


def test_log_normal_abundances_are_not_overpredicted(rng):
    chances = -np.expm1(-rng.lognormal(-4, 2, 3000))
    table = rng.random((50, 3000)) < chances
    found, unseen = estimate_beta_process(table.astype(int)), chances[~table.any(axis=0)]
    assert found.prediction_discount is None and "log-normal" in str(found)
    assert found.expected_new_features == pytest.approx((1 - (1 - unseen) ** 50).sum(), rel=0.1)


def test_the_log_normal_evidence_is_that_of_quadrature():
    """It decides this kind's weight, so its constant matters."""
    sums, normal = np.array([1, 1, 1, 2, 4, 6]), np.linspace(-9, 9, 361)
    nodes, weights = special.roots_sh_legendre(60)
    rates = np.exp((18 * nodes - 15)[:, None, None] + (0.1 + 4.9 * nodes)[:, None] * normal)
    seen, density = -np.expm1(-6 * rates), stats.norm.pdf(normal)
    each = [(-np.expm1(-rates)) ** m * np.exp((m - 6) * rates) @ density for m in sums]
    expected = weights @ np.prod(each / (seen @ density), axis=0) @ weights
    found = np.exp(_log_normals(model.Columns.from_sums(6, sums)).log_weights).mean()
    assert found == pytest.approx(expected, rel=0.02, abs=0)


@pytest.mark.slow
def test_the_interval_covers_in_closed_pools(rng):
    covered, predicted, true = [], [], []
    for _ in range(300):
        chances = rng.beta(rng.uniform(0.5, 3), rng.uniform(4, 15), rng.integers(40, 200))
        first, later = rng.binomial(25, [chances, chances])
        columns = model.Columns.from_sums(25, first)
        low, high = Predictive(columns).interval(25)
        true.append(later[first == 0].astype(bool).sum())
        covered.append(low <= true[-1] <= high)
        if len(predicted) < 100:
            predicted.append(Growth.fit(columns).expected_features(50) - columns.features)
    assert np.mean(covered) >= 0.92 and np.mean(predicted) == pytest.approx(
        np.mean(true[:100]), 0.15
    )


@pytest.mark.slow
def test_a_closed_pool_is_not_overpredicted(rng, aifa, tmp_path):
    np.save(tmp_path / "pool.npy", rng.random((12, 200)) < rng.uniform(0.3, 0.6, 200))
    found = aifa("estimate", "pool.npy", "--plot", "curve.svg", "--json").json()
    left = 200 - found["features"]
    assert found["new_features_low"] <= left <= found["new_features_high"] < 5
    assert (
        found["expected_new_features"] < 2 and found["prediction_discount"] < -1 and found["fits"]
    )
    assert "Chao2 extrapolation" in (tmp_path / "curve.svg").read_text()


def test_too_many_lone_features_do_not_fit(rng, caplog):
    table = np.hstack([rng.random((20, 60)) < 0.4, np.tile(np.eye(20), 4)])
    assert not estimate_beta_process(table).fits and "does not fit the rare" in caplog.text


@pytest.mark.slow
def test_too_few_atoms_are_named_with_a_remedy(rng, caplog, monkeypatch):
    monkeypatch.setattr(model.Search, "interval", lambda *_: (0, 0))  # most of the time
    table = IBP(BetaProcess(3, 1, 0.7)).draw(rng, 40)
    assert not estimate_beta_process(table, approximation="aifa").enough_atoms
    assert "too small for aifa" in caplog.text and "matched with 100,000 atoms" in caplog.text
    caplog.clear()
    found, exact = (estimate_beta_process(table, approximation=a) for a in ("matched", "exact"))
    assert found.enough_atoms and found.fits and not caplog.text
    assert found.mass == pytest.approx(exact.mass, rel=0.01)
    assert exact.new_features_low < exact.expected_new_features < exact.new_features_high
