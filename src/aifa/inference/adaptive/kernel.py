"""A document's step, and the pass over the table of word counts.

With topics φ and the prior Dirichlet(a) on a document's topic proportions, word w gives topic k the
part u_k φ_kw s_w of its count n_w, where s_w = n_w / Σ_k u_k φ_kw. Those parts sum to N_k, and

    u_k = a_k + N_k² / (N_k + shrinkage).

The shrinkage discounts topics with few words. At ½, u_k is close to variational Bayes's
exp ψ(a_k + N_k). A few EM passes rank the topics, and the rest see only the best. No result depends
on the number of threads.
"""

import numpy as np
from numba import njit, prange
from numpy.typing import NDArray

from aifa.inference.topics.state import Single
from aifa.numerics import lanes
from aifa.numerics.lanes import WIDTH, fma, load, store
from aifa.numerics.work_queue import take_task

Indices = NDArray[np.int64]

_RANKING_PASSES, _PASSES, _CANDIDATES = 3, 12, 32
_WORD_RANGES = 32
# Words whose rows are worked on together, which keeps them in the first cache.
_STRETCH, _AHEAD = 16, 4


@njit(cache=True, error_model="numpy")
def _improve_proportions(
    table: Single, rows: Indices, counts: Single, proportions: Single, passes: int
) -> None:
    """EM for a mixture of fixed topics."""
    width = table.shape[1]
    gains, scales = np.empty(width, np.float32), np.empty(len(rows), np.float32)
    for _ in range(passes):
        gains[:] = 0
        for first in range(0, len(rows), _STRETCH):
            stop = min(first + _STRETCH, len(rows))
            for w in range(np.uint64(first), np.uint64(stop)):
                mixed, ahead = (
                    lanes.full(0.0),
                    rows[min(int(np.int64(w)) + _AHEAD, len(rows) - 1)] * width,
                )
                for k in range(0, width, WIDTH):
                    lanes.prefetch(table, ahead + k)
                    mixed = fma(load(table, rows[w] * width + k), load(proportions, k), mixed)
                scales[w] = counts[w] / lanes.total(mixed)
            for k in range(0, width, WIDTH):
                gain = load(gains, k)
                for w in range(np.uint64(first), np.uint64(stop)):
                    gain = fma(load(table, rows[w] * width + k), scales[w], gain)
                store(gains, k, gain)
        for k in range(0, width, WIDTH):
            store(proportions, k, lanes.maximum(load(proportions, k) * load(gains, k), 1e-12))


@njit(cache=True, error_model="numpy")
def _allocate_words(
    rows: Single, counts: Single, weights: Single, scales: Single, sums: Single
) -> None:
    """Divide each word's count among the rows in proportion to weight × entry, and sum each row."""
    length = rows.shape[1]
    for w in range(0, length, WIDTH):
        mixed = lanes.full(0.0)
        for row in range(len(rows)):
            mixed = fma(load(rows, row * length + w), weights[row], mixed)
        store(scales, w, load(counts, w) / mixed)
    for row in range(len(rows)):
        summed = lanes.full(0.0)
        for w in range(0, length, WIDTH):
            summed = fma(load(rows, row * length + w), load(scales, w), summed)
        sums[row] = max(weights[row] * lanes.total(summed), 1e-12)


