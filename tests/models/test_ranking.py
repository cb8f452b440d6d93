from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from aifa.approximations import FSD, TSB
from aifa.data.storage import write_table
from aifa.experiments.catalogue import EXPERIMENTS
from aifa.experiments.fidelity import reweight
from aifa.experiments.fidelity.cases import Case
from aifa.experiments.fidelity.engines import gibbs
from aifa.experiments.fidelity.ranking import data_sets, draws, fit, tabulate
from aifa.harness.config import load_config
from aifa.harness.report.ranking import best_of, ranking
from aifa.harness.study import Study
from aifa.inference.mixture.samplers import BASE
from aifa.processes import DirichletProcess

CASE = Case("mixture", "simulated", [2.0])
POINTS = np.array([[-1.0, 0.2], [-0.6, 0.9], [0.3, 0.1], [1.2, -0.5]])
TEST = np.array([[2.5, 2.0]])
LENGTHS = draws.Lengths(2, 20, 3000, 1)


def partitions(points):
    """The block sizes of every partition, and the log density of the points given each."""
    strength, shape, rate = BASE

    def log_block(block):
        spread = rate / shape * (np.eye(len(block)) + 1 / strength)
        return stats.multivariate_t(None, spread, 2 * shape).logpdf(block.T).sum()

    labellings = [
        np.array(labels)
        for labels in product(range(len(points)), repeat=len(points))
        if all(label <= max(labels[:n], default=-1) + 1 for n, label in enumerate(labels))
    ]
    logs = [sum(log_block(points[one == k]) for k in set(one)) for one in labellings]
    return [np.bincount(one) for one in labellings], np.array(logs)


def log_joint(points, prior):
    sizes, logs = partitions(points)
    return logs + [prior.log_eppf(one) for one in sizes]


@pytest.fixture(scope="module")
def comparison():
    drawn = draws.sample(1, CASE, POINTS, TEST, None, LENGTHS)
    one = {"training": POINTS, "test": TEST, "simulated": True, **drawn._asdict()}
    return fit._Comparison(CASE, [one], LENGTHS, 2)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["reweighted", "blocked"])
def test_the_distances_and_the_prediction_against_enumeration(comparison, monkeypatch, method):
    if method == "blocked":
        monkeypatch.setattr(reweight, "degenerate", lambda weights: True)
    priors = CASE.process, FSD(CASE.process, 3)
    joints = [log_joint(POINTS, prior) for prior in priors]
    wider = [special.logsumexp(log_joint(np.vstack([POINTS, TEST]), prior)) for prior in priors]
    gaps = special.softmax(joints[0]) - special.softmax(joints[1])
    by_count = np.bincount([len(sizes) for sizes in partitions(POINTS)[0]], gaps)
    gain = np.diff(wider - special.logsumexp(joints, axis=1)).item()
    (row,) = comparison.rows(priors[1], 1)
    assert row["method"] == method and gain < -0.5
    assert row["allocation_distance"] == pytest.approx(abs(gaps).sum() / 2, abs=0.015)
    assert row["distance"] == pytest.approx(abs(by_count).sum() / 2, abs=0.025)
    assert row["predictive_gap"] == pytest.approx(gain, abs=0.3)


def test_the_bridge_finds_a_distance_that_weights_cannot(rng):
    """Between Normal(0, 1) and Normal(3, 1), with a ratio that is known up to a constant."""
    exact, finite = 3 * rng.normal([[0], [3]], 1, (2, 20000)) + 7
    assert reweight.degenerate(reweight.weights_of(exact))
    assert reweight.bridged_distance(exact, finite) == pytest.approx(0.8664, abs=0.008)


def test_a_prior_that_allows_no_draw_is_at_distance_one():
    tallies = np.array([[reweight.tally(np.array([2, 1, 1]), 4)] * 3])
    weights = reweight.weights_of(
        reweight.Ratios(CASE.process, tallies).under(TSB(CASE.process, 2))
    )
    in_use = tallies.sum(axis=2).astype(int)
    assert reweight.degenerate(weights) and reweight.allocation_distance(weights) == 1
    assert reweight.count_distance(in_use, in_use, weights) == 1


@pytest.mark.parametrize("observations", [30, 300])
def test_real_sets_have_the_points_asked_for_and_whitened_training_points(rng, observations):
    sources = {data_sets.source_of(number, observations) for number in range(1, 41)}
    assert len(sources) == (6 if observations == 30 else 4)
    for source in sorted(sources - {"simulated"}):
        training, test = data_sets.make(rng, Case("features", source, [1, 1, 0]), observations)
        assert (training.shape, test.shape) == ((observations, 4), (50, 4))
        np.testing.assert_allclose(np.cov(training.T, bias=True), np.eye(4), atol=1e-9)


