import numba
import numpy as np
import pytest
import torch
from helpers import assert_resumes, bag_of
from scipy import sparse, special
from scipy.optimize import linear_sum_assignment

from aifa.approximations import FSD, TSB
from aifa.data.storage import write_arrays
from aifa.experiments.topics import fit, prepare
from aifa.inference.topics import heldout, local, packing, svi
from aifa.inference.topics.start import start_state
from aifa.inference.topics.state import Hyperparameters
from aifa.processes import DirichletProcess

SETTINGS = Hyperparameters(1.5, 6, 0.05)
BACK_ENDS = pytest.mark.parametrize("device", [None, "cpu"])
BOTH = pytest.mark.parametrize("kind", [FSD, TSB])


def planted(rng, topics=6, words=150, documents=400):
    truth = rng.dirichlet(np.full(words, 0.05), topics)
    mixtures = rng.dirichlet(np.full(topics, 0.6 / topics), documents)
    return truth, rng.multinomial(120, mixtures @ truth)


def run(bag, prior, batches, device=None, start="clusters"):
    state = start_state(np.random.default_rng(0), bag, prior.atoms, SETTINGS, start)
    fitted = svi.Fit(bag, state, prior, SETTINGS, svi.Schedule(100), 0, device)
    for number in range(1, batches + 1):
        fitted.step(number)
    return fitted


def elbo(batch, found, prior):
    """With every other factor at its optimum, each conjugate pair gives its log evidence."""
    topics, tokens = found.topics[:, :, : prior.atoms].astype(float), found.tokens.astype(float)
    owners = np.repeat(np.arange(batch.shape[0]), np.diff(batch.indptr))
    counts = np.zeros((batch.shape[1], prior.atoms))
    np.add.at(counts, batch.indices, np.einsum("te,etk->ek", tokens, topics[owners]))
    eta, sticks = SETTINGS.word_concentration, TSB(DirichletProcess(1.5), SETTINGS.document_atoms)
    total = (
        special.gammaln(eta + counts).sum()
        - special.gammaln(eta * len(counts) + counts.sum(0)).sum()
    )
    total += prior.log_evidence(topics.sum(axis=(0, 1)))
    total += sum(sticks.log_evidence(own.astype(float)) for own in found.sticks)
    return total + special.entr(topics).sum() + special.entr(tokens / batch.data).sum(
        0
    ) @ batch.data, counts


@pytest.mark.slow
@BACK_ENDS
@BOTH
def test_full_batch_updates_never_lower_the_elbo(rng, tmp_path, kind, device):
    bag = bag_of(planted(rng, documents=60)[1], tmp_path / "bag")
    fitted, batch = (
        run(bag, kind(DirichletProcess(), 10), 0, start="random"),
        bag.take(np.arange(60)),
    )
    found, values = None, []
    for _ in range(25):
        found = local.fit_documents(fitted.tables(), batch, SETTINGS, device, True, found)
        svi.blend(fitted.state, batch, found, 60, 1.0)
        value, counts = elbo(batch, found, fitted.prior)
        np.testing.assert_allclose(fitted.state.word_counts[:, :10], counts, rtol=1e-4, atol=2e-3)
        values.append(value)
    assert np.diff(values).min() > -0.01 and values[-1] > values[0] + 1000


@pytest.mark.slow
@BACK_ENDS
@BOTH
def test_planted_topics_are_recovered(rng, tmp_path, kind, device):
    truth, counts = planted(rng)
    fitted = run(bag_of(counts, tmp_path / "bag"), kind(DirichletProcess(), 15), 60, device)
    distances = abs(truth[:, None] - fitted.topic_word()).sum(axis=2) / 2
    assert distances[linear_sum_assignment(distances)].max() < 0.1


def test_pruned_dense_and_torch_steps_agree(rng, tmp_path):
    bag = bag_of(planted(rng, 50, 600, 1000)[1], tmp_path / "bag")
    fitted, batch = run(bag, FSD(DirichletProcess(), 90), 20), bag.take(np.arange(150))
    pruned = local.fit_documents(fitted.tables(), batch, SETTINGS)
    dense = local.fit_documents(fitted.tables(), batch, SETTINGS, dense=True)
    with torch.device("meta"):
        batched = local.fit_documents(fitted.tables(), batch, SETTINGS, "cpu")
    words = [np.einsum("dt,dtk->dk", one.sticks, one.topics) for one in (dense, pruned, batched)]
    assert abs(words[1] - words[0]).sum() < 2e-3 * batch.sum()
    assert abs(words[2] - words[0]).sum() < 1e-3 * batch.sum()


