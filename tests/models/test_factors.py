from itertools import product

import numpy as np
import pyro
import pytest
import torch
from helpers import assert_mean, assert_resumes
from scipy import special, stats

from aifa import FitError
from aifa.approximations import AIFA, GenPar, MatchedIFA
from aifa.experiments.factors import accurate, new_features
from aifa.experiments.factors.fit import ideal_start, score_fit
from aifa.experiments.factors.prepare import prepare
from aifa.experiments.factors.score import predictive, predictive_by_gaps
from aifa.experiments.speed.factors import plain_guide, plain_model
from aifa.inference.factors import adam, compiled, gamma, model, per_trial, svi
from aifa.inference.factors.schedule import Schedule, shuffle_front
from aifa.inference.factors.start import Parameters, cold_start
from aifa.processes import BetaProcess

PROCESS = BetaProcess(2.0, 1.0, 0.6)
PRIOR = AIFA(PROCESS, 3).to_pyro()


@pytest.fixture(scope="module")
def data():
    return prepare([2.0, 1.0, 0.6], 60, 40, 0)["data"]


@pytest.mark.slow
def test_the_closed_form_elbo_equals_the_sampled_one(rng):
    points = rng.normal(size=(3, 2))
    start = cold_start(rng, points, 3)._replace(
        logits=rng.normal(size=(3, 3)), means=rng.normal(size=(3, 2))
    )
    start = start._replace(noise_rate=start.noise_shape)
    elbo, copies = pyro.infer.Trace_ELBO(), 200
    batched = Parameters(*(torch.tensor(np.array([field] * copies)) for field in start))
    batch = model.Batch(
        batched, torch.tensor(np.array([points] * copies)), 1.0, PRIOR, [rng] * copies
    )
    closed = [model.negative_elbo(batch).item() / copies for _ in range(100)]
    pyro.clear_param_store()
    torch.manual_seed(0)
    arguments = torch.tensor(points), Parameters(*map(torch.tensor, start)), PRIOR, 3
    sampled = [elbo.loss(plain_model, plain_guide, *arguments) for _ in range(3000)]
    error = np.hypot(stats.sem(closed), stats.sem(sampled))
    assert abs(np.mean(closed) - np.mean(sampled)) < 4 * error < 0.6


def test_streamed_draws_have_the_right_gradients(rng):
    shapes = torch.tensor([[0.3] * 40000], dtype=torch.float64, requires_grad=True)
    draws = per_trial.Beta(shapes, torch.full_like(shapes, 2.0)).drawing_from([rng]).rsample()
    assert stats.kstest(draws.detach()[0], stats.beta(0.3, 2).cdf).pvalue > 1e-3
    gradient = torch.autograd.grad(draws.log().sum(), shapes)[0][0]
    assert_mean(gradient, special.polygamma(1, 0.3) - special.polygamma(1, 2.3))


def test_both_optimisers_equal_torchs_adam_with_clipping_for_each_trial(rng):
    start, steps = torch.tensor(rng.normal(size=(2, 30, 4))), 150
    dense = [trial.clone().requires_grad_() for trial in start]
    optimiser = torch.optim.Adam(dense, 0.01)
    lazy, joined = adam.RowAdam(start.flatten(0, 1), 0.01, steps), adam.JoinedAdam([start], 0.01)
    for step in range(1, steps + 1):
        chosen = rng.choice(30, 3, replace=False)
        gradient = torch.zeros_like(start)
        gradient[:, chosen] = torch.tensor(
            rng.normal(size=(2, 3, 4)) * [[[1]], [[rng.uniform(0, 99)]]]
        )
        for parameter, own in zip(dense, gradient.clone(), strict=True):
            parameter.grad = own
            torch.nn.utils.clip_grad_norm_(parameter, adam.CLIP)
        optimiser.step()
        rows = np.append(chosen, chosen + 30)
        lazy.step(rows, lazy.fetch(rows, step - 1), gradient[:, chosen], step)
        joined.step(gradient.flatten(1), step)
    expected = torch.stack(dense).detach()
    np.testing.assert_allclose(
        lazy.fetch(np.arange(60), steps)[0].reshape(2, 30, 4), expected, atol=1e-4
    )
    np.testing.assert_allclose(joined.values[0].reshape(2, 30, 4), expected, atol=1e-9)


def fitted(data, seeds, steps=30, checkpoint=None, prior=PRIOR):
    starts = [ideal_start(data, 3)] * len(seeds)
    return svi.fit(
        data["training"], starts, prior, seeds, Schedule(steps, 20, 0.01), "cpu", checkpoint
    )


