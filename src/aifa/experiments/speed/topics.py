"""The topic model beside gensim's and tomotopy's HDPs, all scored by one scorer."""

import copy
import gzip
import math
import tempfile
import time
from importlib.util import find_spec
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd

from aifa.approximations.simplex import FSD
from aifa.data.bag import Bag
from aifa.experiments.speed import topics_command
from aifa.experiments.speed.timing import (
    Row,
    over_runs,
    table,
    thread_gain,
    threads,
    timed,
    watch_python,
)
from aifa.experiments.topics.score import Corpus, fold_in_score, open_corpus
from aifa.inference.topics import svi
from aifa.inference.topics.heldout import each_document
from aifa.inference.topics.start import nonempty, start_state
from aifa.inference.topics.state import Hyperparameters
from aifa.processes.dirichlet import DirichletProcess

_ATOMS, _NATS = 300, "nats a word"


def _started(bag: Bag, atoms: int, seed: int) -> svi.Fit:
    state = start_state(np.random.default_rng(seed), bag, atoms, Hyperparameters(), "clusters")
    return svi.Fit(
        bag, state, FSD(DirichletProcess(), atoms), Hyperparameters(), svi.Schedule(), seed
    )


def _one_pass(bag: Bag, atoms: int, seed: int) -> svi.Fit:
    run = _started(bag, atoms, seed)
    for number in range(len(nonempty(bag)) // run.batch_size):
        run.step(number + 1)
    return run


def _against_gensim(corpus: Corpus, repeats: int, seed: int) -> list[Row]:
    """Our time includes the start. gensim names the two truncations the other way round."""
    from gensim.models import HdpModel

    bag, test = corpus
    bags = each_document(bag.take(np.random.default_rng(seed).permutation(nonempty(bag))))
    documents = [list(zip(words.tolist(), counts.tolist(), strict=True)) for words, counts in bags]
    names = {word: str(word) for word in range(bag.words)}
    fits: dict[str, tuple[svi.Fit, HdpModel]] = {}

    def race() -> list[Row]:
        ours, run = timed(lambda: _one_pass(bag, _ATOMS, seed))
        theirs, model = timed(
            lambda: HdpModel(documents, names, T=_ATOMS, K=20, random_state=seed % 2**32)
        )
        fits["last"] = run, model
        return [
            Row(f"one pass at K={_ATOMS}, one thread", len(documents) / ours, "documents a second"),
            Row("documents a second against gensim", theirs / ours, "times"),
        ]

    rows, (run, model) = over_runs(repeats, race), fits["last"]
    scores = [fold_in_score(_one_pass(bag, atoms, seed).topic_word(), test) for atoms in (20, 100)]
    scores.append(fold_in_score(run.topic_word(), test))
    return [
        *rows,
        Row("score after one pass", scores[2], _NATS),
        Row("score above gensim", scores[2] - fold_in_score(model.get_topics(), test), _NATS, 0.25),
        Row("score at K=100 above K=20", scores[1] - scores[0], _NATS),
        Row("score at K=300 above K=100", scores[2] - scores[1], _NATS),
    ]


def _against_tomotopy(corpus: Corpus, seconds: float, seed: int) -> list[Row]:
    """Each trains for the same time on one thread. Loading tomotopy's documents is not counted."""
    bag, test = corpus
    name = f"score above tomotopy after {seconds:g} s"
    if not find_spec("tomotopy"):
        return [Row(f"{name} (tomotopy is not installed)", math.nan, _NATS)]
    import tomotopy

    model = tomotopy.HDPModel(initial_k=100, seed=seed % 2**31)
    labels = np.array([str(word) for word in range(bag.words)], object)
    for words, counts in each_document(bag.take(nonempty(bag))):
        model.add_doc(np.repeat(labels[words], counts.astype(int)).tolist())
    model.train(0, workers=1)
    deadline = time.perf_counter() + seconds
    while time.perf_counter() < deadline:
        model.train(1, workers=1)
    live = [model.get_topic_word_dist(k) for k in range(model.k) if model.is_live_topic(k)]
    topics = np.full((len(live), bag.words), np.min(live))
    topics[:, [int(word) for word in model.used_vocabs]] = live
    deadline, run = time.perf_counter() + seconds, _started(bag, _ATOMS, seed)
    for number in count(1):
        if time.perf_counter() >= deadline:
            break
        run.step(number)
    theirs = fold_in_score(topics / topics.sum(axis=1, keepdims=True), test)
    return [Row(name, fold_in_score(run.topic_word(), test) - theirs, _NATS)]


def _scaling(bag: Bag, documents: int) -> list[Row]:
    """The corpus is repeated as an LDA-C file, which `aifa topics` reads and fits in one pass."""
    block = nonempty(bag)[: max(1, min(20_000, documents // 10))]
    lines = []
    for words, counts in each_document(bag.take(block)):
        pairs = map("{}:{:.0f}".format, words.tolist(), counts.tolist())
        lines.append(f"{len(words)} {' '.join(pairs)}\n")
    member, used = gzip.compress("".join(lines).encode(), 1), []
    repeats = max(1, round(documents / 10 / len(block)))
    with tempfile.TemporaryDirectory(dir=".") as scratch:
        source = Path(scratch, "corpus.ldac.gz")
        Path(scratch, "vocab.txt").write_text("".join(f"w{word}\n" for word in range(bag.words)))
        for copies in (1, repeats, 10 * repeats):  # the first compiles
            with source.open("wb") as stream:
                stream.writelines([member] * copies)
            batches = max(1, copies * len(block) // 500)
            options = "-o", Path(scratch, "fit"), "--atoms", 20, "--batches", batches
            used.append(watch_python("-m", "aifa.cli.main", "topics", source, *options))
    size, (_, tenth, whole) = f"{10 * repeats * len(block):,} documents", used
    return [
        Row(f"reading, fitting and writing {size} at K=20", whole[0], "s"),
        Row(f"peak memory for {size}", whole[1], "MB"),
        Row("time at ten times the documents", whole[0] / tenth[0], "times"),
    ]


def measure(
    corpus: Path, entries: Path, repeats: int, seconds: float, documents: int, seed: int
) -> dict[str, pd.DataFrame]:
    opened = open_corpus(corpus, entries)
    run = _started(opened.bag, _ATOMS, seed)
    run.step(1)
    state = copy.deepcopy(run.state)

    def batches(thread_count: int) -> None:
        run.state.word_counts[:], run.state.stick_counts[:] = state
        with threads(thread_count):
            for number in range(2, 6):
                run.step(number)

    gain = Row("two threads against one", thread_gain(2 * repeats, batches), "times")
    with threads(1):
        rows = _against_gensim(opened, repeats, seed) + _against_tomotopy(opened, seconds, seed)
    for atoms in (100, _ATOMS):
        rows += topics_command.against_lda(opened, atoms, seconds, seed)
    return table([*rows, gain, *_scaling(opened.bag, documents)])
