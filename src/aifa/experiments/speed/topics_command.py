"""The fit of `aifa topics` beside tomotopy's LDA, which gets ten times as long."""

import math
import time
from importlib.util import find_spec

import numba
import numpy as np
from numpy.typing import NDArray

from aifa.approximations.simplex import FSD
from aifa.data.bag import Bag
from aifa.experiments.speed.timing import Row, threads, timed
from aifa.experiments.topics.score import Corpus, fold_in_score
from aifa.inference.adaptive import fit as adaptive
from aifa.inference.topics import svi
from aifa.inference.topics.heldout import each_document
from aifa.inference.topics.start import nonempty, start_state
from aifa.inference.topics.state import Hyperparameters
from aifa.processes.dirichlet import DirichletProcess

# A `seconds` setting below this shortens every fit in proportion.
_FULL_SECONDS = 10


def npmi(topic_word: NDArray, bag: Bag) -> float:
    """Of each topic's top ten words, over the training documents."""
    present, scores = (bag.take(np.arange(min(len(bag), 50_000))) > 0).astype(float).tocsc(), []
    for top in np.argsort(-topic_word, axis=1)[:, :10]:
        joint = (present[:, top].T @ present[:, top]).toarray() / present.shape[0] + 1e-12
        ratios = np.log(joint / np.outer(joint.diagonal(), joint.diagonal()))
        pairs = np.triu_indices(len(top), 1)
        scores.append((ratios[pairs] / np.maximum(-np.log(joint[pairs]), 1e-12)).mean())
    return float(np.mean(scores))


def _ours(bag: Bag, atoms: int, part: float, seed: int) -> NDArray:
    batches = math.ceil(part * adaptive.default_batches(len(bag)))
    found = adaptive.fit(bag, lambda c: FSD(DirichletProcess(c), atoms), batches, "clusters", seed)
    weights = (found.word_counts + found.word_concentrations[:, None]).T[found.weights > 0]
    return weights / weights.sum(axis=1, keepdims=True)


def _papers(bag: Bag, atoms: int, part: float, seed: int) -> NDArray:
    """The paper's algorithm for two passes, or 100 batches."""
    state = start_state(np.random.default_rng(seed), bag, atoms, Hyperparameters(), "clusters")
    prior = FSD(DirichletProcess(), atoms)
    run = svi.Fit(bag, state, prior, Hyperparameters(), svi.Schedule(), seed)
    for number in range(math.ceil(part * np.clip(2 * len(bag) // run.batch_size, 100, 4000))):
        run.step(number + 1)
    return run.topic_word()


def _lda(bag: Bag, atoms: int, seconds: float, seed: int) -> NDArray:
    import tomotopy

    model = tomotopy.LDAModel(k=atoms, alpha=5 / atoms, seed=seed % 2**31)
    labels = np.array([str(word) for word in range(bag.words)], object)
    for words, counts in each_document(bag.take(nonempty(bag))):
        model.add_doc(np.repeat(labels[words], counts.astype(int)).tolist())
    deadline = time.perf_counter() + seconds
    while time.perf_counter() < deadline:
        model.train(10, workers=numba.get_num_threads())
    found = np.array([model.get_topic_word_dist(k) for k in range(atoms)], float)
    topics = np.full((atoms, bag.words), found.min())
    topics[:, [int(word) for word in model.used_vocabs]] = found
    return topics / topics.sum(axis=1, keepdims=True)


def against_lda(corpus: Corpus, atoms: int, seconds: float, seed: int) -> list[Row]:
    (bag, test), part, at = corpus, min(seconds / _FULL_SECONDS, 1), f"aifa topics, K={atoms}:"
    with threads(2):
        _ours(bag, 2, 0.01, seed)  # compiles
        took, ours = timed(lambda: _ours(bag, atoms, part, seed))
        papers_took, papers = timed(lambda: _papers(bag, atoms, part, seed))
        lda = _lda(bag, atoms, 10 * took, seed) if find_spec("tomotopy") else None
    score, coherence = fold_in_score(ours, test), npmi(ours, bag)
    rows = [
        Row(f"{at} fit", took, "s"),
        Row(f"{at} time against the paper's algorithm", took / papers_took, "times"),
        Row(f"{at} score", score, "nats a word"),
        Row(f"{at} score above the paper's", score - fold_in_score(papers, test), "nats a word", 0),
        Row(f"{at} NPMI", coherence, ""),
    ]
    if lda is None:
        return [*rows, Row(f"{at} against LDA (tomotopy is not installed)", math.nan, "")]
    return [
        *rows,
        Row(f"{at} score above LDA", score - fold_in_score(lda, test), "nats a word"),
        Row(f"{at} NPMI above LDA", coherence - npmi(lda, bag), ""),
    ]
