from itertools import permutations, product

import numpy as np
import pytest
from helpers import assert_mean, z_scores
from scipy import special, stats

from aifa import FitError
from aifa.approximations import FSD, TSB, Exchangeable
from aifa.experiments.fidelity.score import of_mixture
from aifa.inference.mixture import samplers
from aifa.processes import DirichletProcess, PitmanYorProcess

PROCESS = DirichletProcess(1.5)
PRIORS = {"exact": None, "fsd": FSD(PROCESS, 3), "tsb": TSB(PROCESS, 3)}
STRENGTH, SHAPE, RATE = samplers.BASE
POINTS = np.array([[-1.0, 0.2], [-0.6, 0.9], [0.3, 0.1], [1.2, -0.5]])


def start(rng, points, prior):
    return (
        samplers.Blocked(rng, points, prior) if prior else samplers.Collapsed(rng, points, PROCESS)
    )


def log_evidence(points):
    """A cluster's points are jointly Student's t in each dimension."""
    shape = RATE / SHAPE * (np.eye(len(points)) + 1 / STRENGTH)
    return sum(stats.multivariate_t(None, shape, 2 * SHAPE).logpdf(column) for column in points.T)


def enumerate_labels(points, prior):
    """Every labelling, with its joint probability with the points."""
    found = []
    for labels in map(
        np.array, product(range(prior.atoms if prior else len(points)), repeat=len(points))
    ):
        counts = np.bincount(labels, minlength=prior.atoms if prior else 0)
        if prior:
            log_prior = prior.log_evidence(counts)
        elif (np.diff(np.maximum.accumulate(labels), prepend=-1) <= 1).all():
            log_prior = PROCESS.log_eppf(counts)
        else:
            continue
        found.append(
            (labels, log_prior + sum(log_evidence(points[labels == k]) for k in set(labels)))
        )
    return np.array([labels for labels, _ in found]), np.array([value for _, value in found])


def statistics(labels):
    return [
        *((labels[:, None] == labels)[np.triu_indices(4, 1)]),
        *(len(set(labels)) == np.arange(1, 4)),
    ]


@pytest.mark.slow
@pytest.mark.parametrize("prior", PRIORS.values(), ids=PRIORS)
def test_the_posterior_and_the_predictive_against_enumeration(rng, prior):
    labellings, logs = enumerate_labels(POINTS, prior)
    expected = special.softmax(logs) @ np.array([statistics(labels) for labels in labellings])
    test = np.array([[0.5, 0.5]])
    wider = enumerate_labels(np.vstack([POINTS, test]), prior)[1]
    density = np.exp(special.logsumexp(wider) - special.logsumexp(logs))
    sampler, found = start(rng, POINTS, prior), []
    for _ in range(12000):
        sampler.step()
        pairs, densities = of_mixture(rng, sampler.draw(), test)
        found.append(
            [*pairs[np.triu_indices(4, 1)], *(sampler.in_use == np.arange(1, 4)), *densities]
        )
    assert_mean(np.reshape(found, (40, 300, -1)).mean(axis=1), [*expected, density])


def draw_points(rng, labels):
    precisions = rng.gamma(SHAPE, 1 / RATE, (labels.max() + 1, 2))
    means = rng.normal(0, (STRENGTH * precisions) ** -0.5)
    return rng.normal(means[labels], precisions[labels] ** -0.5)


@pytest.mark.slow
@pytest.mark.parametrize("broken", [False, True])
@pytest.mark.parametrize("prior", PRIORS.values(), ids=PRIORS)
def test_the_joint_distribution(rng, monkeypatch, prior, broken):
    def summary(labels, points):
        same = labels[0] == labels[1]
        return [
            len(set(labels)),
            same,
            same * np.tanh(abs(points[0] - points[1]).sum()),
            np.tanh(points[0, 0] ** 2),
        ]

    def draw_labels():
        return (
            rng.choice(3, 5, p=np.exp(prior.draw(rng))) if prior else PROCESS.draw_partition(rng, 5)
        )

    forward = [summary(labels := draw_labels(), draw_points(rng, labels)) for _ in range(4000)]
    if broken:
        monkeypatch.setattr(samplers, "BASE", (STRENGTH, SHAPE, 2 * RATE))
    sampler, chain = start(rng, np.zeros((5, 2)), prior), []
    for _ in range(8000):
        sampler.points = draw_points(rng, sampler.labels)
        sampler.step()
        chain.append(summary(sampler.labels, sampler.points))
    assert (abs(z_scores(forward, chain)).max() > 4) == broken


@pytest.mark.slow
@pytest.mark.parametrize("kind", [None, TSB, Exchangeable])
def test_a_pitman_yor_posterior_against_enumeration(rng, monkeypatch, kind):
    monkeypatch.setitem(globals(), "PROCESS", PitmanYorProcess(0.7, 0.4))
    prior = kind and kind(PROCESS, 3)
    labellings, logs = enumerate_labels(POINTS, prior)
    expected = special.softmax(logs) @ np.array([statistics(labels) for labels in labellings])
    sampler, found = start(rng, POINTS, prior), []
    for _ in range(6000):
        sampler.step()
        found.append(statistics(sampler.labels))
    assert_mean(np.reshape(found, (40, 150, -1)).mean(axis=1), expected)


@pytest.mark.parametrize("discount", [0, 0.4])
def test_label_swaps_visit_each_order_as_often_as_its_evidence_says(rng, discount):
    prior, counts = TSB(PitmanYorProcess(1.5, discount), 4), np.array([5, 0, 2, 1])
    orders = np.array(list(permutations(counts)))
    chances = special.softmax([prior.log_evidence(order) for order in orders])
    found = []
    for _ in range(8000):
        counts = counts[prior._swap_and_draw(rng, counts)[0].argsort()]
        found.append(counts)
    assert_mean(np.reshape(found, (40, 200, -1)).mean(axis=1), chances @ orders)


def test_weights_that_are_not_logarithms_stop_the_fit(rng):
    class Plain:
        atoms = 2

        def draw_log_weights(self, rng, counts):
            return np.array([0.5, 0.5])

    with pytest.raises(FitError, match=r"Plain\.draw_log_weights must give 2 logarithms"):
        samplers.Blocked(rng, POINTS, Plain()).step()


@pytest.mark.slow
def test_dust_against_enumeration(rng):
    """A point in the dust, which has the last label, is a cluster of its own."""
    prior = Exchangeable(PitmanYorProcess(1.0, 0.5), 2, dust=True)

    def joint(points):
        found = []
        for labels in map(np.array, product(range(3), repeat=len(points))):
            apart = np.where(labels == 2, 2 + np.arange(len(points)), labels)
            fit = sum(log_evidence(points[apart == k]) for k in set(apart))
            found.append((apart, fit + prior.log_evidence(np.bincount(labels, minlength=3))))
        return zip(*found, strict=True)

    (partitions, logs), test = joint(POINTS), np.array([[0.5, 1.5]])
    ahead = special.logsumexp([*joint(np.vstack([POINTS, test]))][1]) - special.logsumexp(logs)
    expected = special.softmax(logs) @ [statistics(labels) for labels in partitions]
    sampler, found = start(rng, POINTS, prior), []
    for _ in range(8000):
        sampler.step()
        draw = sampler.draw()
        assert sampler.in_use == len(set(draw.labels))
        found.append([*statistics(draw.labels), *of_mixture(rng, draw, test)[1]])
    assert_mean(np.reshape(found, (40, 200, -1)).mean(axis=1), [*expected, np.exp(ahead)])
