"""Square patches of a height × width × channels picture, named by their top-left corners."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

SIDE = 8

Corners = NDArray[np.int64]


def _starts(length: int, stride: int) -> Corners:
    last = length - SIDE
    return np.unique(np.append(np.arange(0, last, stride), last))


def grid_corners(shape: tuple[int, ...], stride: int = 1) -> Corners:
    """Corners in reading order. The last row and column are always there, to cover every pixel."""
    rows, columns = np.meshgrid(_starts(shape[0], stride), _starts(shape[1], stride), indexing="ij")
    return np.column_stack([rows.ravel(), columns.ravel()])


def extract_patches(picture: NDArray, corners: Corners) -> NDArray[np.float32]:
    windows = sliding_window_view(picture, (SIDE, SIDE, picture.shape[2]))
    patches = windows[corners[:, 0], corners[:, 1], 0]
    return patches.reshape(len(corners), -1).astype(np.float32, copy=False)


def spread(values: NDArray | float, corners: Corners, shape: tuple[int, ...]) -> NDArray:
    """At each pixel, the sum of one value per patch over the patches that cover it."""
    summed = np.zeros(shape[:2], np.float32)
    summed[corners[:, 0], corners[:, 1]] = values
    for _ in range(2):
        for shift in (1, 2, 4):  # three doublings make a box of 8
            summed[shift:] += summed[:-shift].copy()
        summed = summed.T
    return summed[:, :, None]


def contrast(patches: NDArray) -> NDArray[np.float32]:
    """Sorted by this, patches that need few atoms lie together, and the sampler skips more."""
    return np.einsum("np,np->n", patches, patches) - patches.sum(axis=1) ** 2 / patches.shape[1]


def introduction_rounds(picture: NDArray) -> tuple[Corners, Corners, Corners]:
    """Zhou et al.'s schedule: each round adds one offset of the stride-8 grid.

    Returns the corners in order of introduction, the number present after each round, and for each
    patch the earlier patch, one pixel away, whose code it starts from.
    """
    corners = grid_corners(picture.shape)
    round_of = corners[:, 0] % SIDE * SIDE + corners[:, 1] % SIDE
    order = np.lexsort([contrast(extract_patches(picture, corners)), round_of])
    position = np.argsort(order)
    neighbour = np.arange(len(corners))
    left = corners[:, 1] % SIDE > 0
    neighbour[left] -= 1
    neighbour[~left & (round_of > 0)] -= picture.shape[1] - SIDE + 1
    ends = np.unique(np.cumsum(np.bincount(round_of)))
    return corners[order], ends, position[neighbour[order]]
