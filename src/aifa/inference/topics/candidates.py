"""The few topics that a document's step works with, and the order in which its sticks take them.

Arrays over a document's words are *chunked*: chunks × rows × 32 words, so that a pass over them
reads memory in order. The last chunk is padded with words whose count is 0.
"""

import numpy as np
from numba import njit

from aifa.inference.topics.packing import OFFSET, PAIR, UNIT, UPPER_HALF
from aifa.inference.topics.state import FIRST_PASSES, FLOOR, RANKING_PASSES, Indices, Packed, Single
from aifa.numerics import lane_math, lanes
from aifa.numerics.lanes import WIDTH, bits_as_floats, fma, load, store

# How many words, and how many chunks, stay in the first cache between two passes over them.
_WORDS_AT_ONCE, _CHUNKS_AT_ONCE = 16, 4
# Sums start here, which keeps them clear of subnormal numbers.
_TINY = 1e-36


@njit(cache=True, error_model="numpy")
def _improve_proportions(table: Packed, rows: Indices, counts: Single, proportions: Single) -> None:
    """A pass of EM for a mixture of all topics. `rows` are the words' offsets in the table."""
    width, last = table.shape[1], len(rows) - 1
    gains = np.full(len(proportions), _TINY, np.float32)
    scales = np.empty(_WORDS_AT_ONCE, np.float32)
    for first in range(0, len(rows), _WORDS_AT_ONCE):
        for w in range(0, _WORDS_AT_ONCE, 2):
            one, two = rows[np.uint64(first + w)], rows[np.uint64(first + w + 1)]
            later = np.uint64(min(first + w + 8, last - 1))
            mixed_one = mixed_two = lanes.full(1.0)
            for k in range(0, width, WIDTH):
                lanes.prefetch(table, rows[later] + k)
                lanes.prefetch(table, rows[later + np.uint64(1)] + k)
                a, b, weights = load(table, one + k), load(table, two + k), load(proportions, 2 * k)
                mixed_one = fma(bits_as_floats(a << 16), weights, mixed_one)
                mixed_two = fma(bits_as_floats(b << 16), weights, mixed_two)
                weights = load(proportions, 2 * k + WIDTH)
                mixed_one = fma(bits_as_floats(a), weights, mixed_one)
                mixed_two = fma(bits_as_floats(b), weights, mixed_two)
            scales[w] = counts[np.uint64(first + w)] / lanes.total(mixed_one)
            scales[w + 1] = counts[np.uint64(first + w + 1)] / lanes.total(mixed_two)
        for k in range(0, width, WIDTH):
            lower, upper = load(gains, 2 * k), load(gains, 2 * k + WIDTH)
            for w in range(_WORDS_AT_ONCE):
                pair = load(table, rows[np.uint64(first + w)] + k)
                lower = fma(bits_as_floats(pair << 16), scales[w], lower)
                upper = fma(bits_as_floats(pair), scales[w], upper)
            store(gains, 2 * k, lower)
            store(gains, 2 * k + WIDTH, upper)
    for k in range(0, len(gains), WIDTH):
        store(proportions, k, lanes.maximum(load(proportions, k) * load(gains, k), 1e-12))


@njit(cache=True)
def _largest(values: Single, count: int) -> Indices:
    """The places of the largest values, in falling order. The first wins a tie."""
    places, held = np.zeros(count + 1, np.int64), 0
    kept = np.zeros(count + 1, np.float32)
    for k, value in enumerate(values):
        place, held = held, min(held + 1, count)
        while place and kept[np.uint64(place - 1)] < value:
            to, source = np.uint64(place), np.uint64(place - 1)
            places[to], kept[to] = places[source], kept[source]
            place -= 1
        places[place], kept[place] = k, value
    return places[:count]


@njit(cache=True, error_model="numpy")
def choose(
    table: Packed, atoms: int, rows: Indices, counts: Single, candidates: int
) -> tuple[Indices, Single]:
    """The topics that the document uses most after a few passes, and their expected counts."""
    proportions = np.zeros(2 * table.shape[1], np.float32)
    proportions[:atoms] = 1
    for _ in range(FIRST_PASSES):
        _improve_proportions(table, rows, counts, proportions)
    proportions[atoms:] = 0
    chosen = _largest(proportions, candidates)
    return chosen, proportions[chosen]


