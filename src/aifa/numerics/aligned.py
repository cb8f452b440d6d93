"""Arrays that start on a cache line, so that no vector load straddles two."""

import math

import numpy as np
from numpy.typing import NDArray

_LINE_BYTES = 64


def round_up(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple


def aligned_zeros(shape: tuple[int, ...]) -> NDArray[np.float32]:
    size = math.prod(shape)
    buffer = np.zeros(size + _LINE_BYTES // 4, np.float32)
    start = -buffer.ctypes.data % _LINE_BYTES // 4
    return buffer[start : start + size].reshape(shape)
