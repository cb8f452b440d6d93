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
    divergent = (
        found["fit"].sample_stats["diverging"] if "fit" in found else found.get("divergent", 0)
    )
    assert found["check"].enough and np.mean(divergent) < 0.005
    for name, draws in (dict(found["draws"]) | others).items():
        if name in exact:
            chains = [np.ravel(each).astype(float) for each in (draws, exact[name])]
            error = np.hypot(*map(standard_error, chains)).item()
            print(name, [(chain.mean(), chain.std()) for chain in chains], error)
            assert abs(chains[0].mean() - chains[1].mean()) < 3.5 * error < chains[1].std(), name
            assert chains[0].std() == pytest.approx(chains[1].std(), rel=0.3), name


def clusters_in(found):
    labels = found.get("labels")
    if labels is None:
        labels = found["draw_labels"](
            found["joint"] if "joint" in found else found["draws"]["joint"]
        )
    return [len(set(row)) for row in labels.reshape(-1, labels.shape[-1])]


@pytest.mark.parametrize(
    ("name", "most_discount", "draws"),
    [
        ("blocked_gibbs", 0, 8000),
        ("dp_mixture", 0, 800),
        pytest.param("pitman_yor_mixture", 0.5, 1000, marks=long),
        pytest.param("dp_mixture_pyro", 0, 800, marks=long),
        pytest.param("dp_mixture_pymc", 0, 800, marks=needs("pymc")),
        pytest.param("dp_mixture_stan", 0, 1000, marks=needs("cmdstanpy")),
    ],
)
def test_the_mixtures(run, rng, name, most_discount, draws):
    found = run(name, draws)
    exact = exact_draws(rng, found["points"], (0, most_discount), 20_000)
    assert_exact(found, exact, clusters=clusters_in(found))
    if "fit" in found:
        # One term for each wine is what `arviz.loo` needs.
        (terms,) = found["fit"].log_likelihood.values()
        assert terms.shape[2:] == (len(found["points"]),)


@long
def test_the_hierarchical_mixture(run, rng):
    found = run("hierarchical_mixture", 800)
    exact = exact_posteriors.hierarchical_mixture(rng, found["points"], found["groups"], 2500)
    assert_exact(found, exact, clusters=clusters_in(found))


@long
def test_the_indian_buffet_finds_the_four_images(run):
    found = run("indian_buffet", 150)
    assert found["check"].enough and np.median(found["in_use"], axis=1).tolist() == [4, 4]
    gaps = np.sqrt(((found["features"][:, None] - found["IMAGES"]) ** 2).mean(axis=2))
    # With the true matrix, each pixel's error would be about 0.1.
    assert (gaps.min(axis=0) < 0.15).all()


@long
def test_the_latent_features(run, rng):
    found = run("latent_features")
    exact = exact_posteriors.latent_features(rng, found["sightings"], found["VISITS"], 20_000)
    assert_exact(found, exact)


@pytest.mark.slow
def test_the_topics_part_the_stories(run):
    assert run("topics_from_dataframe")["stories"]["topic"].nunique() >= 4