def test_tables_hold_expected_logs(rng):
    counts = rng.gamma(0.1, 300, (200, 40))
    tables = local.make_tables(local.pad_topics(counts), np.zeros(40), SETTINGS)
    logs = special.digamma(counts + 0.05) - special.digamma(counts.sum(axis=0) + 10)
    logs -= logs.max(1, keepdims=True)
    stored, rough = (table[:, :40] for table in packing.unpack(tables.log_words))
    # Half a step of the 16-bit format, and no bias.
    np.testing.assert_allclose(stored, logs, atol=np.log(2) / 256 + 4e-5)
    assert abs((stored - logs).mean()) < 1e-4
    np.testing.assert_allclose(rough, 2.0**64 * np.exp(logs), rtol=0.07)


def test_threads_change_nothing(rng, tmp_path):
    bag, states = bag_of(planted(rng)[1], tmp_path / "bag"), []
    for threads in (1, 2):
        numba.set_num_threads(threads)
        states.append(run(bag, TSB(DirichletProcess(), 70), 5).state.word_counts)
    np.testing.assert_array_equal(*states)


@BACK_ENDS
def test_empty_and_one_word_documents(rng, tmp_path, device):
    truth, counts = planted(rng)
    counts[:2] = 0
    counts[1, truth[0].argmax()] = 40
    bag = bag_of(counts, tmp_path / "bag")
    fitted = run(bag, FSD(DirichletProcess(), 8), 10, device)
    empty, single = fitted.proportions(bag.take(np.arange(2)))
    np.testing.assert_allclose(
        empty, fitted.prior.expected_weights(fitted.state.stick_counts), atol=2e-3
    )
    assert single.argmax() == fitted.topic_word()[:, truth[0].argmax()].argmax()


def test_the_held_out_score(rng):
    counts = np.array([[3, 1, 2, 5], [0, 7, 0, 0], [0, 0, 0, 0]])
    observed, held = heldout.split_documents(rng, sparse.csr_array(counts))
    np.testing.assert_array_equal((observed + held).toarray(), counts)
    assert np.diff(held.indptr).tolist() == [1, 0, 0] and not (observed * held).nnz
    topics, words = np.array([[0.1, 0.9], [0.5, 0.5]]), sparse.csr_array([[1, 3]])
    score = heldout.document_scores(np.array([[0.25, 0.75]]), topics, words)
    assert score == pytest.approx([(np.log(0.4) + 3 * np.log(0.6)) / 4])


def test_an_article_is_never_on_both_sides(rng):
    continues = np.append(False, rng.random(500) < 0.8)
    roles, articles = prepare.assign_roles(rng, continues, 300, 52), np.cumsum(~continues)
    assert np.bincount(roles).tolist() == [149, 300, 52]
    assert not set(articles[roles == prepare.TEST]) & set(articles[roles == prepare.TRAINING])


@pytest.mark.parametrize("saves", [4, 10])
def test_a_killed_fit_resumes_to_the_same_result(rng, tmp_path, saves):
    rows = planted(rng, documents=60)[1]
    (tmp_path / "vocab.txt").write_text("\n".join(map("w{}".format, range(150))))
    lines = [
        " ".join([str(r.astype(bool).sum()), *(f"{w}:{r[w]}" for w in r.nonzero()[0])])
        for r in rows
    ]
    (tmp_path / "in.dat").write_text("\n".join(lines))
    files = tmp_path / "corpus.npz", tmp_path / "entries.npy"
    write_arrays(
        files[0], prepare.prepare([tmp_path / "in.dat"], [], files[1], {}, 150, 50, 10, 0)["corpus"]
    )
    settings = (
        *files,
        "tsb",
        5,
        1.0,
        {},
        "clusters",
        6,
        20,
        1.0,
        0.9,
        True,
        2,
        None,
        [1, 2],
        [7, 8],
    )
    assert_resumes(lambda saved: fit.fit(*settings, saved)["fits"], tmp_path / "saved.npz", saves)


def test_a_live_topic_has_a_twentieth_of_an_even_share():
    assert svi.is_live(np.array([0.9, 0.075, 0.0126, 0.0124])).tolist() == [True] * 3 + [False]
