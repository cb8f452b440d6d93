"""Where a fit starts, which decides where it ends."""

import numpy as np
from scipy import sparse

from aifa.inference.interfaces import Corpus
from aifa.inference.topics.local import pad_topics
from aifa.inference.topics.state import Hyperparameters, State

_SAMPLE, _CLUSTER_PASSES, _TRIED = 6000, 6, 16
# This fraction of each starting topic is the corpus's own word frequencies. With η = 0.01 a word
# that a topic lacks has E log β near −100, and could never enter it.
_BACKGROUND = 0.3


def nonempty(bag: Corpus) -> np.ndarray:
    return np.flatnonzero(np.diff(bag.offsets))


def _far_apart(rng: np.random.Generator, vectors: sparse.csr_array, count: int) -> np.ndarray:
    """Greedy k-means++ on rows of length 1. An even draw would miss some themes."""
    distances, chosen = np.ones(vectors.shape[0]), []
    for _ in range(count):
        tried = rng.choice(len(distances), _TRIED, p=distances / distances.sum())
        left = np.minimum(1 - vectors @ vectors[tried].toarray().T, distances[:, None]).clip(1e-9)
        best = left.sum(axis=0).argmin()
        distances = left[:, best]
        chosen.append(tried[best])
    return np.array(chosen)


def _cluster(
    rng: np.random.Generator, documents: sparse.csr_array, clusters: int, apart: bool
) -> sparse.csr_array:
    """Spherical k-means on tf-idf. Returns clusters × documents, with a 1 for each member."""
    count = documents.shape[0]
    rarity = np.log(
        (1 + count) / (1 + np.bincount(documents.indices, minlength=documents.shape[1]))
    )
    vectors = documents.copy()
    vectors.data = (1 + np.log(vectors.data)) * (rarity[vectors.indices] + 1e-3).astype(np.float32)
    vectors.data /= np.repeat(np.sqrt(vectors.power(2).sum(axis=1)), np.diff(vectors.indptr))
    if apart:
        first = _far_apart(rng, vectors, clusters)
    else:
        first = rng.choice(count, clusters, replace=clusters > count)
    centres = vectors[first].toarray()
    for _ in range(_CLUSTER_PASSES):
        labels = (vectors @ np.ascontiguousarray(centres.T)).argmax(axis=1)
        places = labels, np.arange(count)
        members = sparse.csr_array((np.ones(count, np.float32), places), shape=(clusters, count))
        centres = (members @ vectors).toarray()
        centres /= np.maximum(np.linalg.norm(centres, axis=1, keepdims=True), 1e-12)
    return members


def largest_first(word_counts: np.ndarray, stick_counts: np.ndarray) -> State:
    """The order that a stick-breaking prior expects, and that a symmetric one ignores."""
    order = np.argsort(-stick_counts, kind="stable")
    return State(pad_topics(word_counts[:, order]), stick_counts[order])


def start_state(
    rng: np.random.Generator,
    bag: Corpus,
    atoms: int,
    settings: Hyperparameters,
    kind: str,
    apart: bool = False,
) -> State:
    """`kind` is `clusters`, or `random` for gamma noise as in Wang et al.

    With `apart`, the clusters grow from documents that are unlike each other.
    """
    usable = nonempty(bag)
    sticks = len(usable) * settings.document_atoms
    if kind == "random":
        noise = (
            rng.standard_exponential((bag.words, atoms)) * len(usable) * 100 / (atoms * bag.words)
        )
        return State(pad_topics(noise), np.full(atoms, sticks / atoms))
    sample = bag.take(np.sort(rng.choice(usable, min(_SAMPLE, len(usable)), replace=False)))
    members = _cluster(rng, sample, atoms, apart)
    counts = (members @ sample).toarray().T * (len(usable) / sample.shape[0])
    background = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    counts += _BACKGROUND * (background - counts)
    return largest_first(counts, sticks * members.sum(axis=1).astype(float) / sample.shape[0])
