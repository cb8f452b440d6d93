"""The passes over the V × K table of word counts. No sum's order depends on the threads."""

import numpy as np
from numba import njit, prange
from numpy.typing import NDArray

from aifa.inference.topics.state import Single
from aifa.numerics import lane_math, lanes
from aifa.numerics.lanes import WIDTH, LanesType, fma, load, store

_PARTS = 16
# A stick that sends each of 32 topics fewer words than this sends them none.
_NEGLIGIBLE_WORDS = 1e-4


@njit(forceinline=True)
def _digamma(x: LanesType) -> LanesType:
    inverse = 1.0 / (x + 4.0)
    series = fma(fma(inverse * inverse, -1 / 120, 1 / 12), inverse, 0.5) * inverse
    return (
        lane_math.log(x + 4.0)
        - series
        - 1.0 / x
        - 1.0 / (x + 1.0)
        - 1.0 / (x + 2.0)
        - 1.0 / (x + 3.0)
    )


@njit(parallel=True, cache=True)
def column_sums(counts: Single) -> NDArray[np.float64]:
    sums = np.zeros((_PARTS, counts.shape[1]))
    for part in prange(_PARTS):
        for word in range(part * len(counts) // _PARTS, (part + 1) * len(counts) // _PARTS):
            for topic in range(counts.shape[1]):
                sums[part, topic] += counts[word, topic]
    total = sums[0].copy()
    for part in range(1, _PARTS):
        for topic in range(counts.shape[1]):
            total[topic] += sums[part, topic]
    return total


@njit(parallel=True, cache=True)
def fill_tables(
    counts: Single, prior: float, log_totals: Single, log_words: Single, words: Single
) -> None:
    width = counts.shape[1]
    for word in prange(len(counts)):
        start, top = np.int64(word) * width, lanes.full(-1e30)
        for k in range(0, width, WIDTH):
            logs = _digamma(load(counts, start + k) + prior) - load(log_totals, k)
            store(log_words, start + k, logs)
            top = lanes.maximum(top, logs)
        largest = lanes.largest(top)
        for at in range(start, start + width, WIDTH):
            logs = load(log_words, at) - largest
            store(log_words, at, logs)
            store(words, at, lane_math.exp(lanes.maximum(logs, -40.0)))


@njit(parallel=True, cache=True, error_model="numpy")
def blend_counts(
    counts: Single, keep: float, gain: float, offsets: NDArray[np.int64], ids: NDArray[np.int64],
    topics: Single, tokens: Single, sticks: Single,
) -> None:  # fmt: skip
    """counts ← keep·counts + gain·Σ_t ζ_tk n_w φ_tw. A task owns 32 topics."""
    width, count = counts.shape[1], sticks.shape[1]
    for block in prange(width // WIDTH):
        first = np.int64(block) * WIDTH
        received, senders = np.zeros(len(counts) * WIDTH, np.float32), np.empty(count, np.uint64)
        for document in range(len(sticks)):
            probabilities, sending = topics[document], 0
            for t in range(count):
                senders[sending] = t
                most = lanes.largest(load(probabilities, t * width + first)) * sticks[document, t]
                sending += most > _NEGLIGIBLE_WORDS
            end = offsets[document + 1] if sending else 0
            for entry in range(offsets[document], end, 4):
                b, c, d = min(entry + 1, end - 1), min(entry + 2, end - 1), min(entry + 3, end - 1)
                s0, s1 = load(received, ids[entry] * WIDTH), load(received, ids[b] * WIDTH)
                s2, s3 = load(received, ids[c] * WIDTH), load(received, ids[d] * WIDTH)
                for index in range(sending):
                    t = senders[index]
                    probability = load(probabilities, np.int64(t) * width + first)
                    s0 = fma(probability, tokens[t, np.uint64(entry)], s0)
                    s1 = fma(probability, tokens[t, np.uint64(b)], s1)
                    s2 = fma(probability, tokens[t, np.uint64(c)], s2)
                    s3 = fma(probability, tokens[t, np.uint64(d)], s3)
                store(received, ids[d] * WIDTH, s3)
                store(received, ids[c] * WIDTH, s2)
                store(received, ids[b] * WIDTH, s1)
                store(received, ids[entry] * WIDTH, s0)
        for word in range(len(counts)):
            at = word * width + first
            blended = fma(load(received, word * WIDTH), gain, load(counts, at) * keep)
            store(counts, at, lanes.where(blended < 1e-20, 0.0, blended))
