"""The examples, run as a user runs them, against the infinite models' posteriors."""

import runpy
import sys

import exact_posteriors
import numpy as np
import pyro
import pytest
from helpers import ROOT
from language_cases import EVERYTHING, needs
from PIL import Image

from aifa.experiments.speed.nuts_reference import exact_draws
from aifa.inference.diagnostics import standard_error

pytestmark = pytest.mark.slow
long = pytest.mark.skipif(not EVERYTHING, reason="a minute of NUTS; set AIFA_TEST_LANGUAGES=1")


@pytest.fixture
def run(monkeypatch, tmp_path):
    def call(name, *arguments):
        monkeypatch.setattr("sys.argv", [name, str(tmp_path / "figure.png"), *map(str, arguments)])
        monkeypatch.syspath_prepend(ROOT / "examples")
        sys.modules.pop("wine", None)
        pyro.clear_param_store()
        names = runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
        assert Image.open(tmp_path / "figure.png").width > 1000
        return names

    return call


def assert_exact(found, exact, **others):
    """Means agree within Monte Carlo error, which must itself be small, and so do spreads."""
    assert found["check"].enough and found["divergent"] < 0.005
    for name, draws in (found["draws"] | others).items():
        if name in exact:
            chains = [np.ravel(each).astype(float) for each in (draws, exact[name])]
            error = np.hypot(*map(standard_error, chains)).item()
            print(name, [(chain.mean(), chain.std()) for chain in chains], error)
            assert abs(chains[0].mean() - chains[1].mean()) < 3.5 * error < chains[1].std(), name
            assert chains[0].std() == pytest.approx(chains[1].std(), rel=0.3), name


def clusters_in(found):
    return [len(set(row)) for row in found["labels"]]


@pytest.mark.parametrize(
    ("name", "most_discount", "draws"),
    [
        ("dp_mixture", 0, 400),
        pytest.param("pitman_yor_mixture", 0.5, 400, marks=long),
        pytest.param("dp_mixture_pyro", 0, 200, marks=long),
        pytest.param("dp_mixture_pymc", 0, 400, marks=needs("pymc")),
        pytest.param("dp_mixture_stan", 0, 1000, marks=needs("cmdstanpy")),
    ],
)
def test_the_mixtures(run, rng, name, most_discount, draws):
    found = run(name, draws)
    exact = exact_draws(rng, found["points"], (0, most_discount), 20_000)
    assert_exact(found, exact, clusters=clusters_in(found))


@long
def test_the_hierarchical_mixture(run, rng):
    found = run("hierarchical_mixture", 400)
    exact = exact_posteriors.hierarchical_mixture(rng, found["points"], found["groups"], 2500)
    assert_exact(found, exact, clusters=clusters_in(found))


@long
def test_the_indian_buffet(run, rng):
    found = run("indian_buffet")
    exact = exact_posteriors.indian_buffet(rng, found["data"], found["NOISE"], 6000)
    assert_exact(
        found | {"draws": {"mass": found["draws"]["mass"]}}, exact, features=found["in_use"]
    )


@long
def test_the_latent_features(run, rng):
    found = run("latent_features")
    exact = exact_posteriors.latent_features(rng, found["sightings"], found["VISITS"], 20_000)
    assert_exact(found, exact)


@pytest.mark.slow
def test_the_topics_part_the_stories(run):
    assert run("topics_from_dataframe")["stories"]["topic"].nunique() >= 4
