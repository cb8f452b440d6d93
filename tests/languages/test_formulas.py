"""The formulas that the languages share, in NumPy, against the priors' own densities and draws."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import assert_mean
from scipy import special, stats

from aifa.approximations import AIFA, FSD, TSB, Exchangeable
from aifa.languages.formulas import exchangeable, maps, standard
from aifa.languages.formulas.arrays import NUMPY
from aifa.languages.formulas.exchangeable_weights import _Measure
from aifa.languages.formulas.weights import LIFT, GroupWeights
from aifa.numerics.densities import draw_log_gamma
from aifa.numerics.size import size_from_log
from aifa.processes import BetaProcess, DirichletProcess, GammaProcess, PitmanYorProcess

SCORES = np.linspace(-5, 5, 2001)


def distance_from(log_density, transform):
    """The total variation between a density and the law of a transformed normal score."""
    below, at, above = (
        transform(standard.normal_odds(NUMPY, SCORES + step)) for step in (-1e-6, 0, 1e-6)
    )
    gaps = np.exp(log_density(at)) * (above - below) / 2e-6 - stats.norm.pdf(SCORES)
    return np.trapezoid(abs(gaps), SCORES) / 2


@pytest.mark.parametrize("shape", [1e-8, 1e-3, 1.0, 21.0, 1e6])
def test_gamma_variables(shape):
    law = stats.loggamma(shape)
    assert distance_from(law.logpdf, lambda z: standard.log_gamma_variable(NUMPY, shape, z)) < 1e-4


@pytest.mark.parametrize(("a", "b"), [(1e-5, 1.0), (0.1, 0.3), (0.5, 100.0), (10.0, 1.0)])
def test_beta_variables(a, b):
    def log_density(x):
        return a * x + (b - 1) * np.log(-np.expm1(x)) - special.betaln(a, b)

    assert distance_from(log_density, lambda z: standard.log_beta_variable(NUMPY, a, b, z)) < 1e-4


def test_the_log_odds_of_gumbel_scores():
    scores = np.array([-6.0, -4, -1, 0, 2, 20, 30, 300])
    exact = stats.gumbel_r.logcdf(scores) - stats.gumbel_r.logsf(scores)
    assert standard.gumbel_odds(NUMPY, scores) == pytest.approx(exact, rel=1e-9)


def test_the_tails_go_on_beyond_the_table():
    scores = np.array([-30.0, -12, 12, 30])
    found = standard.log_gamma_variable(NUMPY, 1.0, standard.normal_odds(NUMPY, scores))
    assert found[:2] == pytest.approx(special.log_ndtr(scores[:2]), rel=1e-4)
    assert np.exp(found[2:]) == pytest.approx(-special.log_ndtr(-scores[2:]), rel=0.02)


@pytest.mark.parametrize("atoms", [20, 2000])
@pytest.mark.parametrize(
    "process",
    [
        GammaProcess(1.0, 2.0),
        GammaProcess(0.01),
        GammaProcess(100.0),
        GammaProcess(2.0, 1.0, 0.5),
        GammaProcess(2.0, 1.0, 0.9),
        GammaProcess(1e-8, 1.0, 0.5),
        BetaProcess(2.0),
        BetaProcess(2.0, 30.0),
        BetaProcess(2.0, -0.2, 0.5),
        BetaProcess(2.0, 3.0, 0.8),
    ],
    ids=repr,
)
def test_exchangeable_atoms_have_the_closed_forms_mass_and_density(process, atoms):
    measure, discount = Exchangeable(process, atoms)._scale().measure, process.discount
    tail = [process.concentration + discount] if process.upper == 1 else []
    unit = tail[0] if tail else process.rate
    log_masses = np.log(atoms) + np.linspace(-1, 1, 41)
    scales = exchangeable.log_scale(
        NUMPY, log_masses - np.log(process.mass * unit), discount, *tail
    )
    assert measure.log_mass(scales + np.log(unit))[0] == pytest.approx(log_masses, abs=1e-4)

    def transform(odds):
        logs = exchangeable.log_hazards(NUMPY, scales[[20]], odds, discount, *tail) - np.log(unit)
        return standard.log_size_of_hazard(NUMPY, logs) if tail else logs

    def log_density(logs):
        size = size_from_log(logs, process.upper)
        weight = measure.log_weight(size, scales[20] + np.log(unit))
        return process.log_kernel(size) + weight - np.log(atoms)

    assert distance_from(log_density, transform) < 1e-3


@pytest.mark.parametrize(
    "process", [GammaProcess(2.0, 3.0, 0.5), BetaProcess(2.0, -0.4, 0.5), BetaProcess(2.0, 30.0)]
)
def test_the_dust_is_the_closed_forms(process):
    tail = [process.concentration + process.discount] if process.upper == 1 else []
    scales, measure = np.linspace(-8, 60, 35), Exchangeable(process, 5, True)._scale().measure
    found = exchangeable.log_dust_share(NUMPY, scales[:, None], process.discount, *tail)[:, 0]
    exact = measure.log_dust(scales + np.log(tail or process.rate))
    assert found + np.log(process.mass) == pytest.approx(exact, abs=1e-4)


class Noise:
    def __init__(self, rng, draws):
        self.rng, self.draws = rng, draws

    def log_gamma(self, shapes):
        return draw_log_gamma(self.rng, shapes + np.zeros((self.draws, 1)))

    def standard(self, law, length):
        return getattr(self.rng, law.lower())(size=(self.draws, length))


PRIORS = [
    Exchangeable(DirichletProcess(1.5), 6),
    Exchangeable(DirichletProcess(0.01), 6),
    Exchangeable(DirichletProcess(40.0), 6),
    Exchangeable(PitmanYorProcess(0.7, 0.5), 6),
    Exchangeable(PitmanYorProcess(0.05, 0.9), 6),
    Exchangeable(BetaProcess(2.0, 1.5, 0.3), 6),
    Exchangeable(GammaProcess(2.0, 3.0, 0.3), 6),
    Exchangeable(PitmanYorProcess(0.7, 0.5), 6, dust=True),
    Exchangeable(PitmanYorProcess(20.0, 0.01), 6, dust=True),
    Exchangeable(DirichletProcess(1.5), 6, dust=True),
    Exchangeable(BetaProcess(2.0, 0.2, 0.6), 6, dust=True),
    Exchangeable(GammaProcess(2.0, 3.0, 0.3), 6, dust=True),
    FSD(DirichletProcess(1.5), 6),
    FSD(DirichletProcess(100.0), 6),
    TSB(PitmanYorProcess(1.5, 0.3), 6),
    AIFA(BetaProcess(2.0, 1.5), 6),
    AIFA(GammaProcess(2.0, 3.0), 6),
]


@pytest.mark.slow
@pytest.mark.parametrize("prior", PRIORS, ids=repr)
def test_log_sizes_have_the_law_of_the_priors_draws(rng, prior):
    formula, draws = prior._formula(), 2000
    found = formula.log_sizes(NUMPY, formula.draw(NUMPY, Noise(rng, draws)))
    exact = np.array([prior.draw(rng) for _ in range(draws)])
    summaries = [lambda x: x[:, 0], lambda x: x[:, -1], lambda x: x.max(1), lambda x: x.min(1)]
    for summary in (*summaries, lambda x: x.mean(1)):
        assert stats.ks_2samp(summary(found), summary(exact)).pvalue > 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("prior", PRIORS, ids=repr)
def test_the_density_is_that_of_the_draws(rng, prior):
    """Under the density p, E ∂ log p = 0 for each number and parameter, and E z ∂ log p = −1."""
    formula, step = prior._formula(), 1e-5
    values = formula.draw(NUMPY, Noise(rng, 5000))
    for place in (0, -2, -1):
        move = step * np.eye(formula.length)[place]
        above, below = (formula.log_density(NUMPY, values + sign * move) for sign in (1, -1))
        slopes = (above - below) / (2 * step)
        assert_mean(slopes, 0)
        assert_mean(slopes * (values[:, place] - np.median(values[:, place])), -1)
    for name, value in formula.parameters.items():
        if formula.is_normalised and value:
            near = (replace(formula, **{name: value * (1 + sign * step)}) for sign in (1, -1))
            assert_mean(np.subtract(*(one.log_density(NUMPY, values) for one in near)), 0)


@pytest.mark.parametrize(("concentration", "discount"), [(0.3, 0.0), (3.0, 0.0), (0.7, 0.5)])
def test_exchangeable_weights_have_the_closed_forms_density(concentration, discount):
    """The site's numbers give u and S, and so (θ, s). What is left over is the lifted total."""
    prior = Exchangeable(PitmanYorProcess(concentration, discount), 3)
    formula, log_gain = prior._formula(), _Measure(NUMPY, discount).log_gain

    def meaning(values):
        sizes, _, log_depth = formula._lifted(NUMPY, values)
        lifted = special.logsumexp(sizes.log)
        total = maps.gamma_at(NUMPY, concentration, values[-1:]).log
        log_scale = np.log(np.expm1(np.exp(log_depth))) - log_gain + lifted - total
        return np.concatenate([sizes.log - lifted + total, log_scale, [lifted]])

    for values in np.random.default_rng(0).normal(0, 1.5, (3, 5)):
        slopes = [(meaning(values + s) - meaning(values - s)) / 2e-6 for s in 1e-6 * np.eye(5)]
        *logs, log_scale, lifted = meaning(values)
        exact = prior.log_joint_density(logs, log_scale) + sum(logs) + log_scale
        exact += stats.loggamma(concentration + LIFT).logpdf(lifted) + np.linalg.slogdet(slopes)[1]
        assert formula.log_density(NUMPY, values) == pytest.approx(exact, abs=1e-5)


def test_group_weights_are_dirichlet_however_small_the_shared_ones(rng):
    shared = special.log_softmax([0.0, -1, -4, -20, -500])
    formula = GroupWeights(5, 3.0, shared)
    values = formula.draw(NUMPY, Noise(rng, 20_000))
    logs = formula.log_sizes(NUMPY, values)
    assert np.isfinite(formula.log_density(NUMPY, values)).all() and logs[:, -1].max() < -1000
    assert_mean(np.exp(logs[:, :3]), np.exp(shared[:3]))
    assert_mean(logs[:, :4], special.digamma(3 * np.exp(shared[:4])) - special.digamma(3))


def test_the_breaks_have_beta_densities(rng):
    formula, left = TSB(PitmanYorProcess(1.5, 0.3), 400)._formula(), 1.5 + 0.3 * np.arange(1, 400)
    values = rng.standard_normal(399) - 1
    weights = np.exp(formula.log_sizes(NUMPY, values))
    breaks = weights[:-1] / weights[::-1].cumsum()[:0:-1]
    exact = stats.beta(0.7, left).logpdf(breaks) + np.log(-np.log1p(-breaks) * (1 - breaks))
    assert formula.log_density(NUMPY, values) == pytest.approx(exact.sum(), abs=1e-6)
