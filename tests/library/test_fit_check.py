import numpy as np
import pytest

from aifa import InputError
from aifa import processes as p
from aifa.approximations import AIFA, FSD, TSB, BetaStickBreaking, Exchangeable, MatchedIFA
from aifa.error import check_conditions, check_fit, choose_atoms, total_variation
from aifa.error.allocations import given_allocations
from aifa.error.parameter_draws import ParameterDraws
from aifa.error.ratios import log_prior_ratios
from aifa.inference.features import samplers as features
from aifa.inference.mixture import samplers as mixture

PROCESS = p.DirichletProcess(2.0)
POINTS = np.random.default_rng(0).normal(np.arange(30)[:, None] % 3 - 1.0, 0.3, (30, 2))


def counts_of(sampler, draws, width):
    counts = np.zeros((draws + 100, width), int)
    for row in counts:
        sampler.step()
        used = np.bincount(sampler.labels) if hasattr(sampler, "labels") else sampler.uses.sum(0)
        row[: np.count_nonzero(used)] = used[used > 0]
    return counts[100:]


def distance_from(exact, prior):
    """From the infinite model's own draws, so with nothing to extrapolate."""
    ratios = np.exp(log_prior_ratios(given_allocations(prior.process, exact, len(POINTS)), prior))
    return np.maximum(1 - ratios / ratios.mean(), 0).mean()


@pytest.fixture(scope="module")
def collapsed():
    return counts_of(mixture.Collapsed(np.random.default_rng(0), POINTS, PROCESS), 10_000, 30)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("prior", "low", "high"),
    [
        (Exchangeable(PROCESS, 18), 0, 0.01),
        (Exchangeable(PROCESS, 8), 0.03, 0.3),
        (FSD(PROCESS, 20), 0.03, 0.3),
        (TSB(PROCESS, 4), 0.4, 1),
    ],
    ids=["good", "slightly short", "never full but biased", "far short"],
)
def test_a_mixture_against_the_collapsed_sampler(rng, collapsed, prior, low, high):
    counts = counts_of(mixture.Blocked(rng, POINTS, prior), 3000, prior.atoms)
    check, expected = check_fit(prior, counts, 30, further=0), distance_from(collapsed, prior)
    clusters = np.count_nonzero(collapsed, axis=1)
    assert low < expected < high and check.enough == (low == 0)
    assert check.distance == pytest.approx(expected, rel=0.15, abs=0.002)
    assert check.overflow == pytest.approx((clusters > prior.atoms).mean(), rel=0.4, abs=0.01)
    corrected = check.weights @ np.count_nonzero(counts, axis=1)
    assert corrected == pytest.approx(clusters[clusters <= prior.atoms].mean(), abs=0.25)
    assert distance_from(collapsed, type(prior)(PROCESS, check.next_atoms)) < 0.015


@pytest.mark.slow
def test_features_against_the_collapsed_sampler(rng):
    prior, variances = MatchedIFA(p.BetaProcess(1.0, 1.0, 0.2), 12), features.Variances(1, 0.3)
    exact = counts_of(features.Collapsed(rng, POINTS, variances, prior.process), 3000, 30)
    counts = counts_of(features.Blocked(rng, POINTS, variances, prior), 3000, 12)
    check = check_fit(prior, counts, 30, further=0)
    assert check.distance == pytest.approx(distance_from(exact, prior), rel=0.2)


def test_a_fit_that_is_always_full_is_seen_although_its_weights_are_even(rng):
    check = check_fit(TSB(PROCESS, 3), rng.multinomial(30, [1 / 3] * 3, (2, 200)), 30)
    assert check.reliable and not check.doubt and not check.enough and check.next_atoms >= 6
    assert check.overflow == pytest.approx(1) and "try" in str(check)
    # With as many atoms as observations, a full fit has left nothing out.
    assert check_fit(TSB(PROCESS, 3), np.ones((50, 3)), 3).overflow == 0


def test_uneven_weights_are_not_trusted(rng):
    prior = AIFA(p.BetaProcess(2, 1, 0.6), 20)
    check = check_fit(prior, rng.binomial(200, np.exp(prior.draw(rng, (500, 20)))), 200)
    assert not check.reliable and not check.enough and "too uneven" in str(check)


