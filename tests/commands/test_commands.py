import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import Outcome
from PIL import Image
from scipy.special import gammaln, logsumexp, softmax
from scipy.stats import betaprime, norm, poisson

from aifa.experiments.denoising.score import psnr
from aifa.models.topics import TopicModel
from aifa.processes import CMP, IBP, BetaProcess
from aifa.readers.images import Picture, read_picture, write_picture

THEMES = ["cat dog horse sheep goat", "piano violin flute drum harp", "iron copper zinc lead tin"]


def test_distance_and_choose_k(aifa):
    model = [
        "--process",
        "beta",
        "--mass",
        1,
        "--concentration",
        1,
        "--observations",
        1000,
        "--json",
    ]
    choice = aifa("choose-k", *model, "--tolerance", 0.01).json()
    found = aifa("distance", *model, "--atoms", choice["atoms"]).json()
    assert 470 <= choice["atoms"] <= 530 and choice["atoms_by_theorem"] > 300_000
    assert (
        found["lower_bound"]
        < found["total_variation"]
        == choice["total_variation"]
        < found["upper_bound"]
    )
    discounted = aifa("distance", *model, "--discount", 0.5, "--atoms", 100, "--draws", 500).json()
    assert discounted["lower_bound"] is None
    assert discounted["total_variation"] <= discounted["upper_bound"] <= 1
    assert (
        "no K up to 50 meets"
        in aifa("choose-k", *model[:-1], "--tolerance", 0.01, "--limit", 50).out
    )


@pytest.mark.slow
def test_the_hdp_distance_is_labelled_a_bound(aifa):
    model = ["distance", "--process", "dirichlet", "--atoms", 100, "--json", "--observations"]
    hdp, mixture = aifa(*model, 50, "--document-atoms", 20).json(), aifa(*model, 1000).json()
    assert hdp["total_variation"] == mixture["total_variation"]
    assert "upper bound" in hdp["measures"] and hdp["lower_bound"] is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("distance --observations 10 --atoms 5 --discount 1", "discount in [0, 1)"),
        ("distance --observations 10 --atoms 5 --approximation bfry", "BFRY needs"),
        (
            "distance --observations 10 --atoms 5 --process gamma --concentration 2",
            "does not apply",
        ),
        ("distance --observations 99999999999 --atoms 5", "limit"),
        ("distance --atoms 5", "--observations"),
        ("choose-k --observations 10 --tolerance 0", "--tolerance"),
        ("estimate absent.csv", "absent.csv: no such file"),
        ("denoise absent.png -o out.png --approximation fsd", "lacks gibbs_update"),
        ("topics absent.txt -o out", "absent.txt: no such file"),
        ("verify .", "manifest.json"),
        ("run denoize", "unknown target"),
        ("run -n --cores 1 denoize", "unknown target 'denoize'"),
        ("run --config sed=1", "did you mean seed"),
    ],
)
def test_bad_input_is_one_line_and_leaves_nothing(aifa, arguments, message):
    aifa(*arguments.split()).refuses(message)
    assert not list(Path().iterdir())


@pytest.mark.slow
def test_estimate(aifa, rng):
    matrix = IBP(BetaProcess(20, 2.0, 0.3)).draw(rng, 300)
    pd.DataFrame(3 * np.pad(matrix, [(0, 0), (0, 2)])).add_prefix("f").to_csv("m.csv")
    outcome = aifa("estimate", "m.csv", "--json", "--plot", "curve.png")
    found = outcome.json()
    assert "read as presence" in outcome.err and "2 all-zero columns" in outcome.err
    assert (found["observations"], found["features"]) == matrix.shape
    assert found["discount_low"] < 0.3 < found["discount_high"] < found["discount_low"] + 0.25
    fitted = IBP(BetaProcess(found["mass"], found["concentration"], found["discount"]))
    assert found["log_likelihood"] == pytest.approx(fitted.log_probability(matrix))
    assert read_picture(Path("curve.png")).colour.std() > 0
    finite = aifa("estimate", "m.csv", "--json", "--approximation", "genpar").json()
    assert finite["discount"] == pytest.approx(found["discount"], abs=0.01)
    assert finite["expected_new_features"] == pytest.approx(
        found["expected_new_features"], rel=0.03
    )
    aifa("estimate", "m.csv", "--approximation", "aifa", "--atoms", 10).refuses(
        "at least as many atoms"
    )


@pytest.mark.slow
def test_denoise_keeps_size_depth_and_alpha(aifa, rng):
    waves = np.sin(np.add.outer(np.arange(41), np.arange(37)) / 4)[:, :, None]
    clean, alpha = 0.5 + waves * [0.3, 0.1, -0.2], rng.integers(0, 65536, (41, 37, 1), np.uint16)
    noisy = (65535 * rng.normal(clean, 0.04).clip(0, 1)).astype(np.uint16)
    write_picture(Path("in.png"), Picture(noisy, alpha))
    found = aifa("denoise", "in.png", "-o", "new/out.png", "--atoms", 16, "--json").json()
    result = read_picture(Path("new/out.png"))
    assert found["noise"] == pytest.approx(0.04 * 65535, rel=0.1)
    assert result.colour.dtype == np.uint16 and (result.alpha == alpha).all()
    assert psnr(result.values(), clean) > psnr(noisy / 65535, clean) + 8
    aifa("denoise", "in.png", "-o", "out.jpg").refuses("alpha")
    Path("link.png").symlink_to("in.png")
    aifa("denoise", "in.png", "-o", "link.png").refuses("is the input")


