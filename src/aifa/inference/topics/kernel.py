"""The per-document step. Stick t of a document points at topic k with probability ζ_tk, and word
w uses stick t with probability φ_tw:

    ζ_tk ∝ exp(E log π_k + Σ_w n_w φ_tw E log β_kw),   φ_tw ∝ exp(E log σ_t + Σ_k ζ_tk E log β_kw).

A few EM passes rank the topics, and the sticks start at the best. The rounds that follow see only
the candidates; the last update of ζ sees every topic again. While ζ is fixed, φ and the sticks σ
need no exponential over the words. Documents are independent, so threads change nothing.
"""

import math

import numpy as np
from numba import njit, prange
from numpy.typing import NDArray

from aifa.inference.topics.state import (
    FIRST_PASSES,
    INNER_PASSES,
    RANKING_PASSES,
    ROUNDS,
    Single,
)
from aifa.numerics import lane_math, lanes
from aifa.numerics.lanes import WIDTH, fma, load, store
from aifa.numerics.work_queue import take_task

Indices = NDArray[np.int64]
# The fields of `state.Tables`, as a plain tuple.
TableTuple = tuple[Single, Single, Single, int]

_GROUP = 4
# Words whose rows are worked on together, which keeps them in the first cache.
_STRETCH, _AHEAD = 16, 4
# Exponentials stop here, so that products of two stay clear of subnormal numbers.
FLOOR = -40.0
_NEGLIGIBLE = 1e-7


@njit(cache=True, error_model="numpy")
def _digamma(x: float) -> float:
    shifted = x + 4
    series = math.log(shifted) - (0.5 + (1 / 12 - 1 / (120 * shifted**2)) / shifted) / shifted
    return series - 1 / x - 1 / (x + 1) - 1 / (x + 2) - 1 / (x + 3)


