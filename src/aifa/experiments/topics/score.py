"""Opening a prepared corpus, and scoring topics on it."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from aifa.data.bag import Bag
from aifa.data.storage import read_arrays
from aifa.inference.topics.heldout import Split, document_scores, each_document

_FOLD_IN_PASSES, _FOLD_IN_PRIOR = 50, 1.0


class Corpus(NamedTuple):
    bag: Bag
    test: Split


def open_corpus(corpus: Path, entries: Path) -> Corpus:
    arrays = read_arrays(corpus)
    words = len(arrays["vocabulary"])

    def part(name: str) -> sparse.csr_array:
        compressed = tuple(arrays[f"{name}_{field}"] for field in ("data", "indices", "indptr"))
        return sparse.csr_array(compressed, shape=(len(compressed[2]) - 1, words))

    return Corpus(Bag(entries, arrays["offsets"], words), Split(*map(part, Split._fields)))


def held_out_score(proportions: NDArray, topic_word: NDArray, test: Split) -> float:
    """The mean over the documents that have a held-out word."""
    scores = document_scores(proportions, topic_word, test.held_out)
    return float(scores[np.diff(test.held_out.indptr) > 0].mean())


def fold_in_score(topic_word: NDArray, test: Split) -> float:
    """For comparing programs: only the topics are theirs, and EM fits the proportions."""
    by_word, proportions = np.ascontiguousarray(topic_word.T), []
    for words, counts in each_document(test.observed):
        table, mixture = by_word[words], np.full(len(topic_word), 1 / len(topic_word))
        for _ in range(_FOLD_IN_PASSES):
            mixture = mixture * (counts / (table @ mixture) @ table) + _FOLD_IN_PRIOR / len(mixture)
            mixture /= mixture.sum()
        proportions.append(mixture)
    return held_out_score(np.array(proportions), topic_word, test)


def scored_batches(batches: int, traced: bool) -> list[int]:
    """A trace has its start, and then batches spaced evenly in their logarithm."""
    spaced = np.geomspace(1, batches, 2 + int(2 * np.log(batches))).round().astype(int)
    return sorted({0, *spaced.tolist()}) if traced else [batches]