@njit(cache=True, error_model="numpy")
def gather_logs(table: Packed, rows: Indices, chosen: Indices) -> tuple[Single, Single]:
    """E log β of the chosen topics: words × topics, and chunked with a row for each topic."""
    count, flat = len(chosen), table.reshape(-1)
    columns = (chosen // PAIR * WIDTH + chosen % WIDTH).astype(np.uint64)
    shifts = (16 - chosen % PAIR // WIDTH * 16).astype(np.uint32)
    by_word = np.empty((len(rows), count), np.float32)
    by_topic = np.empty((len(rows) // WIDTH, count, WIDTH), np.float32)
    across, along = np.empty((WIDTH, count), np.uint32), np.empty((count, WIDTH), np.uint32)
    for first in range(0, len(rows), WIDTH):
        for w in range(WIDTH):
            row = np.uint64(rows[np.uint64(first + w)])
            for c in range(np.uint64(count)):
                across[w, c] = along[c, w] = flat[row + columns[c]]
        for at in range(0, count * WIDTH, WIDTH):
            entries = (load(across, at) << load(shifts, at % count)) & UPPER_HALF
            store(by_word, first * count + at, fma(lanes.to_floats(entries), UNIT, OFFSET))
            entries = (load(along, at) << shifts[at // WIDTH]) & UPPER_HALF
            store(by_topic, first * count + at, fma(lanes.to_floats(entries), UNIT, OFFSET))
    return by_word, by_topic


@njit(cache=True, error_model="numpy")
def allocate_words(
    chunked: Single, counts: Single, weights: Single, scales: Single, sums: Single
) -> None:
    """Divide each word's count among the rows in proportion to weight × entry, and sum each row.

    The number of rows must be even.
    """
    chunks, count, _ = chunked.shape
    for row in range(count):
        sums[row] = 0
    for first in range(0, chunks, _CHUNKS_AT_ONCE):
        stop = min(first + _CHUNKS_AT_ONCE, chunks)
        for chunk in range(first, stop):
            even = odd = lanes.full(0.0)
            for row in range(0, count, 2):
                at = (chunk * count + row) * WIDTH
                even = fma(load(chunked, at), weights[np.uint64(row)], even)
                odd = fma(load(chunked, at + WIDTH), weights[np.uint64(row + 1)], odd)
            store(scales, chunk * WIDTH, load(counts, chunk * WIDTH) / (even + odd))
        for row in range(0, count, 2):
            even = odd = lanes.full(0.0)
            for chunk in range(first, stop):
                at, scale = (chunk * count + row) * WIDTH, load(scales, chunk * WIDTH)
                even = fma(load(chunked, at), scale, even)
                odd = fma(load(chunked, at + WIDTH), scale, odd)
            sums[np.uint64(row)] += lanes.total(even)
            sums[np.uint64(row + 1)] += lanes.total(odd)
    for row in range(count):
        sums[row] = max(weights[row] * sums[row], 1e-12)


@njit(cache=True, error_model="numpy")
def rank(by_topic: Single, counts: Single, proportions: Single, atoms: int) -> Indices:
    """More EM over the first 32 candidates. Updates `proportions`, and returns their new order."""
    chunks, count, _ = by_topic.shape
    best = np.empty((chunks, WIDTH, WIDTH), np.float32)
    for chunk in range(chunks):
        for c in range(WIDTH):
            logs = lanes.maximum(load(by_topic, (chunk * count + c) * WIDTH), FLOOR)
            store(best, (chunk * WIDTH + c) * WIDTH, lane_math.exp(logs))
    scales, weights = np.empty_like(counts), np.empty(WIDTH, np.float32)
    for _ in range(RANKING_PASSES):
        store(weights, 0, load(proportions, 0))
        allocate_words(best, counts, weights, scales, proportions)
    proportions[atoms:] = 0
    order = np.arange(count)
    for place, c in enumerate(_largest(proportions[:WIDTH], WIDTH)):
        order[place] = c
    return order
