import numpy as np
import pandas as pd
import pytest

from aifa.experiments.catalogue import EXPERIMENTS
from aifa.experiments.fidelity import compare, cost, fit, mixing, prepare
from aifa.harness.config import load_config
from aifa.harness.locations import SCALES
from aifa.harness.study import Study


def run(rng, mean, repeats=1, chains=4):
    """Poisson counts, each repeated as a slow sampler would."""
    counts = [np.repeat(rng.poisson(mean, 4000 // repeats), repeats) for _ in range(chains)]
    return compare.Run.of(
        [{"in_use": c, "pairs": [c.mean()], "densities": [np.e]} for c in counts], 40
    )


def test_bias_noise_and_chains_that_have_not_mixed_are_told_apart(rng):
    exact, second = run(rng, 5), run(rng, 5)
    same, slow, biased, stuck = (
        compare.compare(run(rng, *kind), exact, second) for kind in [(5,), (5, 40), (6,), (6, 1000)]
    )
    assert [one["outcome"] for one in (same, slow, biased, stuck)] == [
        "within noise", "within noise", "differs", "not mixed",
    ]  # fmt: skip
    assert slow["distance"] > 2 * slow["distance_floor"]
    # The total variation between Poisson(5) and Poisson(6) is 0.1703.
    assert biased["distance"] == pytest.approx(0.1703, abs=0.02)
    assert biased["pairs_error"] == pytest.approx(1, abs=0.1) and biased["predictive"] == 1


@pytest.mark.slow
def test_the_expected_noise_is_the_mean_distance_of_equal_runs(rng):
    pairs = [(run(rng, 5, 10, 12), run(rng, 5, 1, 12)) for _ in range(20)]
    distances = [compare.errors(*pair)["distance"] for pair in pairs]
    noises = [compare.expected_noise(*pair) for pair in pairs]
    assert np.mean(noises) == pytest.approx(np.mean(distances), rel=0.15)


@pytest.mark.parametrize(
    ("distances", "expected"),
    [([np.nan, 0.2, 0.05], (20, 4.0, True)), ([0.9, 0.5, 0.2], (40, 8.0, False))],
)
def test_the_cost_is_that_at_the_tolerance(distances, expected):
    curve = pd.DataFrame(
        {"atoms": [5, 10, 40], "allocation_distance": distances, "cost": [1, 2, 8]}
    )
    assert tuple(cost._at_tolerance(curve, 0.1)) == pytest.approx(expected)


def test_the_warm_up_finds_a_chains_memory(rng):
    class Sticky:
        """Keeps its value with probability 0.95, so its autocorrelation time is 39."""

        in_use = 0

        def step(self):
            self.in_use = self.in_use if rng.random() < 0.95 else rng.integers(10)

    assert 39 / 2 < np.mean([fit._warm_up(Sticky(), 100, 10**5) for _ in range(40)]) < 39


def test_test_points_do_not_shape_the_components():
    data = prepare.prepare("mixture", "wine", [1.0], 30, 0)["data"]
    np.testing.assert_allclose(np.cov(data["training"].T, bias=True), np.eye(2), atol=1e-9)
    assert (len(data["training"]), len(data["test"])) == (142, 36)


def test_each_approximation_runs_where_it_exists():
    cells = Study(load_config([SCALES["paper"]]), EXPERIMENTS).experiments["fidelity"]._finite
    found = {
        case.prior: {name for other, name, _ in cells if other == case} for case, _, _ in cells
    }
    everywhere = {"aifa", "matched", "exchangeable", "uniform"}
    assert found == {
        "Dirichlet α=1": {"fsd", "tsb", "exchangeable", "uniform"},
        "Pitman–Yor α=1 d=0.5": {"tsb", "exchangeable", "exchangeable-dust"},
        "beta γ=1 α=1 d=0": everywhere | {"bondesson"},
        "beta γ=1 α=0 d=0.5": everywhere | {"bfry", "exchangeable-dust"},
        "beta γ=1 α=1 d=0.5": everywhere | {"genpar", "exchangeable-dust"},
    }


def test_chains_that_sit_apart_lower_the_effective_draws(rng):
    draws = rng.normal(size=(4, 2000))
    assert mixing.cautious_effective(7000, draws) == 7000 and mixing.chains_agree(draws)
    # Half-chains at ±0.2 give their mean a variance of 0.04/7, and the draws have one of 1.04.
    apart = draws + np.array([[-0.2], [-0.2], [0.2], [0.2]])
    assert mixing.cautious_effective(7000, apart) == pytest.approx(182, rel=0.2)
    assert not mixing.chains_agree(draws + np.arange(4)[:, None])
