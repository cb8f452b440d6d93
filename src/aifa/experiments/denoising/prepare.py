"""A clean square picture and its noisy copy."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from skimage.transform import resize_local_mean

from aifa.data.storage import ArrayLikes
from aifa.exceptions import InputError
from aifa.notices import notices
from aifa.readers.images import read_picture


def square_grey(source: Path, side: int) -> NDArray[np.float32]:
    """The central square in grey, reduced by local means."""
    grey = read_picture(source).grey()
    if grey.min() < 0 or grey.max() > 1 + 1e-6:
        raise InputError(f"{source}: the experiment needs float pixels between 0 and 1")
    extent = min(grey.shape)
    if extent < side:
        raise InputError(f"{source}: {extent} pixels across is less than denoising.side, {side}")
    notices.warning(f"{source.name}: central {extent}² pixels in grey, reduced to {side}²")
    top, left = ((length - extent) // 2 for length in grey.shape)
    square = grey[top : top + extent, left : left + extent]
    return resize_local_mean(square, (side, side)).astype(np.float32)


def add_noise(clean: NDArray, noise: float, seed: int) -> NDArray[np.float32]:
    """`noise` is in grey levels out of 255. The result is not clipped."""
    drawn = np.random.default_rng(seed).normal(0, noise / 255, clean.shape)
    return (clean + drawn).astype(np.float32)


def prepare(source: Path, image: str, side: int, noise: float, seed: int) -> dict[str, ArrayLikes]:
    clean = square_grey(source, side)
    noisy = add_noise(clean, noise, seed)
    return {"picture": {"image": image, "clean": clean, "noisy": noisy, "noise": noise}}
