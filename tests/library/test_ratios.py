"""The distances of the scale mixtures, against sums and draws that share nothing with them."""

from collections import Counter

import numpy as np
import pytest
from helpers import assert_mean

from aifa import error
from aifa import processes as p
from aifa.approximations import Bondesson, Exchangeable, InverseLevy
from aifa.error.allocations import given_allocations
from aifa.error.distance import sample_target
from aifa.error.ratios import log_prior_ratios


@pytest.mark.slow
@pytest.mark.parametrize("process", [p.DirichletProcess(1.5), p.PitmanYorProcess(0.3, 0.6)])
def test_partitions_against_moments_of_drawn_weights(rng, process):
    prior, sizes = Exchangeable(process, 3), [[3, 0, 0], [2, 1, 0], [1, 1, 1]]
    weights = np.exp([prior.draw(rng) for _ in range(1500)])
    cubes, squares = (weights**3).sum(axis=1), (weights**2).sum(axis=1)
    drawn = np.column_stack([cubes, squares - cubes, 6 * weights.prod(axis=1)])
    whole = np.exp([process.log_eppf(np.trim_zeros(row)) for row in sizes])
    finite = whole * np.exp(log_prior_ratios(given_allocations(process, np.array(sizes), 3), prior))
    assert_mean(drawn, finite)
    assert finite @ [1, 3, 1] == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize("kind", [Exchangeable, InverseLevy])
def test_features_against_the_frequencies_of_drawn_matrices(rng, kind):
    process = p.BetaProcess(1.2, 0.5, 0.3)
    prior = kind(process, 2)
    sizes = np.exp([prior.draw(rng) for _ in range(600)]).repeat(20, axis=0)
    columns = np.sort((rng.random((len(sizes), 2, 2)) < sizes[..., None]) @ [1, 2])
    kinds = np.array(sorted(Counter(map(tuple, columns))))
    matrices = np.stack([kinds % 2, kinds // 2], axis=1)
    whole = [p.IBP(process).log_probability(matrix) for matrix in matrices]
    ratios = log_prior_ratios(given_allocations(process, matrices.sum(axis=1), 2), prior)
    frequencies = (columns[:, None] == kinds).all(axis=2).reshape(600, 20, -1).mean(axis=1)
    assert_mean(frequencies, np.exp(whole + ratios))
    assert np.exp(whole + ratios).sum() == pytest.approx(1, abs=1e-7)


@pytest.mark.slow
def test_the_inverse_levy_truncation_is_bondessons_at_concentration_one():
    process = p.BetaProcess(2.0)
    drawn = sample_target(process, 200, None, 50, 0)
    found, expected = (log_prior_ratios(drawn, k(process, 16)) for k in (InverseLevy, Bondesson))
    np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("prior", "likelihood"),
    [
        (Exchangeable(p.BetaProcess(1, -0.3, 0.5), 300), None),
        (Exchangeable(p.BetaProcess(0.5, 3, 0.2), 45), p.NegativeBinomial(2.0)),
        (Exchangeable(p.GammaProcess(2, 3, 0.25), 150), None),
        (Exchangeable(p.PitmanYorProcess(5, 0.25), 130), None),
        (InverseLevy(p.BetaProcess(0.5, 3, 0.2), 60), p.NegativeBinomial(2.0)),
        (InverseLevy(p.GammaProcess(2, 3, 0.25), 200), None),
    ],
    ids=repr,
)
def test_ratios_average_one_at_real_sizes(prior, likelihood):
    drawn = sample_target(prior.process, 1000, likelihood, 3000, 0)
    assert_mean(np.exp(log_prior_ratios(drawn, prior)), 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("process", "most"),
    [(p.BetaProcess(), 16), (p.BetaProcess(1, 1, 0.5), 300), (p.DirichletProcess(), 15)],
)
def test_exchangeable_atoms_are_few(process, most):
    atoms = error.choose_atoms(Exchangeable, process, 1000, 0.01, draws=3000).atoms
    assert error.fewest_atoms_possible(process, 1000, 0.01, independent=False) <= atoms <= most


@pytest.mark.parametrize("process", [p.BetaProcess(), p.PitmanYorProcess(1, 0.5)])
def test_a_distance_below_rounding_is_a_bracket(process):
    found = error.total_variation(Exchangeable(process, 10**8), 100, draws=100)
    assert found.total_variation == 0 and 1e-7 < found.upper_limit < 1e-3


@pytest.mark.parametrize("concentration", [1e-8, 1e-30])
def test_a_vague_priors_tiny_draws_have_the_right_distance(concentration):
    """Without a discount there is one block or no trait. With one, α hardly matters."""
    for process in (p.DirichletProcess(concentration), p.BetaProcess(concentration)):
        assert error.total_variation(Exchangeable(process, 20), 100, draws=200).upper_limit < 1e-6
    sizes = np.array([[3, 0, 0], [2, 1, 0], [1, 1, 1]])
    process = p.PitmanYorProcess(concentration, 0.3)
    ratios = log_prior_ratios(given_allocations(process, sizes, 3), Exchangeable(process, 3))
    whole = np.array([0.7 * 1.7, 0.3 * 0.7, 0.3 * 0.6]) / 2
    assert (whole * np.exp(ratios)) @ [1, 3, 1] == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("discount", [0, 0.3])
def test_one_label_has_the_evidence_one_over_k_at_a_tiny_concentration(discount):
    prior = Exchangeable(p.PitmanYorProcess(1e-10, discount), 4)
    assert np.exp(prior.log_evidence(np.array([1, 0, 0, 0]))) == pytest.approx(1 / 4, rel=1e-4)
