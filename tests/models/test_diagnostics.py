import numpy as np
import pytest
from scipy.signal import lfilter

from aifa.inference import diagnostics


def test_an_autoregression_has_its_known_diagnostics(rng):
    """With a correlation of 1/2, a draw is worth a third of one, and the variance is 4/3."""
    draws = lfilter([1], [1, -0.5], rng.normal(size=(4, 20_000)))
    found = diagnostics.summarise(draws)
    assert found.ess == pytest.approx(draws.size / 3, rel=0.06) and found.r_hat < 1.001
    assert found.tau_high == pytest.approx(1.96 * (4 / 3) ** 0.5, rel=0.02)
    assert diagnostics.standard_error(draws[0]) == pytest.approx(2 / 20_000**0.5, rel=0.06)
    assert diagnostics.r_hat(draws + np.arange(4)[:, None]) > 1.3
    np.testing.assert_array_equal(diagnostics.as_arviz(tau=draws).posterior["tau"], draws)
