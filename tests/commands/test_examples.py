import runpy

import pyro
import pytest
from helpers import ROOT
from PIL import Image
from sklearn.metrics import homogeneity_score


@pytest.fixture
def run(monkeypatch, tmp_path):
    def call(name):
        monkeypatch.setattr("sys.argv", [name, str(tmp_path / "figure.png")])
        pyro.clear_param_store()
        names = runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
        assert Image.open(tmp_path / "figure.png").width > 1000
        return names

    return call


def test_the_mixture_keeps_the_cultivars_apart(run):
    found = run("dp_mixture")
    assert 3 <= len(found["clusters"].unique()) <= 8
    assert homogeneity_score(found["wine"].target, found["clusters"]) > 0.75


def test_the_features_have_the_infinite_models_posterior_means(run):
    # By quadrature of the beta process's own likelihood, on a grid of the three.
    exact = {"mass": 3.71, "discount": 0.381, "detection": 0.392}
    found = run("latent_features")["posterior"]
    assert {name: draws.mean() for name, draws in found.items()} == pytest.approx(exact, rel=0.1)


def test_the_topics_part_the_stories(run):
    assert run("topics_from_dataframe")["stories"]["topic"].nunique() >= 4
