"""The passes over the V × K table of word counts. No sum's order depends on the threads."""

import numpy as np
from numba import njit, prange
from numpy.typing import NDArray

from aifa.inference.topics.state import Indices, Single
from aifa.numerics import lanes
from aifa.numerics.lanes import WIDTH, fma, load, store

_PARTS = 16
# A task adds up this many entries of the table, which fit in the second cache.
_ENTRIES_AT_ONCE = 2**16
# A stick that would send a topic fewer words than this may send it none.
_NEGLIGIBLE_WORDS = 2e-5
# One that has less of a word than this, and would spread it over many topics, sends none of it.
_NEGLIGIBLE_SHARE = 1e-5
_FEW_TOPICS = 6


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


@njit(cache=True)
def _receivers(topics: Single, sticks: Single) -> tuple[NDArray[np.uint32], Single, Indices]:
    """For each stick: the first few topics that it sends words to, their ζ, and how many in all."""
    shape, width = (sticks.size, _FEW_TOPICS), topics.shape[2]
    places, shares = np.empty(shape, np.uint32), np.empty(shape, np.float32)
    numbers, flat = np.zeros(sticks.size, np.int64), topics.reshape(-1)
    for stick, words in enumerate(sticks.reshape(-1)):
        for first in range(0, width, WIDTH):
            found = lanes.full(_NEGLIGIBLE_WORDS) < load(flat, stick * width + first) * words
            held = numbers[stick]
            numbers[stick] += lanes.count_lanes(found)
            for at in range(held, min(numbers[stick], _FEW_TOPICS)):
                places[stick, at] = k = first + lanes.lowest_lane(found)
                shares[stick, at] = flat[stick * width + k]
                found &= found - 1
    return places, shares, numbers


@njit(cache=True, error_model="numpy")
def _receive(
    low: int, starts: Indices, ends: Indices, ids: Indices, topics: Single, tokens: Single,
    places: NDArray[np.uint32], shares: Single, numbers: Indices, received: Single,
) -> None:  # fmt: skip
    """Σ_t ζ_tk n_w φ_tw for the words from `low` on. Most sticks add to a single column."""
    count, width, cells = topics.shape[1], received.shape[1], received.reshape(-1)
    for document in range(len(starts)):
        start, end = np.uint64(starts[document]), np.uint64(ends[document])
        ahead = starts[min(document + 2, len(starts) - 1)]
        for t in range(count):
            lanes.prefetch(tokens, t * tokens.shape[1] + ahead)
            stick = np.uint64(document * count + t)
            if numbers[stick] <= _FEW_TOPICS:
                for at in range(np.uint64(numbers[stick])):
                    column, share = places[stick, at] - low * width, shares[stick, at]
                    for entry in range(start, end):
                        cell = np.uint64(ids[entry] * width + column)
                        cells[cell] += share * tokens[np.uint64(t), entry]
                continue
            for entry in range(start, end):
                token = tokens[np.uint64(t), entry]
                if token > _NEGLIGIBLE_SHARE:
                    row, source = (ids[entry] - low) * width, np.int64(stick) * topics.shape[2]
                    for k in range(0, width, WIDTH):
                        added = fma(load(topics, source + k), token, load(cells, row + k))
                        store(cells, row + k, added)


@njit(parallel=True, cache=True, error_model="numpy")
def blend_counts(
    counts: Single, keep: float, gain: float, offsets: Indices, ids: Indices,
    topics: Single, tokens: Single, sticks: Single,
) -> None:  # fmt: skip
    """counts ← keep·counts + gain·Σ_t ζ_tk n_w φ_tw. Each document's words must be in order.

    A task owns a range of the words.
    """
    words, width = counts.shape
    places, shares, numbers = _receivers(topics, sticks)
    span = -(-_ENTRIES_AT_ONCE // width)
    parts = -(-words // span)
    bounds = np.zeros((parts + 1, len(sticks)), np.int64)
    for document in range(len(sticks)):
        entry = offsets[document]
        for part in range(parts + 1):
            while entry < offsets[document + 1] and ids[entry] < part * span:
                entry += 1
            bounds[part, document] = entry
    for task in prange(parts):
        low = np.int64(task) * span
        received = np.zeros((min(span, words - low), width), np.float32)
        _receive(
            low,
            bounds[task],
            bounds[task + 1],
            ids,
            topics,
            tokens,
            places,
            shares,
            numbers,
            received,
        )
        for at in range(0, received.size, WIDTH):
            blended = fma(load(received, at), gain, load(counts, low * width + at) * keep)
            store(counts, low * width + at, lanes.where(blended < 1e-20, 0.0, blended))