def test_draws_of_the_concentration(rng):
    """Without a likelihood the posterior is the prior, whose distance `choose_atoms` measures."""
    process = p.DirichletProcess(rng.gamma(4, 0.5, (2, 1500)))
    counts = [
        [rng.multinomial(50, rng.dirichlet(np.full(40, value / 40))) for value in chain]
        for chain in process.concentration
    ]
    check = check_fit(FSD(process, 40), counts, 50, further=0)
    expected = choose_atoms(FSD, process, 50, 1e-6, limit=40, draws=30_000).distance
    assert check.distance == pytest.approx(expected.total_variation, rel=0.1)
    pairs = zip(process.concentration[0, :20].tolist(), counts[0], strict=False)
    logs = [
        (one := p.DirichletProcess(value)).log_eppf(row[row > 0])
        - FSD(one, 40).log_eppf(row[row > 0])
        for value, row in pairs
    ]
    assert np.ptp(np.log(check.weights[0, :20]) - logs) < 1e-4


def test_draws_of_several_parameters(rng):
    discounts = rng.uniform(0.2, 0.5, 60)
    process = p.PitmanYorProcess(rng.uniform(0.05, 2, 60) - discounts, discounts)
    counts = rng.multinomial(12, np.arange(1, 7) ** -2.0 / 1.5, 60)
    weights = check_fit(TSB(process, 6), counts, 12, tolerance=0.99).weights
    ones = map(p.PitmanYorProcess, process.concentration[:8], discounts)
    logs = [
        log_prior_ratios(given_allocations(one, row[None], 12), TSB(one, 6))[0]
        for one, row in zip(ones, counts, strict=False)
    ]
    assert np.ptp(np.log(weights[:8]) + logs) < 0.01


def test_the_mean_distance_over_draws_against_one_run_for_each(rng):
    values = rng.gamma(2, 1, 60)
    each = [total_variation(FSD(p.DirichletProcess(v), 60), 30, draws=2000)[0] for v in values]
    found = choose_atoms(FSD, p.DirichletProcess(values), 30, 1e-6, limit=60).distance
    assert found.total_variation == pytest.approx(np.mean(each), rel=0.05)


def test_a_heavy_tail_of_draws_is_not_missed():
    """Five draws in a thousand hold most of the distance."""
    values = np.append(np.linspace(0.5, 1.5, 995), [300, 400, 500, 600, 700])
    choice = choose_atoms(TSB, p.DirichletProcess(values), 20, 0.003, draws=20_000)

    def mean_distance(atoms):
        hard = (TSB(p.DirichletProcess(value), atoms) for value in values[-5:].tolist())
        return sum(total_variation(one, 20, draws=2000)[0] for one in hard) / 1000

    assert mean_distance(choice.atoms) < 0.003 < mean_distance(int(0.85 * choice.atoms))


GOOD = np.tile([20, 10, 0], (30, 1))


@pytest.mark.parametrize(
    ("prior", "counts", "message"),
    [
        (FSD, GOOD, "must be built"),
        (FSD(PROCESS, 4), GOOD, "draws × 4 atoms"),
        (FSD(PROCESS, 3), GOOD[:5], "at least 20 draws"),
        (FSD(PROCESS, 3), GOOD[0], "as `observed`"),
        (FSD(PROCESS, 3), None, "exactly one of"),
        (FSD(PROCESS, 3), "name", "as `posterior`"),
        (FSD(PROCESS, 3), GOOD // 2, "sum to the 30"),
        (FSD(PROCESS, 3), GOOD + 0.5, "whole numbers"),
        (AIFA(p.BetaProcess(), 3), 2 * GOOD, r"\[0, 30\]"),
        (FSD(p.DirichletProcess(np.ones(7)), 3), GOOD, r"shape \(7,\)"),
        (BetaStickBreaking(p.BetaProcess(), 3), GOOD, "rounds have a random number"),
        (MatchedIFA(p.PGProcess(), 3), GOOD, "covers beta–Bernoulli"),
    ],
)
def test_refusals(prior, counts, message):
    with pytest.raises(InputError, match=message):
        check_fit(prior, counts, 30)


@pytest.mark.slow
def test_draws_of_a_parameter_are_refused_elsewhere(rng):
    with pytest.raises(InputError, match=r"one number as the concentration.*check_fit"):
        Exchangeable(p.DirichletProcess(np.ones(3)), 3).draw(rng)
    for use in (
        p.MarginalProcess,
        check_conditions,
        lambda one, _: AIFA(one, 3).pyro_log_sizes("x"),
    ):
        with pytest.raises(InputError, match="not an array"):
            use(p.BetaProcess(np.ones(3)), p.Bernoulli())


def test_an_interpolation_that_is_too_coarse_is_split(rng):
    values = np.exp(rng.uniform(-3, 3, 500))
    draws = ParameterDraws.of(p.DirichletProcess(values), 500)
    found = draws.evaluate(lambda one, rows: np.sin(5 * np.log(one.concentration) + rows))
    assert abs(found - np.sin(5 * np.log(values) + np.arange(500))).max() < 0.1