@pytest.mark.slow
@pytest.mark.parametrize("approximation", ["aifa", "bondesson"])
def test_denoise_tiny_constant_and_noiseless_pictures(aifa, rng, approximation):
    squares = np.kron([[0, 255], [255, 0]], np.ones((12, 12)))
    for pixels, tolerance in [
        (np.full((9, 9), 7), 0),
        (rng.normal(99, 5, (8, 8)), 20),
        (squares, 8),
    ]:
        Image.fromarray(pixels.astype(np.uint8)).save("in.png")
        assert (
            aifa("denoise", "in.png", "-o", "out.png", "--approximation", approximation).status == 0
        )
        assert abs(read_picture(Path("out.png")).colour[:, :, 0] - pixels).mean() <= tolerance


@pytest.mark.slow
def test_topics(aifa, rng):
    documents = [" ".join(rng.choice(THEMES[n % 3].split(), 30)) for n in range(90)]
    pd.DataFrame({"title": "=A1", "text": [*documents, "", "harp"]}).to_csv("in.csv")
    found = aifa("topics", "in.csv", "-o", "out", "--atoms", 3, "--seed", 1, "--json").json()
    assert (found["documents"], found["empty_documents"], found["one_word_documents"]) == (92, 1, 1)
    stored, table = np.load("out/model.npz"), pd.read_csv("out/topics.csv")
    np.testing.assert_allclose(stored["topic_word"].sum(axis=1), np.ones(3))
    assert sorted(stored["vocabulary"]) == sorted(" ".join(THEMES).split())
    assert {frozenset(words.split()[:5]) for words in table["words"]} == {
        frozenset(t.split()) for t in THEMES
    }
    assert table["coherence"].notna().all() and found["live_topics"] == 3

    model, rows = TopicModel.load("out"), pd.read_csv("out/documents.csv")
    np.testing.assert_allclose(model.topic_shares(documents), rows.iloc[:90, 2:], atol=1e-3)
    assert set(rows["document"]) == {"'=A1"}
    themed, mixed, unseen = model.score([documents[0], " ".join(THEMES), "quasar"])
    assert themed == pytest.approx(np.log(1 / 5), abs=0.2) and mixed < -2.5 and np.isnan(unseen)
    Path("new.txt").write_text("cat dog goat quasar\n")
    assert (
        aifa("topics", "new.txt", "-o", "new", "--model", "out", "--json").json()["unseen_tokens"]
        == 1
    )
    aifa("topics", "out/topics.csv", "-o", "out").refuses("is the input")


def test_topics_warns_of_a_collapse(aifa):
    Path("in.txt").write_text("apple pear plum\n" * 5)
    outcome = aifa("topics", "in.txt", "-o", "out", "--atoms", 20, "--approximation", "tsb")
    assert outcome.status == 0 and "collapsed" in outcome.err


def shape_interval(totals):
    """τ's 95% interval by quadrature, given how many tokens each trait gave each document."""
    shapes, z = np.geomspace(0.05, 60, 60), np.arange(120)
    tokens = poisson.pmf(np.arange(totals.max() + 1), z[:, None])
    log_posterior = norm.logpdf(np.log(shapes), 0, 1.5)
    for index, shape in enumerate(shapes):
        log_rates = np.linspace(-2, 4 * shape, 400)
        laws = softmax(log_rates[:, None] * z - shape * gammaln(z + 1), axis=1)
        with np.errstate(divide="ignore"):
            log_likelihoods = np.log(laws @ tokens)[:, totals].sum(axis=1)
            means = laws @ z
            log_weights = np.log(np.gradient(means).clip(0)) + betaprime.logpdf(means, 0.1, 1)
        log_posterior[index] += logsumexp(log_likelihoods.T + log_weights, axis=1).sum()
    return np.interp([0.025, 0.975], softmax(log_posterior).cumsum(), shapes)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "rate", "documents", "verdict"),
    [
        (0.4, 1.5, 100, "overdispersed"),
        (3.0, 1.5, 300, "underdispersed"),
        (1.5, 90, 30, "undecided"),
    ],
)
def test_dispersion(aifa, rng, shape, rate, documents, verdict):
    """The last traits have a mean of 20, at which the paper's prior calls them overdispersed."""
    traits = CMP(shape).draw(rng, np.full((documents, 3), np.log(rate)))
    np.save("in.npy", counts := rng.poisson(traits @ np.kron(np.eye(3), [0.5, 0.3, 0.2])))
    found = aifa("dispersion", "in.npy", "--atoms", 10, "--iterations", 6000, "--json").json()
    low, high = shape_interval(counts.reshape(-1, 3, 3).sum(axis=2))
    assert found["verdict"] == verdict and low < found["tau_median"] < high
    assert found["tau_low"] < np.sqrt(low * high) < found["tau_high"]
    assert found["tau_low"] < shape < found["tau_high"]
    hasty = aifa("dispersion", "in.npy", "--iterations", 100, "--atoms", 10)
    assert "NOT converged" in hasty.err and hasty.out.startswith("undecided")


def test_init_writes_a_config_once(aifa):
    from aifa.harness.config import load_config

    assert aifa("init").status == 0 and load_config(["aifa.yaml"]) == load_config()
    aifa("init").refuses("already exists")


@pytest.mark.slow
def _run_apart(*words):
    """Snakemake is a process of its own, whose words the `aifa` fixture does not hear."""
    command = [sys.executable, "-m", "aifa.cli.main", "run", *words]
    done = subprocess.run(command, capture_output=True, text=True)
    said = [line for line in done.stderr.splitlines() if not line.startswith("Using profile")]
    return Outcome(done.returncode, done.stdout, "\n".join(said))


def test_a_missing_corpus_is_named_before_any_job(aifa):
    _run_apart("topics", "--config", "topics={corpus: absent.txt}").refuses("absent.txt: no such")


def test_a_gpu_that_is_not_there(aifa, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    _run_apart("--profile", "gpu").refuses("sees 0 GPUs")
    assert not Path("results").exists()
