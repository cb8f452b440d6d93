from functools import partial

import numpy as np
import pytest
from helpers import assert_mean
from scipy import optimize, special

from aifa.approximations import AIFA, BFRY, GenPar
from aifa.experiments.estimation.curves import monte_carlo_columns
from aifa.inference import hyperparameters as model
from aifa.processes import IBP, BetaProcess


def columns_of(matrix):
    return model.Columns.from_sums(len(matrix), matrix.sum(axis=0))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("finite", "truth"),
    [
        (None, BetaProcess(3, -0.2, 0.5)),
        (None, BetaProcess(3, 4.0, 0)),
        (partial(AIFA, atoms=2000), BetaProcess(3, 1.0, 0.3)),
        (partial(GenPar, atoms=2000), BetaProcess(3, 2.0, 0.3)),
    ],
)
def test_the_maximum_is_that_of_a_global_search(rng, finite, truth):
    columns = columns_of(IBP(truth).draw(rng, 200))

    def loss(point):
        process = BetaProcess(point[0], point[1] - point[2] * (truth.concentration < 0), point[2])
        return -model.log_likelihood(columns, process, finite)

    bounds = [(0.5, 10), (0.01, 12), (1e-3, 0.9)]
    best = optimize.differential_evolution(loss, bounds, rng=0, popsize=5, maxiter=25)
    assert model.Search(columns, finite).estimate().log_likelihood > -best.fun - 1e-4


def test_finite_likelihoods_tend_to_the_ibps(rng):
    process = BetaProcess(3, 0.0, 0.3)
    columns = columns_of(IBP(process).draw(rng, 100))
    exact = model.log_likelihood(columns, process)
    assert model.log_likelihood(columns, process, partial(BFRY, atoms=10**8)) == pytest.approx(
        exact, abs=1e-4
    )
    assert model.Search(columns, partial(BFRY, atoms=1000)).estimate().process.concentration == 0


@pytest.mark.slow
def test_intervals_cover_and_new_features_are_predicted(rng):
    truth, covered, surprises = BetaProcess(8, 2.0, 0.4), [], []
    for _ in range(25):
        matrix = IBP(truth).draw(rng, 200)
        columns = columns_of(matrix[:100])
        search = model.Search(columns)
        best = search.estimate()
        for name in model.NAMES:
            low, high = search.interval(best, name)
            covered.append(low <= getattr(truth, name) <= high)
        predicted = model.expected_new_features(columns, best.process, None, 100)
        surprises.append(matrix.shape[1] - columns.features - predicted)
    assert 0.87 <= np.mean(covered) < 1
    assert_mean(surprises, 0)


def test_an_interval_ends_where_the_profile_has_dropped(rng):
    columns = columns_of(IBP(BetaProcess(8, 2.0, 0.4)).draw(rng, 100))
    best = model.Search(columns).estimate()
    for end in model.Search(columns).interval(best, "discount"):
        drop = best.log_likelihood - model.Search(columns, discount=end).estimate().log_likelihood
        assert drop == pytest.approx(1.9207, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("matrix", [np.eye(6), np.ones((6, 3)), np.array([[1], [0]])])
def test_degenerate_matrices_end_on_a_boundary(matrix):
    search = model.Search(columns_of(matrix.astype(int)))
    best = search.estimate()
    low, high = search.interval(best, "mass")
    assert low < best.process.mass < high and np.isfinite(best.log_likelihood)
    assert best.process.mass == pytest.approx(matrix.sum() / len(matrix), rel=0.01)


def test_monte_carlo_columns_are_plain_means(rng):
    logs, ones = GenPar(BetaProcess(3, 1, 0.25), 500).draw(rng, 20000), np.array([0, 1, 2, 30, 90])
    terms = ones[:, None] * logs + (100 - ones[:, None]) * np.log1p(-np.exp(logs))
    expected = special.logsumexp(terms, axis=1) - np.log(20000)
    np.testing.assert_allclose(monte_carlo_columns(logs, 100, ones), expected, atol=1e-9)