@njit(cache=True, error_model="numpy")
def _fit_document(
    table: Single, prior: Single, shrinkage: float, ids: Indices, counts: Single,
    weights: Single, totals: Single, scales: Single,
) -> None:  # fmt: skip
    length, held = -(-len(ids) // WIDTH) * WIDTH, 0
    padded, proportions = np.zeros(length, np.float32), np.zeros(len(prior), np.float32)
    for w in range(len(ids)):
        padded[w] = counts[w]
    for k in range(len(prior)):
        proportions[k] = prior[k] > 0
    _improve_proportions(table, ids, padded, proportions, _RANKING_PASSES)
    ranked = np.zeros(_CANDIDATES + 1, np.int64)
    for k in range(len(prior)):  # an insertion sort of the best
        if prior[k] > 0:
            place, held = held, min(held + 1, _CANDIDATES)
            while place and proportions[ranked[place - 1]] < proportions[k]:
                ranked[place] = ranked[place - 1]
                place -= 1
            ranked[place] = k
    rows, scale = np.ones((held, length), np.float32), np.zeros(length, np.float32)
    for w, word in enumerate(ids):
        for c in range(held):
            rows[c, w] = table[np.uint64(word), np.uint64(ranked[c])]
    used, shrunk = np.zeros(held, np.float32), np.zeros(held, np.float32)
    for c in range(held):
        used[c] = proportions[ranked[c]]
    for _ in range(_PASSES):
        for c in range(held):
            shrunk[c] = prior[ranked[c]] + used[c] * used[c] / (used[c] + shrinkage)
        _allocate_words(rows, padded, shrunk, scale, used)
    for c in range(held):
        weights[ranked[c]], totals[ranked[c]] = shrunk[c], used[c]
    for w in range(len(ids)):
        scales[w] = scale[w]


@njit(parallel=True, cache=True)
def fit_documents(
    table: Single, prior: Single, shrinkage: float, offsets: Indices, ids: Indices, counts: Single,
    weights: Single, totals: Single, scales: Single,
) -> None:  # fmt: skip
    """Fills in u, N and s. A topic whose prior is 0 is out of use."""
    next_task = np.zeros(1, np.int64)
    for _ in prange(len(weights)):
        while True:
            document = take_task(next_task)
            if document >= len(weights):
                break
            start, end = offsets[document], offsets[document + 1]
            _fit_document(
                table, prior, shrinkage, ids[start:end], counts[start:end],
                weights[document], totals[document], scales[start:end],
            )  # fmt: skip


@njit(cache=True)
def _receive(
    first: int, last: int, offsets: Indices, ids: Indices, weights: Single, scales: Single
) -> Single:
    """Σ_d u_dk s_dw for a range of words. Each document's words are in order."""
    width = weights.shape[1]
    received = np.zeros((last - first) * width, np.float32)
    for document in range(len(weights)):
        entry, beyond = offsets[document], offsets[document + 1]
        while entry < beyond:
            middle = (entry + beyond) // 2
            entry, beyond = (middle + 1, beyond) if ids[middle] < first else (entry, middle)
        while entry < offsets[document + 1] and ids[entry] < last:
            row = (ids[entry] - first) * width
            for k in range(0, width, WIDTH):
                weight = load(weights, document * width + k)
                store(received, row + k, fma(weight, scales[entry], load(received, row + k)))
            entry += 1
    return received


@njit(parallel=True, cache=True)
def blend(
    counts: Single, table: Single, keep: float, gain: float, smoothing: Single, inverses: Single,
    offsets: Indices, ids: Indices, weights: Single, scales: Single,
) -> None:  # fmt: skip
    """counts ← keep·counts + gain·Σ_d u φ s, and table ← (counts + smoothing)·inverses."""
    words, width = counts.shape
    next_task = np.zeros(1, np.int64)
    for _ in prange(_WORD_RANGES):
        while True:
            part = take_task(next_task)
            if part >= _WORD_RANGES:
                break
            first, last = part * words // _WORD_RANGES, (part + 1) * words // _WORD_RANGES
            received = _receive(first, last, offsets, ids, weights, scales)
            for word in range(first, last):
                row = word * width
                for k in range(0, width, WIDTH):
                    gained = load(received, row - first * width + k) * load(table, row + k)
                    # The floor keeps clear of subnormal numbers.
                    blended = lanes.maximum(fma(gained, gain, load(counts, row + k) * keep), 1e-20)
                    store(counts, row + k, blended)
                    store(table, row + k, (blended + smoothing[word]) * load(inverses, k))