@pytest.mark.parametrize("shape", [1.0, 1.3, 4.0, 9.9, 10.1, 40.0, 1500.0])
def test_the_slope_of_a_log_gamma_variable_against_its_quantile_function(shape):
    levels = np.array([1e-6, 1e-3, 0.1, 0.45, special.gammainc(shape, shape), 0.9, 0.999, 1 - 1e-6])
    below, at, above = (special.gammaincinv(shape * (1 + e), levels) for e in (-1e-4, 0, 1e-4))
    found = [gamma.log_slope(shape, x) for x in at]
    np.testing.assert_allclose(found, np.log(above / below) / (2e-4 * shape), rtol=1e-3)
    assert gamma.digamma(shape / 7) == pytest.approx(special.digamma(shape / 7), abs=1e-10)


def test_every_minibatch_is_equally_likely(rng):
    rows, counts = np.arange(5), np.zeros((5, 5))
    for _ in range(6000):
        shuffle_front(rng, rows, 2)
        counts[rows[0], rows[1]] += 1
    assert counts.trace() == 0 and stats.chisquare(counts[~np.eye(5, dtype=bool)]).pvalue > 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "atoms"), [(AIFA, 3), (AIFA, 40), (GenPar, 12), (MatchedIFA, 12)])
def test_the_kernel_takes_the_steps_of_the_pyro_model(rng, data, kind, atoms):
    """Automatic differentiation checks the written-out gradient, and the table of the prior."""
    points, prior, course = data["training"], kind(PROCESS, atoms).to_pyro(), Schedule(60, 20, 0.01)
    start = cold_start(rng, points, atoms)
    start = start._replace(logits=rng.normal(0, 3, start.logits.shape))
    ours = compiled.fit(points, start, compiled.slope_table(prior), 7, course)
    theirs = svi.fit(points, [start], prior, [7], course)[0]
    for first, found, expected in zip(start, ours, theirs, strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-3)
        assert abs(found - first).max() > 0.01


def test_a_trial_does_not_depend_on_its_batch(data):
    for alone, together in zip(fitted(data, [5])[0], fitted(data, [4, 5, 6])[1], strict=True):
        np.testing.assert_allclose(alone, together, atol=1e-5)


@pytest.mark.slow
def test_fitting_improves_the_prediction(data):
    before, after = ideal_start(data, 3), fitted(data, [0], 300)[0]
    assert score_fit(after, data, 500, 0) > score_fit(before, data, 500, 0) + 1


@pytest.mark.parametrize("kind", [AIFA, GenPar])
def test_no_tensor_is_made_on_the_default_device(data, kind):
    with torch.device("meta"):
        elsewhere = fitted(data, [0], 3, prior=kind(PROCESS, 3).to_pyro())[0]
    np.testing.assert_array_equal(
        elsewhere.means, fitted(data, [0], 3, prior=kind(PROCESS, 3).to_pyro())[0].means
    )


def test_a_step_reads_from_the_device_only_for_its_two_gamma_draws(data):
    class Reads(torch.overrides.TorchFunctionMode):
        count = 0

        def __torch_function__(self, function, types, arguments=(), options=None):
            self.count += function.__name__ in ("cpu", "item", "tolist", "__bool__", "__float__")
            return function(*arguments, **options or {})

    with Reads() as short:
        fitted(data, [0], 2)
    with Reads() as long:
        fitted(data, [0], 12)
    assert long.count - short.count <= 2 * 10


def test_a_killed_fit_resumes_to_the_same_result(data, tmp_path):
    assert_resumes(
        lambda saved: fitted(data, [1, 2], 12, saved)[1]._asdict(), tmp_path / "saved.npz", 5
    )


def test_a_non_finite_value_stops_the_fit(data):
    with pytest.raises(FitError, match="step 1"):
        fitted(data | {"training": data["training"] * np.inf}, [0])
    with pytest.raises(FitError, match="step 1"):
        slopes = compiled.slope_table(PRIOR)
        compiled.fit(data["training"] * np.inf, ideal_start(data, 3), slopes, 0, Schedule(5))


@pytest.mark.parametrize("estimate", [predictive, predictive_by_gaps])
def test_the_predictive_estimate_against_a_two_component_mixture(rng, estimate):
    test, feature, draws = rng.normal(size=(50, 2)), np.array([1.0, -0.5]), 4000
    densities = [
        stats.multivariate_normal(mean, 1.5**2).pdf(test) for mean in (0 * feature, feature)
    ]
    found = estimate(
        rng, test, np.full((draws, 1), 0.3), np.tile(feature, (draws, 1, 1)), np.full(draws, 1.5)
    )
    assert found == pytest.approx(np.log(0.7 * densities[0] + 0.3 * densities[1]).mean(), abs=3e-3)


