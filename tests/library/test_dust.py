"""Dust and the rivals, against simulation from each prior's own draws."""

from collections import Counter
from functools import partial

import numpy as np
import pytest
from helpers import assert_mean
from scipy import integrate, special, stats

from aifa import InputError
from aifa import processes as p
from aifa.approximations import Exchangeable
from aifa.approximations.protocols import SupportsGibbsUpdate, has_dust
from aifa.approximations.registry import build
from aifa.approximations.weighted_measure import WeightedMeasure
from aifa.error import check_fit, choose_atoms, floor, total_variation
from aifa.error.allocations import given_allocations
from aifa.error.distance import sample_target
from aifa.error.ratios import log_prior_ratios
from aifa.numerics.size import size_from_log

PITMAN_YOR, BETA = p.PitmanYorProcess(0.8, 0.5), p.BetaProcess(0.7, 0.6, 0.5)
GAMMA, DIRICHLET = p.GammaProcess(0.5, 1.5, 0.4), p.DirichletProcess(2.0)
Dusty = partial(Exchangeable, dust=True)


def draw_counts(rng, prior, logs, observations, likelihood=None):
    sizes = np.exp(logs)
    if not isinstance(prior.process, p.CRM):
        return rng.multinomial(observations, sizes / sizes.sum())
    likelihood = likelihood or WeightedMeasure.of(prior.process).likelihood
    atoms = len(logs) - has_dust(prior)
    counts = likelihood.draw(rng, np.tile(logs[:atoms], (observations, 1))).sum(axis=0)
    exposure = observations * getattr(likelihood, "failures", 1)
    return np.append(counts, rng.poisson(exposure * sizes[atoms:]))


def allocation(prior, counts):
    if has_dust(prior):
        counts = np.append(counts[:-1], np.ones(counts[-1], int))
    return tuple(sorted(counts[counts > 0].tolist()))


@pytest.mark.parametrize("process", [BETA, GAMMA, p.BetaProcess(2, 3), p.GammaProcess(1, 1, 0.9)])
@pytest.mark.parametrize("log_scale", [-2.0, 1.0, 5.0])
def test_the_dust_is_the_mass_that_the_atoms_leave(process, log_scale):
    measure = WeightedMeasure.of(process, dust=True)

    def kept(log_size):
        size = size_from_log(np.array(log_size), process.upper)
        return np.exp(process.log_kernel(size) + measure.log_weight(size, log_scale) + log_size)

    top, marks = 0 if process.upper == 1 else 6, [-8, -6, -4, -2, -1]
    on_atoms = integrate.quad(kept, -40, top, points=marks, limit=200)[0]
    assert np.exp(measure.log_dust(log_scale)) == pytest.approx(process.mass - on_atoms, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "process", "likelihood"),
    [
        *(("exchangeable-dust", process, None) for process in (PITMAN_YOR, DIRICHLET, BETA, GAMMA)),
        ("exchangeable-dust", p.BetaProcess(0.3, 3, 0.5), p.NegativeBinomial(2.0)),
        *((name, PITMAN_YOR, None) for name in ("largest-dust", "largest-rest", "sticks-dust")),
        ("largest-dust", BETA, None),
        ("largest-rest", BETA, None),
        ("py-multinomial", PITMAN_YOR, None),
        ("stick-breaking", p.BetaProcess(0.7, 2.5), None),
    ],
    ids=str,
)
def test_the_ratio_is_that_of_the_priors_own_draws(rng, name, process, likelihood):
    prior, size = build(name, process, 2), 4
    sizes = [prior.draw(rng) for _ in range(300 if "largest" in name else 1500)]
    drawn = [
        Counter(allocation(prior, draw_counts(rng, prior, s, size, likelihood)) for _ in range(8))
        for s in sizes
    ]
    target = sample_target(process, size, likelihood, 200_000, 0)
    weights = np.exp(log_prior_ratios(target, prior))
    totals = np.minimum(target.totals, 20)
    counts, totals = target.counts @ (totals[:, None] == np.unique(totals)), np.unique(totals)
    for kind, _ in sum(drawn, Counter()).most_common(5):
        wanted = (np.array(kind)[:, None] == totals).sum(axis=0)
        expected, found = weights * (counts == wanted).all(axis=1), [d[kind] / 8 for d in drawn]
        error = np.hypot(stats.sem(expected), stats.sem(found))
        assert abs(np.mean(found) - expected.mean()) < 4 * error < 0.4 * expected.mean() + 0.02


