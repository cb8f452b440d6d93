"""What the fit learns beside the topics: η, the two concentrations, and the kernel's shrinkage."""

import numpy as np
from scipy import optimize, sparse
from scipy.special import digamma

from aifa.inference.adaptive.topics import Found, Topics
from aifa.inference.topics.state import Array

_SMOOTHING, _CONCENTRATION = (1e-3, 10.0), (1e-2, 1e3)


def shrinkage_of(sample: sparse.csr_array) -> float:
    """Half the count of a typical token's word in its document.

    Words come in bursts, and one burst is one piece of evidence for a topic.
    """
    return float(np.median(sample.power(2).sum(axis=1) / sample.sum(axis=1))) / 2


def _tables(prior: Array, counts: np.ndarray) -> Array:
    """In a Chinese restaurant with so many customers. A count below 1 is the chance of one."""
    return np.minimum(counts, 1) * prior * (digamma(prior + np.maximum(counts, 1)) - digamma(prior))


def expected_tables(topics: Topics, found: Found) -> Array:
    """Each topic's tables in these documents."""
    documents, used = np.nonzero(found.totals > 1e-3)
    tables = _tables(topics.prior[used].astype(float), found.totals[documents, used])
    return np.bincount(used, tables, len(topics.prior)).astype(float)


def better_document_concentration(now: float, tables: float, lengths: Array) -> float:
    """Half a step of the fixed point at which these documents are expected to open these tables."""
    wanted = tables / (digamma(now + lengths) - digamma(now)).sum()
    return float(np.clip(np.sqrt(now * wanted), *_CONCENTRATION))


def corpus_concentration(topics: int, tables: float) -> float:
    """The one under which so many tables are expected to serve so many topics."""

    def excess(concentration: float) -> float:
        return concentration * (digamma(concentration + tables) - digamma(concentration)) - topics

    low, high = _CONCENTRATION
    if excess(low) * excess(high) > 0:
        return low if excess(low) > 0 else high
    return float(optimize.brentq(excess, low, high))


def better_smoothing(topics: Topics) -> Array:
    """Minka's fixed point for each word's η, with a tenth of a table more for every word."""
    counts, sizes = topics.counts, topics.sizes[topics.used]
    words, used = np.nonzero(counts > 1)
    further = _tables(topics.smoothing[words], counts[words, used]) - 1
    tables = np.bincount(words, further, len(counts)) + np.minimum(counts, 1).sum(axis=1) + 0.1
    total = topics.smoothing.sum()
    smoothing = tables / (digamma(total + sizes) - digamma(total)).sum()
    return smoothing * np.clip(smoothing.mean(), *_SMOOTHING) / smoothing.mean()
