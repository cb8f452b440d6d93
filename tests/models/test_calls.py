import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from corpus_samples import FRAME, TEXTS
from PIL import Image
from scipy import sparse
from table_samples import COUNTS, WIDE, YEARS, before
from threadpoolctl import threadpool_limits

from aifa import InputError
from aifa.approximations import registry
from aifa.data.storage import read_arrays, write_arrays
from aifa.models import TopicModel, denoise, estimate_beta_process, estimate_dispersion
from aifa.models.estimation import _implausible
from aifa.readers import cells
from aifa.readers.tables import TableOptions, as_table

STORED = Path(__file__).parent / "stored"


def assert_same(result, printed, but=()):
    for key in printed.keys() - set(but):
        value = getattr(result, key)
        value = list(value) if isinstance(value, tuple) else None if value == np.inf else value
        assert value == printed[key], key


@pytest.mark.slow
def test_estimate_beta_process_is_the_command(aifa, monkeypatch):
    frame = before(year=YEARS, soil="clay")
    frame.to_csv("in.csv")
    result = estimate_beta_process(frame, more=5)
    assert_same(result, aifa("estimate", "in.csv", "--more", 5, "--json").json())
    assert f"{result!r}\n" == aifa("estimate", "in.csv", "--more", 5).out
    assert "12 rows ('S1' to 'S12') × 20 columns ('sp1' to 'sp20')" in str(result)
    assert result.table["last_column"] == "sp20"
    gain = result.expected_features(17) - result.expected_features(12)
    assert gain == pytest.approx(result.expected_new_features)
    for table in (COUNTS > 0, COUNTS / 7, sparse.csr_matrix(COUNTS)):
        assert estimate_beta_process(table).log_likelihood == result.log_likelihood
    monkeypatch.setattr(cells, "MOST_CELLS", COUNTS.size - 1)
    assert estimate_beta_process(sparse.csr_array(COUNTS)).log_likelihood == result.log_likelihood


@pytest.mark.slow
def test_estimate_takes_any_registered_ifa(monkeypatch):
    monkeypatch.setitem(registry.REGISTERED, "new", registry.REGISTERED["matched"])
    exact, finite = (estimate_beta_process(WIDE, approximation=name) for name in ("exact", "new"))
    assert finite.log_likelihood == pytest.approx(exact.log_likelihood, abs=0.01)
    with pytest.raises(InputError, match="lacks column_log_probabilities"):
        estimate_beta_process(WIDE, approximation="fsd")


@pytest.mark.slow
def test_estimate_dispersion_is_the_command(aifa, monkeypatch):
    WIDE.to_csv("in.csv")
    flags = {"atoms": 5, "iterations": 60, "chains": 2, "seed": 4}
    result = estimate_dispersion(WIDE, **flags)
    printed = aifa(
        "dispersion", "in.csv", "--json", *(f"--{k}={v}" for k, v in flags.items())
    ).json()
    assert_same(result, printed)
    tau = result.draws.posterior["tau"]
    assert dict(tau.sizes) == {"chain": 2, "draw": 60} and tau.median() == result.tau_median
    assert str(result).startswith("undecided: τ = ") and printed["table"]["first_row"] == "S1"
    monkeypatch.setattr(cells, "MOST_CELLS", COUNTS.size - 1)
    assert estimate_dispersion(sparse.coo_array(COUNTS), **flags).tau_low == result.tau_low


@pytest.mark.slow
def test_denoise_is_the_command(aifa, rng):
    pixels = rng.normal(120, 10, (24, 20, 4)).astype(np.uint8)
    Image.fromarray(pixels).save("in.png")
    printed = aifa("denoise", "in.png", "-o", "out.png", "--atoms", 8, "--seed", 2, "--json").json()
    for picture in (pixels.copy(), Image.open("in.png")):
        with threadpool_limits(2):
            result = denoise(picture, atoms=8, seed=2)
        assert_same(result, printed, but=["output"])
        np.testing.assert_array_equal(result.picture, Image.open("out.png"), strict=True)
        np.testing.assert_array_equal(picture, pixels)
    assert repr(result).startswith(f"noise level {result.noise:.3g}")


@pytest.mark.slow
def test_fit_is_the_command(aifa):
    FRAME.to_csv("in.csv")
    printed = aifa("topics", "in.csv", "-o", "out", "--atoms", 2, "--seed", 3, "--json").json()
    saved = TopicModel.load("out")
    counts = np.array([[text.split().count(word) for word in saved.vocabulary] for text in TEXTS])
    table, listed = pd.DataFrame(counts, columns=saved.vocabulary), {"vocabulary": saved.vocabulary}
    for documents, more in [
        (FRAME, {}),
        (FRAME["text"], {}),
        (iter(TEXTS), {}),
        (np.array(TEXTS), {}),
        ([text.split() for text in TEXTS], {}),
        (table, {}),
        (counts, listed),
        (sparse.csc_matrix(counts), listed),
    ]:
        model = TopicModel.fit(documents, atoms=2, seed=3, **more)
        assert_same(model, printed, but=["output", "vocabulary"])
        assert model.vocabulary == saved.vocabulary
        np.testing.assert_array_equal(model.topic_word, saved.topic_word)
    assert "2 of 2 topics are live" in repr(model) and "2 topics and 10 words" in repr(saved)
    assert list(model.topics["words"]) == list(pd.read_csv("out/topics.csv")["words"])
    for documents in (FRAME, counts, table.iloc[:, ::-1]):
        np.testing.assert_array_equal(model.topic_shares(documents), saved.topic_shares(TEXTS))