@njit(cache=True, error_model="numpy")
def improve_proportions(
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
def allocate_words(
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
def _rank_topics(words: Single, atoms: int, ids: Indices, padded: Single) -> tuple[Indices, Single]:
    """The topics from the most used on, and their expected counts."""
    proportions = np.zeros(words.shape[1], np.float32)
    proportions[:atoms] = 1
    improve_proportions(words, ids, padded, proportions, FIRST_PASSES)
    proportions[atoms:] = 0
    order = np.argsort(-proportions, kind="mergesort")
    best, proportions = np.ones((WIDTH, len(padded)), np.float32), proportions[order]
    for w, word in enumerate(ids):
        for c in range(WIDTH):
            best[c, w] = words[np.uint64(word), np.uint64(order[c])]
    for _ in range(RANKING_PASSES):
        allocate_words(
            best, padded, proportions[:WIDTH].copy(), np.empty_like(padded), proportions[:WIDTH]
        )
    proportions[atoms:] = 0
    inner = np.argsort(-proportions[:WIDTH], kind="mergesort")
    ranked, used = order[inner], proportions[inner]
    for c in range(WIDTH):  # assigning to a slice takes Numba seconds to compile
        order[c], proportions[c] = ranked[c], used[c]
    return order, proportions


@njit(cache=True, error_model="numpy")
def _update_topics(
    table: Single, rows: Indices, tokens: Single, prior: Single, topics: Single
) -> None:
    """ζ over the table's columns. Four sticks share each pass over the words."""
    width, last = table.shape[1], len(topics) - 1
    for t in range(len(topics)):
        for k in range(0, width, WIDTH):
            store(topics, t * width + k, load(prior, k))
    stretch = _STRETCH * max(2, 256 // width)
    for first in range(0, len(rows), stretch):
        stop = min(first + stretch, len(rows))
        for k in range(0, width, WIDTH):
            for w in range(stop, min(stop + stretch, len(rows))):
                lanes.prefetch(table, rows[np.uint64(w)] * width + k)
            for t in range(0, len(topics), _GROUP):
                b, c, d = min(t + 1, last), min(t + 2, last), min(t + 3, last)
                s0, s1 = load(topics, t * width + k), load(topics, b * width + k)
                s2, s3 = load(topics, c * width + k), load(topics, d * width + k)
                for w in range(np.uint64(first), np.uint64(stop)):
                    logs = load(table, rows[w] * width + k)
                    s0, s1 = fma(logs, tokens[t, w], s0), fma(logs, tokens[b, w], s1)
                    s2, s3 = fma(logs, tokens[c, w], s2), fma(logs, tokens[d, w], s3)
                store(topics, d * width + k, s3)
                store(topics, c * width + k, s2)
                store(topics, b * width + k, s1)
                store(topics, t * width + k, s0)
    for start in range(0, topics.size, width):
        top, total = load(topics, start), lanes.full(0.0)
        for at in range(start, start + width, WIDTH):
            top = lanes.maximum(top, load(topics, at))
        largest = lanes.largest(top)
        for at in range(start, start + width, WIDTH):
            excess = load(topics, at) - largest
            odds = lanes.where(excess < FLOOR, 0.0, lane_math.exp(excess))
            store(topics, at, odds)
            total = total + odds
        scale = 1 / lanes.total(total)
        for at in range(start, start + width, WIDTH):
            store(topics, at, load(topics, at) * scale)


@njit(cache=True, error_model="numpy")
def _stick_affinities(topics: Single, by_topic: Single, affinities: Single) -> None:
    """exp(Σ_k ζ_tk E log β_kw), over its largest across the sticks."""
    length = by_topic.shape[1]
    affinities[:] = 0
    for t in range(len(topics)):
        for c in range(len(by_topic)):
            if topics[t, c] > _NEGLIGIBLE:
                for w in range(0, length, WIDTH):
                    at = t * length + w
                    store(
                        affinities,
                        at,
                        fma(load(by_topic, c * length + w), topics[t, c], load(affinities, at)),
                    )
    for w in range(0, length, WIDTH):
        top = load(affinities, w)
        for at in range(w, affinities.size, length):
            top = lanes.maximum(top, load(affinities, at))
        for at in range(w, affinities.size, length):
            store(affinities, at, lane_math.exp(lanes.maximum(load(affinities, at) - top, FLOOR)))


@njit(cache=True, error_model="numpy")
def _update_words(
    affinities: Single, counts: Single, concentration: float, sticks: Single, tokens: Single
) -> None:
    """φ and the sticks in turn. Leaves n_w φ_tw in `tokens` and their sums in `sticks`."""
    count, length = affinities.shape
    weights, scales = np.empty(count, np.float32), np.empty(length, np.float32)
    for _ in range(INNER_PASSES):
        later, log_left = float(np.float64(sticks.sum())), 0.0
        for t in range(count - 1):
            later = max(later - sticks[t], 0.0)
            both = _digamma(1 + sticks[t] + concentration + later)
            weights[t] = math.exp(max(log_left + _digamma(1.0 + sticks[t]) - both, FLOOR))
            log_left += _digamma(concentration + later) - both
        weights[-1] = math.exp(max(log_left, FLOOR))
        allocate_words(affinities, counts, weights, scales, sticks)
    for t in range(count):
        for w in range(0, length, WIDTH):
            expected = load(affinities, t * length + w) * weights[t] * load(scales, w)
            store(tokens, t * length + w, lanes.where(expected < 1e-20, 0.0, expected))


@njit(cache=True, error_model="numpy")
def _fit_document(
    tables: TableTuple, ids: Indices, counts: Single, concentration: float, candidates: int,
    warm: bool, topics: Single, sticks: Single,
) -> Single:  # fmt: skip
    log_words, words, log_weights, atoms = tables
    count, length = len(sticks), -(-len(ids) // WIDTH) * WIDTH
    padded, rows = np.zeros(length, np.float32), np.arange(len(ids))
    for w in range(len(ids)):
        padded[w] = counts[w]
    if warm:
        order, chosen = np.arange(candidates), topics.copy()
    else:
        order, proportions = _rank_topics(words, atoms, ids, padded)
        chosen = np.zeros((count, candidates), np.float32)
        for t in range(count):
            chosen[t, t % atoms], sticks[t] = 1, proportions[t] if t < atoms else 0
    by_word = np.empty((len(ids), candidates), np.float32)
    by_topic = np.zeros((candidates, length), np.float32)
    for w, word in enumerate(ids):
        for k in range(0, log_words.shape[1], WIDTH):
            lanes.prefetch(log_words, ids[min(w + _AHEAD, len(ids) - 1)] * log_words.shape[1] + k)
        for c in range(candidates):
            by_word[w, c] = log_words[np.uint64(word), np.uint64(order[c])]
    for c in range(candidates):
        for w in range(len(ids)):
            by_topic[c, w] = by_word[w, c]
    affinities, tokens = (
        np.empty((count, length), np.float32),
        np.empty((count, length), np.float32),
    )
    for number in range(ROUNDS):
        if number:
            _update_topics(by_word, rows, tokens, log_weights[order[:candidates]], chosen)
        _stick_affinities(chosen, by_topic, affinities)
        _update_words(affinities, padded, concentration, sticks, tokens)
    _update_topics(log_words, ids, tokens, log_weights, topics)
    return tokens


@njit(parallel=True, cache=True)
def fit_documents(
    tables: TableTuple, offsets: Indices, ids: Indices, counts: Single, order: Indices,
    concentration: float, candidates: int, warm: bool,
    topics: Single, tokens: Single, sticks: Single,
) -> None:  # fmt: skip
    """With `warm`, `topics` and `sticks` hold the start, and every topic must be a candidate."""
    next_task = np.zeros(1, np.int64)
    for _ in prange(len(order)):
        while True:
            place = take_task(next_task)
            if place >= len(order):
                break
            document = order[place]
            start, end = offsets[document], offsets[document + 1]
            fitted = _fit_document(
                tables, ids[start:end], counts[start:end], concentration, candidates, warm,
                topics[document], sticks[document],
            )  # fmt: skip
            for t in range(len(fitted)):
                source, target = fitted[t], tokens[t, start:end]
                for w in range(end - start):
                    target[w] = source[w]
