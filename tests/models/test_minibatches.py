"""A minibatch stands for all of the data."""

import numpy as np
import pytest
from helpers import bag_of

from aifa.approximations import AIFA, FSD
from aifa.inference.factors import svi as factors
from aifa.inference.factors.start import start_from
from aifa.inference.topics import svi as topics
from aifa.inference.topics.start import start_state
from aifa.inference.topics.state import Hyperparameters
from aifa.processes import BetaProcess, DirichletProcess


@pytest.mark.slow
def test_a_topic_step_moves_towards_the_counts_of_the_whole_corpus(rng, tmp_path):
    """Every document has 50 words, so any batch predicts the corpus's totals exactly."""
    bag = bag_of(rng.multinomial(50, np.full(30, 1 / 30), 40), tmp_path / "bag")
    settings = Hyperparameters(document_atoms=6)
    state = start_state(rng, bag, 4, settings, "random")
    state.stick_counts[:] = 1
    words, rate = state.word_counts.sum(), 4**-0.7
    topics.Fit(
        bag, state, FSD(DirichletProcess(), 4), settings, topics.Schedule(8, 3, 0.7), 0
    ).step(1)
    assert state.word_counts.sum() == pytest.approx((1 - rate) * words + rate * 40 * 50, rel=1e-4)
    assert state.stick_counts.sum() == pytest.approx((1 - rate) * 4 + rate * 40 * 6, rel=1e-4)


@pytest.mark.slow
def test_a_factor_fit_is_as_sure_as_all_of_its_points_allow(rng):
    """With 300 uses at noise 1, a feature's posterior deviation is 1/√300, at any batch size."""
    used, feature = np.arange(400)[:, None] < 300, np.full((1, 5), 4.0)
    points = rng.normal(used @ feature)
    start, prior = start_from(feature, used, 1.0, 4.0, 1), AIFA(BetaProcess(), 1).to_pyro()
    (fitted,) = factors.fit(points, [start], prior, [0], factors.Schedule(400, 40, 0.01))
    assert np.exp(fitted.scales.mean()) == pytest.approx(300**-0.5, rel=0.25)