def curves(**scales):
    """Distances of scale/K, known to within a fifth."""
    rows = pd.DataFrame(product(scales, [4, 16, 64, 256]), columns=["approximation", "atoms"])
    whole = rows["approximation"].map(scales) / rows["atoms"]
    ends = {"allocation_low": 0.8 * whole, "allocation_high": 1.2 * whole}
    return rows.assign(
        prior="p", observations=30, distance=whole / 2, allocation_distance=whole, **ends
    )


def test_a_difference_within_noise_decides_no_rank(tmp_path):
    table = tabulate.atoms_needed(curves(a=2, b=2.5, c=10, d=100, e=np.nan), 0.1)
    np.testing.assert_array_equal(table["atoms"], [20, 25, 100, np.nan, np.nan])
    np.testing.assert_array_equal(table["rank"], [1, 1, 3, 4, np.nan])
    assert table.loc[0, ["atoms_low", "atoms_high", "atoms_for_count"]].tolist() == [16, 24, 10]
    (path := tmp_path / "tables/fidelity_atoms.csv").parent.mkdir()
    write_table(path, table)
    answer = ranking(tmp_path, [path])
    assert best_of(answer) == {"p": ["a", "b"]}
    cells = [entry.cells[0] for entry in answer.priors["p"]]
    assert (cells[0], *cells[3:]) == ("20 (16 to 24)", "over 256", "not measured")


class Plain:
    """A user's class that has a sampler's method and nothing else."""

    def __init__(self, process, atoms):
        self.atoms, self._inner = atoms, FSD(process, atoms)

    def draw_log_weights(self, rng, counts):
        return self._inner.draw_log_weights(rng, counts)


def test_a_class_without_a_ratio_is_measured_by_its_blocked_sampler(comparison, monkeypatch):
    monkeypatch.setattr(comparison, "_lengths", LENGTHS._replace(kept=1000))
    (own,), (known,) = (comparison.rows(kind(CASE.process, 3), 0) for kind in (Plain, FSD))
    assert own["method"] == "blocked" and np.isnan(own["allocation_distance"])
    assert own["distance"] == pytest.approx(known["distance"], abs=0.04)


def test_an_approximation_without_a_sampler_is_ranked():
    config = load_config([], {"fidelity": {"approximations": ["inverse-levy"]}})
    plan = Study(config, EXPERIMENTS).experiments["fidelity"]
    plan.check()
    assert "results/demo/tables/fidelity_ranking.csv" in [
        job.outputs.get("ranking", [""])[0] for job in plan.from_fits
    ]


def posterior_means(prior_at):
    """Of the concentration and the number of clusters, under α ~ Gamma(2, 1)."""
    (sizes, logs), grid = partitions(POINTS), np.exp(np.linspace(-5, 3, 41))
    joint = np.array([[prior_at(alpha).log_eppf(one) for one in sizes] for alpha in grid]) + logs
    chances = special.softmax(joint + (stats.gamma.logpdf(grid, 2) + np.log(grid))[:, None])
    return chances.sum(axis=1) @ grid, chances.sum(axis=0) @ [len(one) for one in sizes]


def fsd_at(alpha):
    return FSD(DirichletProcess(alpha), 3)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "prior_at"), [(None, DirichletProcess), ("fsd", fsd_at)])
def test_gibbs_learns_the_concentration(name, prior_at):
    chain = gibbs.chain_maker(CASE, name, 3, POINTS, TEST, 5000)(1)
    found = chain["concentration"].mean(), chain["in_use"].mean()
    assert found == pytest.approx(posterior_means(prior_at), rel=0.05)


@pytest.mark.slow
def test_the_numpyro_model_is_the_gibbs_samplers_model(rng):
    jax = pytest.importorskip("jax")
    from numpyro.infer.util import log_density

    from aifa.experiments.fidelity.engines import gradients

    strength, shape, rate = BASE
    precisions, offsets = rng.gamma(shape, 1 / rate, (3, 2)), rng.normal(size=(3, 2))
    values = {"concentration": 1.5, "precisions": precisions, "offsets": offsets}
    values["breaks"] = np.array([0.3, 0.6])
    means, scales = offsets / np.sqrt(strength * precisions), precisions**-0.5
    densities = stats.norm.pdf(POINTS[:, None], means, scales).prod(axis=2)
    expected = np.log(densities @ [0.3, 0.42, 0.28]).sum() + stats.gamma.logpdf(1.5, 2)
    expected += stats.gamma.logpdf(precisions, shape, scale=1 / rate).sum()
    expected += stats.norm.logpdf(offsets).sum()
    expected += stats.beta.logpdf(values["breaks"], 0.75, [1.75, 2.0]).sum()
    arguments = Case("mixture", "wine", [1.0, 0.25]), "beta-sticks", 3, POINTS
    found = jax.jit(lambda given: log_density(gradients._model, arguments, {}, given)[0])(values)
    # The model leaves out the normal's constant.
    assert found - POINTS.size * np.log(2 * np.pi) / 2 == pytest.approx(expected, abs=1e-3)
