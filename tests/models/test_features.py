from itertools import combinations_with_replacement, product

import numpy as np
import pytest
from helpers import assert_mean, z_scores
from scipy import special, stats

from aifa.approximations import AIFA, Bondesson, Exchangeable, GenPar
from aifa.experiments.fidelity.cases import NOISE
from aifa.experiments.fidelity.score import of_features
from aifa.inference.features import samplers
from aifa.processes import IBP, BetaProcess

VARIANCES = samplers.Variances(1.3, NOISE)
PLAIN, POWER_LAW = BetaProcess(1.2), BetaProcess(0.7, 0.6, 0.4)
PRIORS = {
    "exact": PLAIN,
    "exact, with a discount": POWER_LAW,
    "aifa": AIFA(PLAIN, 3),
    "genpar": GenPar(POWER_LAW, 3),
    "bondesson": Bondesson(PLAIN, 3),
}
POINTS = np.array([[1.5, -0.4], [1.1, 0.9], [-0.2, 1.6]])


def start(rng, points, prior, variances=VARIANCES):
    kind = samplers.Collapsed if isinstance(prior, BetaProcess) else samplers.Blocked
    return kind(rng, points, variances, prior)


def draw_uses(rng, prior, count):
    if isinstance(prior, BetaProcess):
        return IBP(prior).draw(rng, count).astype(float)
    return (rng.random((count, prior.atoms)) < np.exp(prior.draw(rng))).astype(float)


def enumerate_columns(prior, count):
    """How many columns there are of each non-zero pattern, with the log prior of each case."""
    patterns = np.array(list(product([0, 1], repeat=count)))
    most = 9 if isinstance(prior, BetaProcess) else prior.atoms
    picks = np.array(list(combinations_with_replacement(range(len(patterns)), most)))
    repeats = (picks[:, :, None] == np.arange(len(patterns))).sum(axis=1)
    if isinstance(prior, BetaProcess):
        # Under the IBP the patterns' numbers are independent and Poisson.
        rates = np.exp(IBP(prior).column_log_rates(count, patterns[1:].sum(axis=1)))
        logs = stats.poisson.logpmf(repeats[:, 1:], rates).sum(axis=1)
    else:
        chances = np.exp(prior.column_log_probabilities(count, patterns.sum(axis=1)))
        logs = stats.multinomial.logpmf(repeats, most, chances / chances.sum())
    return np.einsum("cp,pi,pj->cij", repeats, patterns, patterns), most - repeats[:, 0], logs


def log_likelihoods(shared, points):
    covariances = VARIANCES.spread * shared + VARIANCES.noise * np.eye(len(points))
    misfits = (np.linalg.solve(covariances, points) * points).sum(axis=(1, 2))
    return -(misfits + points.shape[1] * np.linalg.slogdet(2 * np.pi * covariances)[1]) / 2


@pytest.mark.slow
@pytest.mark.parametrize("name", list(PRIORS)[:-1])
def test_the_posterior_against_enumeration(rng, name):
    shared, numbers, logs = enumerate_columns(PRIORS[name], 3)
    weights = special.softmax(logs + log_likelihoods(shared, POINTS))
    expected = weights @ np.hstack([shared.reshape(-1, 9), numbers[:, None] == np.arange(1, 4)])
    sampler, found = start(rng, POINTS, PRIORS[name]), []
    for _ in range(12000):
        sampler.step()
        found.append([*(sampler.uses @ sampler.uses.T).flat, *(sampler.in_use == np.arange(1, 4))])
    assert_mean(np.reshape(found, (40, 300, -1)).mean(axis=1), expected)


@pytest.mark.slow
def test_dust_against_the_enumeration_of_the_process(rng):
    """With three points, so many atoms are within 0.001 of it."""
    prior, evidence = Exchangeable(POWER_LAW, 14, dust=True), []
    for count in (3, 2):
        shared, numbers, logs = enumerate_columns(POWER_LAW, count)
        evidence.append(special.logsumexp(logs := logs + log_likelihoods(shared, POINTS[:count])))
    expected = special.softmax(logs) @ np.column_stack([shared.reshape(-1, 4), numbers])
    sampler, found = start(rng, POINTS[:2], prior), []
    for _ in range(10000):
        sampler.step()
        shared, density = of_features(rng, sampler.draw(), POINTS[2:])
        found.append([*shared.flat, sampler.in_use, *density])
    expected = [*expected, np.exp(evidence[0] - evidence[1])]
    assert_mean(np.reshape(found, (40, 250, -1)).mean(axis=1), expected)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["exact, with a discount", "aifa"])
def test_the_predictive_against_enumeration(rng, name):
    evidence = []
    for count in (2, 3):
        shared, _, logs = enumerate_columns(PRIORS[name], count)
        evidence.append(special.logsumexp(logs + log_likelihoods(shared, POINTS[:count])))
    sampler, found = start(rng, POINTS[:2], PRIORS[name]), []
    for _ in range(8000):
        sampler.step()
        found.append(of_features(rng, sampler.draw(), POINTS[2:])[1])
    assert_mean(np.reshape(found, (40, -1)).mean(axis=1), np.exp(evidence[1] - evidence[0]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "broken"), [*((name, False) for name in PRIORS), ("exact", True), ("aifa", True)]
)
def test_the_joint_distribution(rng, name, broken):
    def draw_points(uses):
        features = rng.normal(0, VARIANCES.spread**0.5, (uses.shape[1], 2))
        return rng.normal(uses @ features, VARIANCES.noise**0.5)

    def summary(uses, points):
        shared, length = uses[0] @ uses[1], np.tanh(points[0] @ points[0] / 3)
        return [uses.any(axis=0).sum(), uses.sum(), shared, length, length * uses[0].sum()]

    prior = PRIORS[name]
    forward = [summary(uses := draw_uses(rng, prior, 5), draw_points(uses)) for _ in range(4000)]
    believed = VARIANCES._replace(noise=1.5 * NOISE) if broken else VARIANCES
    sampler, chain = start(rng, np.zeros((5, 2)), prior, believed), []
    for _ in range(8000):
        sampler.points = draw_points(sampler.uses)
        sampler.step()
        chain.append(summary(sampler.uses, sampler.points))
    assert (abs(z_scores(forward, chain)).max() > 4) == broken
