import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import gammaln

from aifa.inference import hyperparameters as model
from aifa.models import estimate_beta_process
from aifa.models.prediction import Predictive, RareFeatures, chao2_new_features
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
        alarms.append(RareFeatures.under(model.Search(columns).estimate().process, columns).p_value)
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


@pytest.mark.slow
def test_a_closed_pool_does_not_fit(rng, aifa, tmp_path):
    np.save(tmp_path / "pool.npy", rng.random((12, 200)) < rng.uniform(0.3, 0.6, 200))
    outcome = aifa("estimate", "pool.npy", "--plot", "curve.svg")
    assert "does not fit the rare features" in outcome.err and "do not rely" in outcome.out
    assert "Chao2 extrapolation" in (tmp_path / "curve.svg").read_text()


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
