import math
from itertools import pairwise

import numpy as np
import pytest
from helpers import assert_mean, z_scores
from scipy import integrate, special, stats

from aifa import InputError
from aifa import processes as p
from aifa.approximations import Exchangeable, InverseLevy
from aifa.approximations.weighted_measure import WeightedMeasure
from aifa.numerics import weight
from aifa.numerics.size import size_at

BERNOULLI, POISSON = p.Bernoulli(), p.Poisson()
MEASURES = [
    WeightedMeasure(p.BetaProcess(2, 1.0, 0.0), BERNOULLI, 20),
    WeightedMeasure(p.BetaProcess(2, 3.0, 1e-6), p.NegativeBinomial(0.5), 20),
    WeightedMeasure(p.BetaProcess(2, -0.5, 0.7), p.NegativeBinomial(0.02), 20),
    WeightedMeasure(p.BetaProcess(2, 0.0, 0.5), POISSON, 20),
    WeightedMeasure(p.GammaProcess(2, 1.5, 0.0), POISSON, 20),
    WeightedMeasure(p.GammaProcess(2, 0.3, 0.6), POISSON, 20),
    WeightedMeasure(p.PGProcess(2, 1.5, 2.0, 0.4), POISSON, 20),
]
TOTALS = np.array([0.0, 1, 2, 20])


def describe(one):
    return f"{type(one.process).__name__}-{one.process.discount}"


def integral(measure, log_scale, total, observations, below=np.inf):
    """By Simpson's rule on a plain grid, with the weight written out from its formula."""
    process = measure.process
    positions = np.linspace(-150, min(150 if process.upper == 1 else 8, below), 20_001)
    size = size_at(positions, process.upper)
    u = np.exp(log_scale + size.log)
    hazard = -math.exp(log_scale) * size.log_complement if process.upper == 1 else u
    log_heights, speeds = weight.bumps(process.discount)[:, :, None]
    kept = -np.expm1(-hazard) + (u**4 * np.exp(log_heights - speeds * hazard)).sum(axis=0)
    logs = process.log_kernel(size) + measure.likelihood.log_tilt(size, total, observations)
    return integrate.simpson(kept * np.exp(logs + size.log_complement), x=positions)