@pytest.mark.parametrize(
    "name", ["exchangeable-dust", "largest-dust", "largest-rest", "sticks-dust", "py-multinomial"]
)
@pytest.mark.parametrize("concentration", [0.05, 40.0])
def test_the_partitions_of_five_points_have_probability_1(name, concentration):
    process = p.PitmanYorProcess(concentration, 0.6)
    ways = {(5,): 1, (4, 1): 5, (3, 2): 10, (3, 1, 1): 10, (2, 2, 1): 15, (2, 1, 1, 1): 10}
    ways[1, 1, 1, 1, 1] = 1
    counts = np.array([np.pad(kind, (0, 5 - len(kind))) for kind in ways])
    logs = log_prior_ratios(given_allocations(process, counts, 5), build(name, process, 2))
    logs += [process.log_eppf(kind) for kind in ways]
    assert np.exp(logs) @ list(ways.values()) == pytest.approx(1, abs=2e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("process", "atoms"), [(p.PitmanYorProcess(1, 0.7), 250), (p.BetaProcess(1, 1, 0.9), 800)]
)
def test_the_ratios_mean_is_1_with_hundreds_of_singletons(process, atoms):
    target = sample_target(process, 1000, None, 2000, 0)
    assert_mean(np.exp(log_prior_ratios(target, Dusty(process, atoms))), 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "process", [PITMAN_YOR, p.PitmanYorProcess(30, 0.2), DIRICHLET, BETA, GAMMA]
)
def test_the_update_keeps_the_joint_law(rng, process):
    prior, size, gaps = Dusty(process, 3), 12, []
    for _ in range(2500):
        counts = draw_counts(rng, prior, logs := prior.draw(rng), size)
        if isinstance(process, p.CRM):
            new = prior.gibbs_update(rng, logs, counts, size)
        else:
            new = prior.draw_log_weights(rng, counts)
        both = np.exp([logs, new])[:, [0, -1]].T
        each = np.hstack([both, both**2]).reshape(4, 2) @ [1, -1]
        gaps.append(np.outer(each, [1, counts[0], counts[-1]]).ravel())
    assert_mean(gaps, 0)


def test_a_large_partition_that_fills_every_atom():
    given = given_allocations(
        p.PitmanYorProcess(1, 0.5), np.array([[150, 100, 49, 1], [200, 60, 30, 10]]), 300
    )
    logs = log_prior_ratios(given, build("largest-rest", given.process, 4))
    # Four atoms put all their mass on the few partitions that the process gives four blocks.
    assert ((logs > 0) & (logs < 12)).all()


def test_the_evidence_and_the_expected_weights_agree():
    prior, counts = Dusty(PITMAN_YOR, 3), np.array([3, 0, 1, 2])
    more = [prior.log_evidence(counts + one) for one in np.eye(4, dtype=int)]
    chances = np.exp(np.array(more) - prior.log_evidence(counts))
    assert chances.sum() == pytest.approx(1, abs=1e-5)
    assert prior.expected_weights(counts) == pytest.approx(chances, rel=1e-4)


@pytest.mark.parametrize("process", [PITMAN_YOR, DIRICHLET, p.BetaProcess(1, 1, 0.5), GAMMA])
def test_the_floor_is_the_chance_of_more_repeated_traits(process):
    repeated = sample_target(process, 40, None, 50_000, 0).traits_from(2)
    grid = np.array([2, 5, 8])
    assert_mean(repeated[:, None] > grid, [floor(process, int(k), 40, dust=True) for k in grid])
    assert total_variation(Dusty(process, 5), 40, draws=500)[0] >= floor(process, 5, 40, dust=True)


@pytest.mark.slow
@pytest.mark.parametrize(("discount", "most"), [(0.5, 110), (0.75, 450)])
def test_dust_needs_few_atoms(discount, most):
    assert total_variation(Dusty(p.BetaProcess(1, 1, discount), most), 1000, draws=20_000)[0] < 0.01


def test_the_search_starts_below_the_number_of_traits():
    process = p.BetaProcess(1, 1, 0.9)
    found = choose_atoms(Dusty, process, 30, 0.2, draws=1000)
    assert found.atoms < p.IBP(process).expected_features(30) / 2
    assert total_variation(Dusty(process, found.atoms - 1), 30, draws=1000).upper_limit > 0.2


@pytest.mark.slow
@pytest.mark.parametrize("process", [PITMAN_YOR, BETA])
def test_check_fit_finds_the_distance_of_draws_from_the_prior(rng, process):
    for atoms, enough in [(8, False), (60, True)]:
        prior = Dusty(process, atoms)
        counts = [draw_counts(rng, prior, prior.draw(rng), 40) for _ in range(800)]
        check, exact = (
            check_fit(prior, counts, 40, further=0),
            total_variation(prior, 40, draws=5000),
        )
        assert check.distance == pytest.approx(exact.total_variation, rel=0.4, abs=0.002)
        assert check.enough == enough


def test_the_last_label_is_the_dust_however_labels_count(rng):
    prior = Dusty(PITMAN_YOR, 4)
    labels = np.array([rng.choice(5, 12, p=np.exp(prior.draw(rng))) for _ in range(40)])
    counts = [np.bincount(row, minlength=5) for row in labels]
    expected = check_fit(prior, counts, further=0).distance
    for given in (labels, labels + 1):
        assert check_fit(prior, labels=given, further=0).distance == pytest.approx(expected)
    logs = special.logit(labels[..., None] == np.arange(5)).clip(max=0)
    assert check_fit(prior, log_probabilities=logs, further=0).distance == pytest.approx(expected)
    with pytest.raises(InputError, match="may be an atom or the dust"):
        check_fit(prior, labels=labels.clip(1))


def test_what_dust_cannot_do_is_refused(rng):
    with pytest.raises(InputError, match="which singletons are dust"):
        check_fit(Dusty(PITMAN_YOR, 9), observed=[3, 1, 1])
    with pytest.raises(InputError, match="one for the dust"):
        Dusty(PITMAN_YOR, 3).draw_log_weights(rng, np.ones(3))
    with pytest.raises(InputError, match="dust covers the beta"):
        Dusty(p.PGProcess(2, 1.5, 2.0, 0.4), 3)
    with pytest.raises(InputError, match="has dust"):
        build("exchangeable-dust", BETA, 3, [SupportsGibbsUpdate])
