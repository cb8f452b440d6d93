"""E log β in 16 bits an entry, so that the rows of a document's words fit in the second cache.

An entry is a logarithm in fixed point, placed where a float32 has its exponent and first digits.
Read as an integer it gives the logarithm to within 0.003. Read as a float it gives the exponential,
times a constant, to within 7%, which is enough to rank topics. Each word's largest logarithm is 0,
and any below −131 counts as −131.

Topics k and k + 32 of each 64 share a 32-bit integer, whose lower half is the first.
"""

import math

import numpy as np
from numba import njit, prange
from numpy.typing import NDArray

from aifa.inference.topics.state import Packed, Single
from aifa.numerics import lane_math, lanes
from aifa.numerics.lanes import WIDTH, LanesType, fma, load, store

PAIR = 2 * WIDTH
UPPER_HALF = 0xFFFF0000
# A logarithm is UNIT · entry + OFFSET. The largest entry is 2⁶⁴ as a float, which leaves sums room.
UNIT, OFFSET = math.log(2) / 2**23, -(127 + 64) * math.log(2)
_LEAST_ENTRY = 2.0**23


@njit(forceinline=True)
def digamma(x: LanesType) -> LanesType:
    inverse, product = 1.0 / (x + 4.0), x * (x + 3.0)
    series = fma(fma(inverse * inverse, -1 / 120, 1 / 12), inverse, 0.5) * inverse
    # 1/x + 1/(x + 1) + 1/(x + 2) + 1/(x + 3), in two divisions.
    steps = fma(x, 2.0, 3.0) * (1.0 / product + 1.0 / (product + 2.0))
    return lane_math.log(x + 4.0) - series - steps


@njit(forceinline=True)
def _entries(logs: LanesType) -> LanesType:
    rounded = lanes.maximum(fma(logs, 1 / UNIT, 2**15 - OFFSET / UNIT), _LEAST_ENTRY)
    return lanes.to_words(rounded) & UPPER_HALF


@njit(parallel=True, cache=True)
def fill_table(counts: Single, prior: float, log_totals: Single, table: Packed) -> None:
    width, packed_width = counts.shape[1], table.shape[1]
    for word in prange(len(counts)):
        logs, top = np.full(2 * packed_width, -1e4, np.float32), lanes.full(-1e30)
        for k in range(0, width, WIDTH):
            expected = digamma(load(counts, np.int64(word) * width + k) + prior)
            store(logs, k, expected - load(log_totals, k))
            top = lanes.maximum(top, load(logs, k))
        largest = lanes.largest(top)
        for k in range(0, packed_width, WIDTH):
            lower, upper = load(logs, 2 * k) - largest, load(logs, 2 * k + WIDTH) - largest
            store(table, np.int64(word) * packed_width + k, _entries(lower) >> 16 | _entries(upper))


def unpack(table: Packed) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """The logarithms, and the rough exponentials as the kernel reads them. Both are V × K."""
    pairs = table.reshape(len(table), -1, 1, WIDTH)
    entries = np.concatenate([pairs << 16, pairs], axis=2).reshape(len(table), -1)
    return ((entries & UPPER_HALF) * UNIT + OFFSET).astype(np.float32), entries.view(np.float32)
