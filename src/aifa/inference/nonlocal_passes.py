"""Improves a denoised picture by writing each patch as a combination of the 32 most like it.

The scheme is Herbreteau and Kervrann's LIChI, with the dictionary's output as its first estimate x.
A pass holds z, a copy of the noisy y in which a part t of the noise is left. For a group with the
columns X and Z, less Z's mean, the best linear combination if X were the truth gives

    E = Z (I − λ (XᵀX + λI)⁻¹),   λ ∝ (tσ)².

The E are averaged into the next x, and the next z keeps a smaller part of Z − E. No result depends
on the number of threads.
"""

import math

import numpy as np
from numba import njit, prange
from numpy.typing import NDArray
from scipy import fft

from aifa.inference.dictionary.state import Single
from aifa.inference.progress import Progress
from aifa.numerics import lanes
from aifa.numerics.lanes import WIDTH, fma, load, store

Indices = NDArray[np.int32]

_SIDE, _AREA, _PASSES = 6, 36, 4
_RIDGE, _FIRST_KEPT = 0.75, 0.75
# Groups from bands of this height that are not neighbours share no pixel.
_BAND = WIDTH + _SIDE
# Above this many pixels, the groups' first patches do not overlap.
_DENSE_PIXELS = 300_000


@njit(cache=True, error_model="numpy")
def _find_group(guide: Single, height: int, width: int, row: int, column: int, to: Indices) -> None:
    """The nearest patches in a window, as offsets in a plane. The patch itself is one of them."""
    rows, columns = min(WIDTH, height - _SIDE + 1), min(WIDTH, width - _SIDE + 1)
    top = min(max(row - WIDTH // 2, 0), height - _SIDE + 1 - rows)
    left = min(max(column - WIDTH // 2, 0), width - _SIDE + 1 - columns)
    found, best = np.empty(WIDTH, np.float32), np.full(WIDTH, np.inf, np.float32)
    own = row * width + column
    best[0] = -1
    for place in range(WIDTH):
        to[place] = own
    for turn in range(rows):  # from the patch's own row, where the best are
        corner, distance = (top + (row - top + turn) % rows) * width + left, lanes.full(0.0)
        for plane in range(0, len(guide) - WIDTH, height * width):
            for line in range(plane, plane + _SIDE * width, width):
                for pixel in range(line, line + _SIDE):
                    gap = load(guide, corner + pixel) - guide[np.uint64(own + pixel)]
                    distance = fma(gap, gap, distance)
        store(found, 0, distance)
        nearer = (distance < best[WIDTH - 1]) & ((1 << columns) - 1)
        while nearer:
            lane, nearer = lanes.lowest_lane(nearer), nearer & (nearer - 1)
            if found[lane] < best[WIDTH - 1] and corner + lane != own:
                place = WIDTH - 1
                while best[place - 1] > found[lane]:
                    best[place], to[place] = best[place - 1], to[place - 1]
                    place -= 1
                best[place], to[place] = found[lane], corner + lane


@njit(parallel=True, cache=True)
def _find_groups(
    guide: Single, height: int, width: int, rows: Indices, columns: Indices, groups: Indices
) -> None:
    for r in prange(len(rows)):
        for c in range(len(columns)):
            _find_group(guide, height, width, rows[r], columns[c], groups[r, c])


@njit(cache=True, error_model="numpy")
def _combination(first: Single, ridge: float, full_ridge: float, into: Single) -> None:
    """I − λ (XᵀX + λI)⁻¹ by Gauss–Jordan, or I where single precision cannot see the noise."""
    largest = 0.0
    for a in range(WIDTH):
        row = lanes.full(0.0)
        for pixel in range(_AREA):
            row = fma(load(first, pixel * WIDTH), first[pixel, a], row)
        store(into, a * WIDTH, row)
        largest = max(largest, into[a, a])
    ridge = max(ridge, 1e-5 * largest)
    for a in range(WIDTH):
        into[a, a] += ridge
    for a in range(WIDTH):
        inverse, into[a, a] = 1 / into[a, a], 1
        pivot = load(into, a * WIDTH) * inverse
        for b in range(WIDTH):
            store(
                into,
                b * WIDTH,
                fma(pivot, -into[b, a], lanes.where(1 << a, 0.0, load(into, b * WIDTH))),
            )
        store(into, a * WIDTH, pivot)
    for a in range(WIDTH):
        store(into, a * WIDTH, load(into, a * WIDTH) * (-ridge if ridge <= full_ridge else 0.0))
        into[a, a] += 1


@njit(cache=True, error_model="numpy")
def _filter_row(
    y: Single, x: Single, z: Single, width: int, kept: float, groups: Indices, sums: Single
) -> None:
    """The planes are flat, and in units of σ. `sums` gets a pixel's weight, next x and next z."""
    first, noisy = np.empty((_AREA, WIDTH), np.float32), np.empty((_AREA, WIDTH), np.float32)
    combination = np.empty((WIDTH, WIDTH), np.float32)
    weights, cleaned = np.empty(WIDTH, np.float32), np.empty((_AREA, WIDTH), np.float32)
    for group in groups:
        level, removed, squares = 0.0, 0.0, 0.0
        for member in range(WIDTH):
            for pixel in range(_AREA):
                at = np.uint64(group[member] + pixel // _SIDE * width + pixel % _SIDE)
                first[pixel, member], noisy[pixel, member], gap = x[at], z[at], y[at] - z[at]
                level, removed, squares = level + z[at], removed + gap, squares + gap * gap
        mean, variance = level / first.size, squares / first.size - (removed / first.size) ** 2
        left = max(1 - math.sqrt(max(variance, 0.0)), kept + 1e-3)
        for pixel in range(_AREA):
            store(first, pixel * WIDTH, load(first, pixel * WIDTH) - mean)
            store(noisy, pixel * WIDTH, load(noisy, pixel * WIDTH) - mean)
        _combination(first, _RIDGE * _AREA * left * left, _RIDGE * _AREA * 1.001, combination)
        spread = lanes.full(0.0)
        for a in range(WIDTH):
            spread = fma(load(combination, a * WIDTH), load(combination, a * WIDTH), spread)
        store(weights, 0, lanes.full(1.0) / lanes.maximum(spread, 1 / WIDTH))
        for pixel in range(_AREA):
            total = lanes.full(0.0)
            for a in range(WIDTH):
                total = fma(load(combination, a * WIDTH), noisy[pixel, a], total)
            store(cleaned, pixel * WIDTH, total + mean)
        part = np.float32(kept / left)
        for member in range(WIDTH):
            for pixel in range(_AREA):
                at = np.uint64(group[member] + pixel // _SIDE * width + pixel % _SIDE)
                weight, value = weights[member], cleaned[pixel, member]
                sums[at, 0] += weight
                sums[at, 1] += weight * value
                sums[at, 2] += weight * (value + part * (z[at] - value))


@njit(parallel=True, cache=True)
def _filter(
    y: Single, x: Single, z: Single, width: int, kept: float, bands: Indices, parity: int,
    groups: Indices, sums: Single,
) -> None:  # fmt: skip
    """`bands` holds the first row of groups of each band, and then their number."""
    for half in prange((len(bands) - parity) // 2):
        for row in range(bands[2 * half + parity], bands[2 * half + parity + 1]):
            _filter_row(y, x, z, width, kept, groups[row], sums)


def _starts(length: int, stride: int, shift: int) -> Indices:
    last = length - _SIDE
    return np.unique(np.r_[0, np.arange(shift % stride, last, stride), last]).astype(np.int32)


def _planes(picture: Single, colours: Single, centre: float) -> Single:
    return colours @ (picture - np.float32(centre)).reshape(-1, picture.shape[2]).T


def refine(noisy: Single, first: Single, noise: float, progress: Progress) -> Single:
    """The pictures are height × width × channels. One too small for a group is left at `first`."""
    height, width, channels = noisy.shape
    if min(WIDTH, height - _SIDE + 1) * min(WIDTH, width - _SIDE + 1) < WIDTH or not noise > 0:
        return first
    # Brightness and differences of colour: the second are smoother, and the noise stays white.
    colours, centre = (
        fft.dct(np.eye(channels, dtype=np.float32), axis=0, norm="ortho"),
        first.mean(),
    )
    y, x = (_planes(picture, colours / np.float32(noise), centre) for picture in (noisy, first))
    z, stride = y.copy(), 4 if height * width <= _DENSE_PIXELS else _SIDE
    for number in progress(range(1, _PASSES + 1), "grouping"):
        rows, columns = (_starts(length, stride, 2 * number - 1) for length in (height, width))
        groups = np.empty((len(rows), len(columns), WIDTH), np.int32)
        guide = np.zeros(x.size + WIDTH, np.float32)
        np.add(x.ravel(), z.ravel(), out=guide[:-WIDTH])
        _find_groups(guide, height, width, rows, columns, groups)
        del guide
        # A window is pushed inwards at an edge, so no band there is thin.
        edges = np.arange(_BAND, height - _BAND, _BAND)
        bands = np.r_[0, np.searchsorted(rows, edges), len(rows)].astype(np.int32)
        kept = _FIRST_KEPT * (1 - number / _PASSES)
        for planes in zip(y, x, z, strict=True):
            sums = np.zeros((height * width, 3), np.float32)
            for parity in range(2):
                _filter(*planes, width, kept, bands, parity, groups, sums)
            for place in (1, 2):
                np.divide(sums[:, place], sums[:, 0], out=planes[place])
    del y, z
    return (x.T @ (colours * np.float32(noise))).reshape(noisy.shape) + centre