def test_a_saved_model_splits_text_as_it_was_fitted(aifa):
    texts = ["der CO2 und air_quality the", "die H1N1 und virus", None] * 3
    model = TopicModel.fit(texts, atoms=2, vocabulary=["CO2", "air_quality", "h1n1", "virus"])
    assert (model.tokens, model.empty_documents) == (12, 3)
    model.save("model.npz")
    Path("new.txt").write_text("co2 air_quality the https://virus.org/h1n1 quasar\n")
    found = aifa("topics", "new.txt", "-o", "out", "--model", "model.npz", "--json").json()
    assert (found["tokens"], found["unseen_tokens"]) == (2, 1)
    write_arrays(Path("later.npz"), read_arrays(Path("model.npz")) | {"splitting": 99})
    aifa("topics", "new.txt", "-o", "out", "--model", "later.npz").refuses("newer release")


@pytest.mark.slow
def test_a_model_of_the_first_release_splits_text_as_it_did(aifa):
    """The file and the shares are that release's. To it, the text is covid smog amp https soot."""
    text, shares = "covid19 smog2 &amp; https://x.org/soot", [[0.778166, 0.221834]]
    stored = STORED / "topic_model_8b980d1.npz"
    np.testing.assert_allclose(TopicModel.load(stored).topic_shares([text]), shares, atol=1e-4)
    Path("new.txt").write_text(text)
    found = aifa("topics", "new.txt", "-o", "out", "--model", stored, "--json").json()
    assert (found["tokens"], found["unseen_tokens"]) == (5, 1)
    np.testing.assert_allclose(TopicModel.load("out").topic_shares([text]), shares, atol=1e-4)


def test_a_model_of_the_second_release_gives_what_it_did(tmp_path):
    """The file and the numbers are that release's. It was fitted to a column that it forgot."""
    stored, text = STORED / "topic_model_a90c667.npz", "CO2 soot the goal https://x.org/match smog"
    model = TopicModel.load(stored)
    for documents in ([text], pd.DataFrame({"summary": "goal", "text": [text]})):
        np.testing.assert_allclose(
            model.topic_shares(documents), [[0.774363, 0.225637, 0]], atol=1e-4
        )
    np.testing.assert_allclose(model.score([text]), [-2.004358], atol=1e-4)
    model.save(tmp_path / "again.npz")
    np.testing.assert_equal(read_arrays(tmp_path / "again.npz"), read_arrays(stored))


# The column with the usual name holds other texts, and the named one is also a word.
TWO_COLUMNS = pd.DataFrame({"text": TEXTS[::-1], "rain": TEXTS})


def test_a_model_remembers_its_text_column(tmp_path):
    fitted = TopicModel.fit(TWO_COLUMNS, atoms=2, batches=20, text_column="rain")
    fitted.save(tmp_path / "model.npz")
    counts = [{word: text.split().count(word) for word in fitted.vocabulary} for text in TEXTS]
    expected = fitted.topic_shares(TEXTS)
    assert abs(expected - fitted.topic_shares(TEXTS[::-1])).max() > 0.5
    for model in (fitted, TopicModel.load(tmp_path)):
        for documents in (TWO_COLUMNS, TWO_COLUMNS["rain"], pd.DataFrame(counts)):
            np.testing.assert_array_equal(model.topic_shares(documents), expected)
            np.testing.assert_array_equal(model.score(documents), fitted.score(TEXTS))
        for method in (model.topic_shares, model.score):
            with pytest.raises(InputError, match=r"fitted to the column 'rain'.* only in 'text'"):
                method(TWO_COLUMNS[["text"]])


