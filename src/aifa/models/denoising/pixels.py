"""Which pixels carry noise. The others teach the model that there is none, and are left alone."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from aifa.numerics.patches import SIDE

Mask = NDArray[np.bool_]

# Noise of one grey level makes a constant square or line of this size less than once in 10^9.
_SQUARE, _LINE, _SHORTEST_BORDER = 5, 24, 16
_USUAL_FILLS = (-999, -9999, -32767, -32768, -99999, -999999, 9999, 32767, 65535, 99999)
_HUGE = 1e30
# A patch is learned from if half of it carries noise. A stricter rule leaves the dictionary
# without the edges of bright and dark objects, and the result is worse.
_HALF = SIDE * SIDE // 2
_FEWEST, _PLENTY = 100, 4096


def _slide(mask: Mask, height: int, width: int, join: Callable[..., Mask]) -> Mask:
    """`join` over every window of that size, by doubling."""
    for length in (height, width):
        done = 1
        while done < length:
            step = min(done, length - done)
            mask, done = join(mask[:-step], mask[step:]), done + step
        mask = mask.T
    return mask


def _constant_windows(plane: NDArray, height: int, width: int) -> Mask:
    """The pixels of every constant window of that size."""
    found = np.ones((plane.shape[0] - height + 1, plane.shape[1] - width + 1), bool)
    if width > 1:
        found &= _slide(plane[:, 1:] == plane[:, :-1], height, width - 1, np.logical_and)
    if height > 1:
        found &= _slide(plane[1:] == plane[:-1], height - 1, width, np.logical_and)
    if not found.any():
        return np.zeros(plane.shape, bool)
    return _slide(
        np.pad(found, [(height - 1,) * 2, (width - 1,) * 2]), height, width, np.logical_or
    )


def constant_regions(plane: NDArray) -> Mask:
    """Clipped or painted areas, borders, scale bars and grid lines."""
    found = _constant_windows(plane, _SQUARE, _SQUARE)
    height, width = (min(side, _LINE) for side in plane.shape)
    for window in ((height, 1), (1, width)):
        if max(window) >= _SHORTEST_BORDER:
            found |= _constant_windows(plane, *window)
    return found


def _usual_step(values: NDArray) -> float:
    distinct = np.unique(np.r_[values[:: 1 + len(values) // 100_000], values.min(), values.max()])
    return float(np.median(np.diff(distinct.astype(float))))


def no_data(plane: NDArray, declared: float | None) -> Mask:
    """NaN, the declared value, and fill values: repeated extremes that stand far from the rest."""
    found = np.zeros(plane.shape, bool)
    if plane.dtype.kind == "f":
        with np.errstate(over="ignore"):
            found = ~np.isfinite(plane) | ((abs(plane) >= _HUGE) & (plane.itemsize > 2))
            found |= declared is not None and plane == plane.dtype.type(declared)
    elif declared is not None:
        found = plane == declared
    for extreme in (np.min, np.max, np.min) if plane.itemsize > 1 else ():
        values = plane[~found]
        value = extreme(values) if values.size else 0
        rest = values[values != value]
        if not rest.size:
            break
        span, gap = float(rest.max()) - float(rest.min()), abs(float(extreme(rest)) - float(value))
        # Sparse photon counts, and their square roots, have wide gaps between all their values.
        apart = span > 0 and gap > span / 4 and gap > 16 * _usual_step(rest)
        if apart and (float(value) in _USUAL_FILLS or values.size - rest.size > 3):
            found |= plane == value
    return found


def _per_patch(mask: Mask | np.bool_) -> NDArray[np.uint8]:
    counts = np.asarray(mask, np.uint8)
    for _ in range(2):
        for step in (1, 2, 4):  # three doublings make a box of 8
            counts = counts[:-step] + counts[step:]
        counts = counts.T
    return counts


def patches_without(mask: Mask) -> Mask:
    return _per_patch(mask) == 0


class Sample(NamedTuple):
    """The patches to learn from, by their corners."""

    usable: Mask
    varying: Mask  # those outside constant regions, clipped or not
    holed: bool  # they hold pixels without data, for lack of others


def learnable(values: NDArray, missing: Mask, constant: Mask) -> Sample:
    """All are height × width × channels."""
    channels = values.shape[2]
    holes = _per_patch(missing.any(axis=2))
    silent = np.zeros(holes.shape, np.uint16)
    for channel in range(channels):
        plane = values[:, :, channel]
        known = plane[~missing[:, :, channel]]
        clipped = (plane == known.min()) | (plane == known.max())
        silent += _per_patch(clipped | constant[:, :, channel])
    varying = (_per_patch(constant.any(axis=2)) == 0) & (holes <= _HALF)
    usable = (silent <= _HALF * channels) & (holes <= _HALF)
    if usable.sum() < _FEWEST:
        usable |= varying
    holed = bool((usable & (holes == 0)).sum() < min(_PLENTY, usable.sum() / 4))
    if not holed:
        usable, varying = usable & (holes == 0), varying & (holes == 0)
    return Sample(usable, varying, holed)


def fill(plane: NDArray[np.float32], missing: Mask) -> None:
    """Puts the mean of the other pixels nearby in the missing ones, so that they show no edge."""
    weights, left = (~missing).astype(np.float32), missing.copy()
    plane[missing] = 0
    known, mean = plane.copy(), plane.sum(dtype=float) / weights.sum(dtype=float)
    for side in (5, 2 * SIDE + 1):
        near = ndimage.uniform_filter(weights, side)
        reached = left & (near > 0.5 / side**2)
        plane[reached] = ndimage.uniform_filter(known, side)[reached] / near[reached]
        left &= ~reached
    plane[left] = mean
