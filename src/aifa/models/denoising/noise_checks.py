"""Signs that a picture's noise is not white, Gaussian and equally strong everywhere.

Texture also has fine detail, so a level is always taken from the quietest patches of a group.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.fft import dctn

from aifa.models.denoising.pixels import Sample
from aifa.numerics.patches import SIDE, extract_patches

_MOST, _LEAST, _QUIET = 20_000, 1000, 0.15
_FREQUENCY = np.add.outer(np.arange(SIDE), np.arange(SIDE))
# Pure noise has about this much of its level in the quietest patches.
_QUIET_FRACTION = 0.86


class Patches(NamedTuple):
    corners: NDArray
    pixels: NDArray  # patches × 8 × 8
    fine: NDArray  # the root mean square of the highest frequencies
    coarse: NDArray  # and of middle ones


def sample_patches(plane: NDArray, usable: NDArray[np.bool_]) -> Patches:
    step = max(1, int(np.ceil(np.sqrt(usable.sum() / _MOST))))
    corners = np.argwhere(usable[::step, ::step]) * step
    corners = corners if len(corners) else np.argwhere(usable)[:_MOST]
    pixels = extract_patches(plane[:, :, None], corners).reshape(-1, SIDE, SIDE)
    energy = dctn(pixels, axes=(1, 2), norm="ortho") ** 2
    bands = _FREQUENCY >= SIDE, (_FREQUENCY >= 3) & (_FREQUENCY <= 6)
    return Patches(corners, pixels, *(np.sqrt(energy[:, band].mean(axis=1)) for band in bands))


def level(detail: NDArray) -> float:
    """A rough standard deviation of the noise."""
    return float(np.quantile(detail, _QUIET)) / _QUIET_FRACTION


def _levels_along(key: NDArray, patches: Patches, groups: int) -> NDArray:
    return np.array([level(part) for part in np.array_split(patches.fine[np.argsort(key)], groups)])


def _outlier_fraction(patches: Patches) -> float:
    """Of pixels far beyond all their eight neighbours."""
    windows = np.lib.stride_tricks.sliding_window_view(patches.pixels[:4000], (3, 3), axis=(1, 2))
    windows = windows.reshape(-1, 9)
    around = np.sort(np.delete(windows, 4, axis=1), axis=1)
    beyond = np.maximum(windows[:, 4] - around[:, -1], around[:, 0] - windows[:, 4])
    spread = around[:, -2] - around[:, 1]
    return float((beyond > 3 * np.maximum(spread, np.median(spread))).mean())


def _growth(patches: Patches, least: float) -> str | None:
    if len(patches.fine) < _LEAST:
        return None
    levels = _levels_along(patches.pixels.mean(axis=(1, 2)), patches, 5)
    if not (levels[-1] > least * levels[0] > 0 and (levels[1:] > 0.97 * levels[:-1]).all()):
        return None
    return (
        f"the noise grows with brightness, {levels[-1] / levels[0]:.1f} times from dark to bright, "
        "and one level is removed throughout"
    )


def objection(plane: NDArray, sample: Sample, level_given: bool = False) -> str | None:
    """What is plainly wrong with the noise, if anything is."""
    if sample.varying.sum() < _LEAST:
        return None
    # Low counts look clipped at 0. Clipping alone takes away less than this.
    if found := _growth(sample_patches(plane, sample.varying), 2.5):
        return found
    if not (sample.usable & sample.varying).any():
        return None
    patches = sample_patches(plane, sample.usable & sample.varying)
    if len(patches.fine) < _LEAST or not level(patches.fine):
        return None
    if (fraction := _outlier_fraction(patches)) > 0.002:
        return (
            f"{fraction:.1%} of the pixels are lone spikes, which stay; use a median filter first"
        )
    if level(patches.coarse) > 2 * level(patches.fine):
        if level_given:
            return None
        return (
            "any noise is faint beside the texture, or is correlated between neighbouring pixels "
            "and cannot be told from it; little is removed, unless --noise gives a level"
        )
    if found := _growth(patches, 1.5):
        return found
    for axis in (0, 1):
        levels = _levels_along(patches.corners[:, axis], patches, 4)
        if levels.max() > 2.5 * levels.min():
            return "the noise is much stronger in some parts than in others, and those stay noisy"
    return None
