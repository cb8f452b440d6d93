"""The formulas that the languages share, in NumPy, against the priors' own densities and draws."""

import numpy as np
import pytest
from language_cases import LAWS
from scipy import special, stats

from aifa.approximations import AIFA, FSD, TSB, Exchangeable
from aifa.languages.formulas import exchangeable, standard
from aifa.languages.formulas.arrays import NUMPY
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


@pytest.mark.slow
@pytest.mark.parametrize(
    "prior",
    [
        Exchangeable(DirichletProcess(1.5), 6),
        Exchangeable(PitmanYorProcess(0.7, 0.5), 6),
        Exchangeable(BetaProcess(2.0, 1.5, 0.3), 6),
        Exchangeable(GammaProcess(2.0, 3.0, 0.3), 6),
        FSD(DirichletProcess(1.5), 6),
        TSB(PitmanYorProcess(1.5, 0.3), 6),
        AIFA(BetaProcess(2.0, 1.5), 6),
        AIFA(GammaProcess(2.0, 3.0), 6),
    ],
    ids=repr,
)
def test_log_sizes_have_the_law_of_the_priors_draws(rng, prior):
    formula, draws = prior._formula(), 2000
    values = LAWS[formula.law].rvs(size=(draws, formula.length), random_state=rng)
    if isinstance(prior, TSB):
        shapes = [np.tile(shape, (draws, 1)) for shape in formula.shapes(NUMPY)]
        values = formula.draw(NUMPY, lambda shape: draw_log_gamma(rng, shape), *shapes)
    found = formula.log_sizes(NUMPY, values)
    exact = np.array([prior.draw(rng) for _ in range(draws)])
    for summary in (lambda x: x[:, 0], lambda x: x.max(1), lambda x: x.min(1), lambda x: x.mean(1)):
        assert stats.ks_2samp(summary(found), summary(exact)).pvalue > 1e-3


def test_the_breaks_have_beta_densities(rng):
    formula = TSB(PitmanYorProcess(1.5, 0.3), 400)._formula()
    values, (a, b) = rng.standard_normal(399), formula.shapes(NUMPY)
    spread = np.sqrt(special.polygamma(1, a) + special.polygamma(1, b))
    breaks = special.expit(special.digamma(a) - special.digamma(b) + spread * values)
    exact = stats.beta(a, b).logpdf(breaks) + np.log(breaks * (1 - breaks) * spread)
    assert formula.log_density(NUMPY, values, a, b) == pytest.approx(exact.sum(), abs=1e-6)