def test_the_command_remembers_its_text_column(aifa):
    TWO_COLUMNS.to_csv("in.csv", index=False)
    FRAME.to_csv("other.csv")
    Path("lines.txt").write_text("\n".join(TEXTS))
    aifa("topics", "in.csv", "-o", "fit", "--atoms=2", "--batches=20", "--text-column=rain")
    model = TopicModel.load("fit")
    np.testing.assert_array_equal(model.topic_shares(TWO_COLUMNS), model.topic_shares(TEXTS))
    for arguments, texts, noted in [
        (["in.csv"], TEXTS, False),
        (["in.csv", "--text-column=text"], TEXTS[::-1], False),
        (["lines.txt"], TEXTS, False),
        (["other.csv"], TEXTS, True),
    ]:
        outcome = aifa("topics", *arguments, "-o", "out", "--model", "fit")
        assert (outcome.status, "no text under 'rain'" in outcome.err) == (0, noted)
        written = pd.read_csv("out/documents.csv").filter(like="topic_")
        np.testing.assert_allclose(written, model.topic_shares(texts), atol=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: denoise(np.zeros((3, 40, 40))), "channels go last"),
        (lambda: denoise(np.zeros((5, 40))), "smaller than one"),
        (lambda: denoise("photo.png"), "needs an array"),
        (lambda: denoise(np.zeros((9, 9)), atoms=2.5), "atoms must be a whole number"),
        (lambda: estimate_beta_process("in.csv"), "not a file's name"),
        (lambda: estimate_beta_process([[1, 0], [1]]), "one length"),
        (lambda: estimate_beta_process(COUNTS[0]), "2-D"),
        (lambda: estimate_beta_process(COUNTS, atoms=9), "has no K"),
        (lambda: estimate_dispersion(COUNTS / 2), "fractional"),
        (lambda: estimate_dispersion(COUNTS, chains=1), "chains"),
        (lambda: estimate_dispersion(COUNTS, sampler="slow"), "fast or paper"),
        (lambda: TopicModel.fit("one text"), "list of texts"),
        (lambda: TopicModel.fit([]), "no document has a word"),
        (lambda: TopicModel.fit(["rain", 7]), "row 2: is int"),
        (lambda: TopicModel.fit(FRAME.set_axis(list("abc"), axis=1)), "text_column"),
        (lambda: TopicModel.fit(COUNTS / 7), "tf-idf"),
        (lambda: TopicModel.fit(COUNTS, vocabulary=["a"]), "20 columns"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()


CALLER = """
import json, logging, os, random, sys, threading
import aifa.models
loaded = {"numpy", "numba", "torch", "snakemake"} & set(sys.modules)
from aifa.models import TopicModel, denoise, estimate_beta_process, estimate_dispersion
loaded |= {"torch", "snakemake"} & set(sys.modules)
import numba, numpy as np, threadpoolctl, torch

torch.set_num_threads(3)
threadpoolctl.threadpool_limits(2, "blas")
libraries = [pool["filepath"] for pool in threadpoolctl.threadpool_info()]

def state():
    pools = {pool["filepath"]: pool["num_threads"] for pool in threadpoolctl.threadpool_info()}
    loggers = logging.getLogger(), logging.getLogger("aifa")
    return {
        "pools": [pools[library] for library in libraries],
        "threads": [torch.get_num_threads(), numba.config.NUMBA_NUM_THREADS],
        "running": threading.active_count(),
        "environment": {k: v for k, v in os.environ.items() if "THREADS" in k or "HOME" in k},
        "logging": [(logger.level, len(logger.handlers), logger.propagate) for logger in loggers],
        "random": hash(random.getstate()[1]),
        "numpy": hash(np.random.get_state()[1].tobytes()) + np.random.get_state()[2],
        "torch": hash(torch.get_rng_state().numpy().tobytes()),
    }

first, counts = state(), np.random.default_rng(0).poisson(1, (12, 9))
denoise(counts, atoms=4)
estimate_beta_process(counts)
estimate_dispersion(counts, atoms=3, iterations=10)
TopicModel.fit(["rain wind", "goal match"], atoms=2, batches=2)
print(json.dumps([sorted(loaded), first, state()]))
"""


@pytest.mark.slow
def test_the_calls_leave_the_caller_alone(tmp_path):
    """In a new process, whose user's cache cannot be written."""
    (tmp_path / "file").touch()
    environment = {k: v for k, v in os.environ.items() if not k.endswith("_THREADS")}
    environment["XDG_CACHE_HOME"] = str(tmp_path / "file/cache")
    done = subprocess.run([sys.executable, "-c", CALLER], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    loaded, first, last = json.loads(done.stdout)
    assert not loaded and first == last


@pytest.mark.parametrize(
    ("table", "sign"),
    [
        (np.tile([[1, 2], [3, 0]], (10, 1)), "no features but 1, 2"),
        (COUNTS + 1, "every observation holds every feature"),
    ],
)
def test_implausible_tables_are_recognised(table, sign):
    read = as_table(table, TableOptions())
    assert sign in _implausible(sparse.csc_array(table > 0), read)
    assert _implausible(sparse.csc_array(COUNTS > 0), as_table(COUNTS, TableOptions())) is None


def test_a_row_that_holds_every_feature_stops_the_estimate():
    with pytest.raises(InputError, match="row 9: is unlike all the others"):
        estimate_beta_process(np.vstack([np.eye(8), np.ones(8)]))


@pytest.mark.slow
def test_a_poisson_table_is_not_itself_called_underdispersed(caplog):
    counts = np.random.default_rng(1).poisson([3, 2, 4, 1, 2], (80, 5))
    result = estimate_dispersion(counts, atoms=10, iterations=5000, chains=2)
    expected = counts.var(axis=0, ddof=1).sum() / counts.mean(axis=0).sum()
    assert result.variance_to_mean == pytest.approx(expected)
    assert "latent traits" in str(result) and f"{expected:.2f} times its mean" in str(result)
    assert result.verdict == "underdispersed" and "itself is not underdispersed" in caplog.text
