"""The topic model. Both paths are deterministic, but the kernel drops negligible topics."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from aifa.approximations import FSD
from aifa.gpu_check.measure import Comparison, Difference, timed
from aifa.inference.topics import heldout, svi
from aifa.inference.topics.start import start_state
from aifa.inference.topics.state import Hyperparameters, State
from aifa.processes import DirichletProcess


class _Corpus:
    def __init__(self, counts: sparse.csr_array) -> None:
        self._counts, self.words = counts, counts.shape[1]
        self.offsets: NDArray[np.int64] = counts.indptr.astype(np.int64)

    def take(self, documents: NDArray[np.int64]) -> sparse.csr_array:
        return self._counts[documents]


def _documents(rng: np.random.Generator, count: int, words: int, themes: int) -> sparse.csr_array:
    """Lengths are log-normal with a mean near 900 tokens, like those of long articles."""
    frequencies = 1 / (np.arange(words) + 50)
    topics = rng.dirichlet(words / 20 * frequencies / frequencies.sum(), themes)
    mixtures = rng.dirichlet(np.full(themes, 3 / themes), count)
    lengths = 50 + rng.lognormal(6.2, 1.0, count).astype(int)
    rows = [
        rng.multinomial(n, mixture @ topics) for n, mixture in zip(lengths, mixtures, strict=True)
    ]
    return sparse.csr_array(np.array(rows, np.float32))


def compare(device: str, small: bool) -> Comparison:
    words, atoms, batch_size, batches = (300, 12, 50, 10) if small else (7700, 300, 500, 200)
    rng = np.random.default_rng(0)
    documents = _documents(rng, 11 * batch_size, words, atoms // 2)
    corpus, settings = _Corpus(documents[batch_size:]), Hyperparameters()
    test = heldout.split_documents(rng, documents[:batch_size])
    prior = FSD(DirichletProcess(1), atoms)

    def fit(place: str | None, start: State, numbers: range) -> svi.Fit:
        state = State(start.word_counts.copy(), start.stick_counts.copy())
        run = svi.Fit(corpus, state, prior, settings, svi.Schedule(batch_size), 0, place)
        for number in numbers:
            run.step(number)
        return run

    def score(run: svi.Fit) -> float:
        proportions = run.proportions(test.observed)
        return float(heldout.document_scores(proportions, run.topic_word(), test.held_out).mean())

    start, whole = start_state(rng, corpus, atoms, settings, "clusters"), range(1, batches + 1)
    # The first batch replaces half of the counts. It also compiles.
    first = [fit(place, start, range(1, 2)).state.word_counts for place in (None, device)]
    expected, kernel_seconds = timed(lambda: fit(None, start, whole))
    found, device_seconds = timed(lambda: fit(device, start, whole))
    moved = float(abs(first[1] - first[0]).sum() / first[0].sum())
    differences = [
        Difference("share of the word counts after one batch", moved, 0.01),
        Difference("held-out score, in nats a word", abs(score(found) - score(expected)), 0.005),
    ]
    work = f"{batches} batches of {batch_size} documents with K = {atoms} and {words} words"
    return Comparison(work, kernel_seconds, device_seconds, differences)