@pytest.mark.parametrize("measure", MEASURES, ids=describe)
def test_masses_slopes_and_moments_against_a_plain_rule(measure):
    log_scales = np.array([-12.0, -1, 3, 25])
    expected = [[integral(measure, scale, n, 20) for scale in log_scales] for n in TOTALS]
    np.testing.assert_allclose(measure.log_moments(log_scales, TOTALS), np.log(expected), atol=1e-6)
    here, below, above = np.array(
        [
            [integral(measure, scale + step, 0, 0) for scale in log_scales]
            for step in (0, -1e-3, 1e-3)
        ]
    )
    expected = np.log([here, (above - below) / 2e-3])
    np.testing.assert_allclose(measure.log_mass(log_scales), expected, atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("log_scale", [-6.0, 2.5])
@pytest.mark.parametrize("measure", MEASURES, ids=describe)
def test_sizes_given_the_scale(rng, measure, log_scale):
    drawn = measure.draw(rng, log_scale, TOTALS, np.arange(4).repeat(5000)).reshape(4, -1)
    for total, logs in zip(TOTALS, drawn, strict=True):
        if measure.process.upper == 1:
            logs = logs - np.log(-np.expm1(np.minimum(logs, -1e-300)))
        cuts = np.quantile(logs, [0.1, 0.5, 0.9])
        masses = np.array([integral(measure, log_scale, total, 20, cut) for cut in (*cuts, np.inf)])
        assert_mean(logs[:, None] < cuts, masses[:3] / masses[3])


@pytest.mark.slow
@pytest.mark.parametrize(
    "prior",
    [
        Exchangeable(p.BetaProcess(0.01), 500),
        Exchangeable(p.BetaProcess(300, 2, 0.3), 2),
        Exchangeable(p.GammaProcess(2, 1.5, 0.9), 40),
        Exchangeable(p.PitmanYorProcess(0.7, 0.4), 3),
    ],
    ids=describe,
)
def test_the_mass_at_the_drawn_scale_is_a_gamma(rng, prior):
    measure, process = prior._scale().measure, prior.process
    masses = np.exp(measure.log_mass(np.array([prior.draw_joint(rng)[1] for _ in range(400)]))[0])
    law = stats.gamma(prior.atoms + 1)
    if isinstance(process, p.PitmanYorProcess):
        # That gamma over the process's own, Gamma(α/d) times d.
        shape = process.concentration / process.discount
        law = stats.betaprime(prior.atoms + 1, shape, scale=1 / process.discount)
    assert stats.kstest(masses, law.cdf).pvalue > 0.001


@pytest.mark.parametrize(
    "process", [p.GammaProcess(2, 1.5, 0.3), p.DirichletProcess(3), p.PitmanYorProcess(2, 0.4)]
)
def test_the_joint_density_integrates_to_one(process):
    log_scale, log_size = np.meshgrid(np.arange(-14, 16, 0.2), np.arange(-45, 5, 0.2))
    logs = Exchangeable(process, 1).log_joint_density(log_size[..., None], log_scale)
    assert np.exp(logs + log_scale + log_size).sum() * 0.04 == pytest.approx(1, abs=1e-7)


def test_the_joint_density_of_a_beta_process(rng):
    prior, measure = Exchangeable(MEASURES[0].process, 3), MEASURES[0]
    sizes, scale = np.array([0.5, 0.1, 0.02]), 7.0
    mass, below, above = (integral(measure, math.log(scale + h), 0, 0) for h in (0, -1e-3, 1e-3))
    log_heights, speeds = weight.bumps(0.0)[:, :, None]
    bumps = np.exp(log_heights) * (scale * sizes) ** 4 * (1 - sizes) ** (scale * speeds)
    atoms = 2 / sizes * (1 - (1 - sizes) ** scale + bumps.sum(axis=0))
    expected = (above - below) / 2e-3 * math.exp(-mass) / 6 * atoms.prod()
    found = prior.log_joint_density(np.log(sizes), math.log(scale))
    assert found == pytest.approx(math.log(expected), abs=1e-6)
    assert prior.log_joint_density([0.1, -1, -1], 0.0) == -np.inf


@pytest.mark.slow
@pytest.mark.parametrize(
    ("process", "twin"),
    [
        (p.BetaProcess(1.5, -0.1, 0.4), p.BetaProcess(2.5, -0.1, 0.4)),
        (p.GammaProcess(1.5, 2, 0.0), p.GammaProcess(1.5, 2, 0.3)),
        (p.PitmanYorProcess(1, 0.4), p.PitmanYorProcess(2, 0.4)),
    ],
    ids=["beta", "gamma", "pitman-yor"],
)
def test_the_joint_distribution(rng, process, twin):
    def observe(logs):
        if isinstance(process, p.PitmanYorProcess):
            return rng.multinomial(3, np.exp(logs))
        return (rng.binomial if process.upper == 1 else lambda n, x: rng.poisson(n * x))(
            3, np.exp(logs)
        )

    def run(prior, steps):
        counts, rows = np.array([3, 0, 0, 0]), []
        for _ in range(steps):
            if isinstance(process, p.PitmanYorProcess):
                logs = prior.draw_log_weights(rng, counts)
            else:
                logs = prior.gibbs_update(rng, None, counts, 3)
            rows.append(summary(logs, counts := observe(logs)))
        return rows

    def summary(logs, counts):
        return [logs.mean(), logs.max(), logs.min(), logs.std(), (counts > 0).sum()]

    prior = Exchangeable(process, 4)
    forward = [summary(logs := prior.draw(rng), observe(logs)) for _ in range(1600)]
    assert abs(z_scores(forward, run(prior, 1600))).max() < 4
    assert abs(z_scores(forward, run(Exchangeable(twin, 4), 2400))).max() > 4


@pytest.mark.parametrize("process", [p.DirichletProcess(0.05), p.PitmanYorProcess(30, 0.6)])
def test_the_evidence_of_all_labels_sums_to_one(process):
    prior = Exchangeable(process, 3)
    evidence = [prior.log_evidence(counts) for counts in ([3, 0, 0], [2, 1, 0], [1, 1, 1])]
    assert np.exp(evidence) @ [3, 18, 6] == pytest.approx(1, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("counts", [[0, 0, 0, 0], [30.5, 2, 0.2, 0]])
def test_expected_weights_are_the_means_of_the_draws(rng, counts):
    prior = Exchangeable(p.PitmanYorProcess(1.5, 0.3), 4)
    drawn = np.array([prior.draw_log_weights(rng, counts) for _ in range(1500)])
    assert_mean(drawn, prior.expected_log_weights(counts))
    assert_mean(np.exp(drawn), prior.expected_weights(counts))


def test_many_atoms_have_the_dirichlet_process_posterior():
    counts = np.pad([4000.0, 7, 1], (0, 297))
    found = Exchangeable(p.DirichletProcess(2), 300).expected_log_weights(counts)[:3]
    np.testing.assert_allclose(found, special.digamma(counts[:3]) - special.digamma(4010), 1e-5)


def test_the_rule_as_a_formula_in_the_discount():
    coefficients, orders = weight.rule_polynomials()
    for d in (0, 0.3, 0.77, 0.999):
        found = np.polynomial.polynomial.polyval(d, coefficients) + orders * math.log1p(-d)
        np.testing.assert_allclose(found, weight._gauss_rule(d), rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    ("process", "tail"),
    [
        (p.BetaProcess(0.01), lambda logs: -0.01 * logs),
        (p.GammaProcess(40, 2), lambda logs: 80 * special.exp1(2 * np.exp(logs))),
        (p.BetaProcess(2, 0, 0.5), lambda logs: 4 / math.pi * np.sqrt(np.expm1(-logs))),
    ],
)
def test_the_inverse_levy_sizes_have_the_arrivals_as_their_tail_masses(process, tail):
    drawn = InverseLevy(process, 500).draw(np.random.default_rng(1))
    arrivals = np.cumsum(np.random.default_rng(1).standard_exponential(500))
    np.testing.assert_allclose(tail(drawn), arrivals, 1e-9)
    assert all(larger > smaller for larger, smaller in pairwise(drawn))


RNG, SIZES = np.random.default_rng(0), Exchangeable(p.BetaProcess(), 2)
WEIGHTS = Exchangeable(p.DirichletProcess(), 2)
SPIKE = p.CustomCRM(np.ones_like, lambda t: np.exp(-t) + 1e3 * np.exp(-50 * (t - 3) ** 2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Exchangeable(p.PitmanYorProcess(0, 0.5), 5), "positive concentration.*TSB"),
        (lambda: InverseLevy(p.DirichletProcess(), 5), "approximates a CRM"),
        (lambda: SIZES.gibbs_update(RNG, None, [1, 0, 0], 5), "each of its 2 atoms"),
        (lambda: SIZES.gibbs_update(RNG, None, [6, 0], 5), r"\[0, 5\]"),
        (lambda: SIZES.draw_log_weights(RNG, [1, 0]), "needs a Dirichlet"),
        (lambda: WEIGHTS.gibbs_update(RNG, None, [1, 0], 5), "by draw_log_weights"),
        (lambda: SIZES.log_joint_density([-1.0], 0.0), "2 sizes for each scale"),
        (lambda: Exchangeable(SPIKE, 5).draw(RNG), "peak too sharp"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
