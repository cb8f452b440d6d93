import numpy as np
import pytest
from planted import Planted, worst_recovery
from scipy import sparse
from scipy.special import digamma, gammaln

from aifa.inference.adaptive import concentrations, moves
from aifa.inference.adaptive.topics import Topics
from aifa.models import TopicModel


@pytest.mark.slow
@pytest.mark.parametrize(
    "planted",
    [
        Planted(5, 300, 50, 500, 0.05, 0.5, 0.3, 0.5),
        Planted(8, 1000, 60, 2000, 0.02, 1, 0.3, 1),
        Planted(20, 3000, 100, 2000, 0.05, 2, 0, 1),
        Planted(50, 5000, 120, 3000, 0.02, 2, 0.2, 0.7),
    ],
    ids=lambda planted: str(planted.topics),
)
def test_the_number_of_topics_is_found(rng, planted):
    counts, topics = planted.draw(rng)
    fit = TopicModel.fit(counts)
    assert abs(fit.live_topics - planted.topics) <= max(2, 0.1 * planted.topics)
    assert worst_recovery(topics, fit.topic_word[fit.topics["live"]]) > 0.9
    assert fit.topic_word.shape == (100, planted.words)
    learnt = fit._parameters.hyperparameters.document_concentration / planted.document_concentration
    assert 0.5 < learnt < 1.5


def test_themes_that_share_no_word_survive_every_round(rng):
    """Each round may draw a document of another theme, which gains by this one's removal."""
    themes = np.kron(np.eye(3), np.ones(8))
    documents = sparse.csr_array(rng.poisson(4 * np.tile(themes, (15, 1))).astype(np.float32))
    topics = Topics(60 * themes.T, np.full(3, 0.5), np.full(24, 0.1), 2.0)
    for _ in range(60):
        moves.Round(rng, topics, documents, 1.0).run()
    assert len(topics.used) == 3


@pytest.mark.parametrize("seed", range(3))
def test_every_theme_gets_a_topic_when_there_are_few_to_spare(rng, seed):
    themes = np.kron(np.eye(8), np.ones(20))
    fit = TopicModel.fit(rng.poisson(2 * np.tile(themes, (20, 1))), batches=60, seed=seed)
    assert worst_recovery(themes, fit.topic_word) > 0.95


def test_copies_are_merged_though_many_topics_have_died(rng):
    frequencies = np.kron(np.eye(5), 160 / np.arange(1, 301))
    assert TopicModel.fit(rng.poisson(np.tile(frequencies, (40, 1)))).live_topics == 5


def test_a_saved_model_gives_the_same_shares(rng, tmp_path):
    counts = Planted(3, 100, 40, 60, 0.1, 1, 0, 0).draw(rng)[0].toarray()
    counts[0] = 0
    fit = TopicModel.fit(counts, atoms=40, approximation="tsb", batches=100)
    fit.save(tmp_path / "model.npz")
    shares = TopicModel.load(tmp_path).topic_shares(counts)
    np.testing.assert_array_equal(shares, fit.topic_shares(counts))
    np.testing.assert_allclose(shares[0], np.exp(fit._parameters.log_weights), atol=1e-6)
    assert shares.shape == (100, 40) and fit.live_topics == 3


def test_a_topics_cost_is_likelihood_less_evidence():
    counts, prior = np.array([3.0, 0, 1, 7]), np.array([0.1, 0.2, 0.3, 0.4])
    urn, evidence = prior.copy(), 0.0
    for word in np.repeat(np.arange(4), counts.astype(int)):
        evidence += np.log(urn[word] / urn.sum())
        urn[word] += 1
    assert moves.cost(counts, prior) == pytest.approx(counts @ np.log(urn / urn.sum()) - evidence)


def test_the_bound_is_exact_for_topics_that_share_no_word():
    prior, counts = np.array([0.7, 0.4]), np.array([[3, 2, 0, 4]], np.float32)
    topics = Topics(np.array([[3, 0], [1, 0], [0, 1], [0, 1]]) * 1.0, prior, np.full(4, 1e-12), 0.5)
    orders = (
        (gammaln(prior + np.array([5, 4])) - gammaln(prior)).sum() - gammaln(10.1) + gammaln(1.1)
    )
    exact = counts[0] @ np.log([0.75, 0.25, 0.5, 0.5]) + orders
    assert moves.bounds(topics, sparse.csr_array(counts))[0] == pytest.approx(exact, rel=1e-4)


def test_a_batch_stands_for_the_corpus(rng):
    batch = sparse.csr_array(rng.poisson(2, (10, 70)).astype(np.float32))
    topics = Topics(rng.random((70, 3)), np.ones(3), np.full(70, 0.1), 0.5)
    before = topics.counts.sum(axis=1)
    topics.blend(batch, topics.fit(batch), 0.25, 1000)
    expected = 0.75 * before + 0.25 * 100 * batch.sum(axis=0)
    np.testing.assert_allclose(topics.counts.sum(axis=1), expected, rtol=1e-4)
    np.testing.assert_allclose(topics.table[:, :3].sum(axis=0), 1, rtol=1e-4)


def test_the_concentrations_are_fixed_points(rng):
    served = (3 / (3 + np.arange(500))).sum()
    assert concentrations.corpus_concentration(served, 500) == pytest.approx(3)
    lengths = np.array([5.0, 80])
    tables = (2 * (digamma(2 + lengths) - digamma(2))).sum()
    assert concentrations.better_document_concentration(2, tables, lengths) == pytest.approx(2)
    counts = rng.multinomial(2000, rng.dirichlet(np.full(200, 0.3), 60)).T
    topics = Topics(counts, np.ones(60), np.ones(200), 0.5)
    for _ in range(30):
        topics.smoothing = concentrations.better_smoothing(topics)
    assert topics.smoothing.mean() == pytest.approx(0.3, rel=0.05)


def test_the_page_shows_typical_documents_as_text(aifa, tmp_path):
    texts = ["rain wind storm cloud <img src=x onerror=1> &", "goal match team é" + " cup" * 99]
    (tmp_path / "<b>.txt").write_text("\n".join(texts * 20), encoding="utf-8")
    assert aifa("topics", "<b>.txt", "-o", "out", "--atoms", 2, "--batches", 50).status == 0
    page = (tmp_path / "out/topics.html").read_text(encoding="utf-8")
    assert "<img" not in page and "<b>" not in page
    _, sport, weather = page.split("<section")
    assert weather.count("&lt;img src=x onerror=1&gt; &amp;<") == 3 and "…" not in weather
    assert sport.count("goal match team é cup") == sport.count("…") == 3