def test_an_atom_of_size_1_is_always_used_and_one_of_size_0_never(rng):
    test, features = rng.normal(size=(7, 2)), rng.normal(size=(1, 2, 2))
    found = predictive_by_gaps(rng, test, np.array([[0.0, 1.0]]), features, np.ones(1))
    assert found == pytest.approx(stats.multivariate_normal(features[0, 1]).logpdf(test).mean())


def test_new_features_against_the_conjugate_aifa():
    """At d = 0 an unused atom's posterior is Beta(γα/K, α + N)."""
    data_set = {"process": [2.0, 1.0, 0.0], "training_points": 40, "test_points": 10, "seed": 0}
    (row,) = new_features.tabulate([(data_set, [("aifa", 30)])])["new_features"].itertuples()
    unused = np.prod([n / (n + 2 / 30) for n in range(41, 51)])
    assert row.new == pytest.approx((30 - row.seen) * (1 - unused))
    assert row.exact == pytest.approx(sum(2 / n for n in range(41, 51)))


def test_the_ceiling_against_enumeration(rng):
    """One feature, used by one point of two, and a Poisson number of new ones."""
    test, feature = rng.normal(size=(20, 2)), np.array([3.0, -1.0])
    truth = {"process": [1.5, 1.0, 0.0], "assignments": np.eye(2)[:, :1], "features": feature[None]}
    density = sum(
        stats.bernoulli.pmf(old, 1 / 3)
        * stats.poisson.pmf(new, 1.5 / 3)
        * stats.multivariate_normal(old * feature, 1 + 5 * new).pdf(test)
        for old in (0, 1)
        for new in range(12)
    )
    found = accurate.of_truth(rng, truth | {"test": test}, 20000)
    assert found == pytest.approx(np.log(density).mean(), abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("sets", "tolerance"), [(1024, 1e-4), (300, 0.02)])
def test_the_accurate_score_against_enumeration(rng, sets, tolerance):
    """Ten atoms make 1,024 sets. The noise level is integrated on a grid."""
    sizes, means, spreads = 0.6 ** np.arange(1, 11), rng.normal(0, 2, (10, 2)), rng.random((10, 2))
    test, uses = rng.normal(0, 2, (30, 2)), np.array(list(product([0, 1], repeat=10)))
    noise = np.log([200.0]), np.log([250.0])
    q = Parameters(
        *noise, 0, 0, np.log(7 * sizes), np.log(7 - 7 * sizes), means, np.log(spreads), 0
    )
    chances = np.where(uses, sizes, 1 - sizes).prod(axis=1)
    densities = [
        stats.norm.pdf(
            test[:, None], uses @ means, np.sqrt(uses @ (spreads + 1e-3) ** 2 + level**2)
        ).prod(2)
        @ chances
        for level in stats.gamma(200, 1e-3, 1 / 250).ppf((np.arange(200) + 0.5) / 200)
    ]
    expected = np.log(np.mean(densities, axis=0)).mean()
    assert accurate.of_fit(rng, test, q, sets) == pytest.approx(expected, abs=tolerance)


def test_the_gaussian_baseline(data):
    law = stats.multivariate_normal(data["training"].mean(axis=0), np.cov(data["training"].T))
    assert accurate.of_gaussian(data) == pytest.approx(law.logpdf(data["test"]).mean(), abs=1e-4)


@pytest.fixture(scope="module")
def full_size():
    return prepare([2.0, 1.0, 0.6], 1500, 500, 0)["data"]


def test_the_ideal_start_holds_the_true_noise(full_size):
    """With every feature, the expected misfit under the start is the noise and nothing more."""
    start = ideal_start(full_size, len(full_size["features"]))
    used = special.expit(start.logits)
    misfit = ((full_size["training"] - used @ start.means) ** 2).sum()
    misfit += (used * (1 - used)).sum(axis=0) @ (start.means**2).sum(axis=1)
    assert misfit / full_size["training"].size == pytest.approx(1, abs=0.05)


def test_the_cold_start_beats_one_gaussian(rng, full_size):
    start = cold_start(rng, full_size["training"], 20)
    assert (
        accurate.of_fit(rng, full_size["test"], start, 10000)
        > accurate.of_gaussian(full_size) + 0.1
    )
