"""The noise across scales, as the quietest parts of a picture show it.

White noise is equally strong at every scale. A camera's demosaicing, smoothing and JPEG remove the
finest scales, so that the model, which learns one level, would take the rest for signal. Texture
has more at coarse scales too. But it keeps growing with the scale, where noise levels off, and it
is seldom Gaussian, or of one strength over much of a picture.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import ndimage
from scipy.fft import dctn, idctn

from aifa.numerics.patches import SIDE

Mask = NDArray[np.bool_]

_WINDOW, _MOST, _FEWEST = 2 * SIDE, 20_000, 100
_FREQUENCY = np.hypot(*np.indices((_WINDOW, _WINDOW)))
# Waves of about 12, 7, 4, 2.7 and 2 pixels are the bands 1 to 5. Band 0 is shading.
_BAND = np.digitize(_FREQUENCY, [1.9, 3.5, 6, 10, 14])
# Deviations as fractions of the range. To mistake faint texture for noise does little harm.
_NEGLIGIBLE, _FAINT, _STRONG = 0.0065, 0.028, 0.07
_GAUSSIAN_KURTOSIS, _GRAINY_KURTOSIS = 3.1, 3.4
# For a compressed photograph: its fall from band 3 to band 5, its least deviation, and the most
# that is removed if its quiet parts level off like noise, and if they do not.
_CLIFF, _FAINTEST, _MOST_LEVELS = 2.7, 0.005, (0.06, 0.024)
_FLAT = 1.15  # the most that white noise seems to grow from the finest band to the next
# A part has no noise if all the rest has this many times its detail, in blocks of this side.
_GAP, _BLOCK = 4, 4


class Spectrum(NamedTuple):
    """Of the quiet windows. A level is the deviation of white noise as strong at that scale."""

    levels: NDArray  # of brightness, from the coarsest band to the finest
    deviation: float  # of a pixel
    extent: float  # the fraction of the windows that are quiet
    kurtosis: float  # within a window, at middle scales; 3 for Gaussian noise
    colour: tuple[float, float]  # the two finest levels in the differences of the channels

    @property
    def white_in_colour(self) -> float:
        return self.colour[1] * (self.colour[0] < _FLAT * self.colour[1])

    @property
    def is_grain(self) -> bool:
        """Detail down to the finest scale that is not white and not Gaussian, like faint stars."""
        _, middle, _, fine, finest = self.levels
        gentle = fine > _FLAT * finest and middle < 2.5 * finest
        return gentle and self.kurtosis > _GRAINY_KURTOSIS


def spectrum(values: NDArray, corners: Mask) -> Spectrum | None:
    """`values` is height × width × channels, and `corners` marks its 8 × 8 patches with noise."""
    whole = corners[:-SIDE] & corners[SIDE:]
    whole = whole[:, :-SIDE] & whole[:, SIDE:]
    step = max(2, int(np.ceil(np.sqrt(whole.sum() / _MOST))))
    rows, columns = step * np.argwhere(whole[::step, ::step]).T
    if len(rows) < _FEWEST:
        return None
    windows = sliding_window_view(values, (_WINDOW, _WINDOW), axis=(0, 1))[rows, columns]
    waves = dctn(windows, axes=(2, 3), norm="ortho")
    strength = np.sqrt((waves[:, :, _BAND > 0] ** 2).mean(axis=(1, 2)))
    quiet = strength <= 1.3 * np.quantile(strength, 0.03)
    brightness = waves[quiet].sum(axis=1) / np.sqrt(values.shape[2])
    levels = np.sqrt([np.mean(brightness[:, np.equal(_BAND, n)] ** 2) for n in range(6)])
    if not levels.all():
        return None
    whitened = brightness * np.isin(_BAND, (2, 3)) / levels[_BAND]
    squares = idctn(whitened, axes=(1, 2))[:, 1:-1, 1:-1] ** 2 + 1e-30
    kurtosis = np.mean((squares**2).mean(axis=(1, 2)) / squares.mean(axis=(1, 2)) ** 2)
    deviation = np.sqrt(np.mean(strength[quiet] ** 2))
    colour = waves[quiet].var(axis=1).mean(axis=0) * values.shape[2] / max(values.shape[2] - 1, 1)
    fine, finest = (float(np.sqrt(colour[np.equal(_BAND, n)].mean())) for n in (4, 5))
    return Spectrum(levels[1:], float(deviation), quiet.mean(), float(kurtosis), (fine, finest))


class MeasuredNoise(NamedTuple):
    deviation: float
    level: float  # of the white noise that the model should assume in its place


def _gaussian_level(found: Spectrum, span: float) -> float:
    """Of noise that stands out from any texture, or 0."""
    levels = found.levels
    if found.deviation <= _NEGLIGIBLE * span:
        return 0.0
    # Above any white noise, texture grows by about 1.8 from band to band, as a power law does.
    coarse, middle, fine = np.sqrt(levels[:3] ** 2 - levels[4] ** 2)
    growth = coarse / middle * min(1, coarse * fine / middle**2) ** 0.5
    # A camera's own noise reduction leaves noise that is not Gaussian.
    likely = found.kurtosis < _GAUSSIAN_KURTOSIS or found.extent > 0.4
    strongest = _STRONG if likely else _FAINT
    if found.deviation > strongest * span and growth > 1.25:
        return 0.0
    # The more of the picture is equally quiet, the surer it is that this is noise.
    limit = np.interp(found.extent, [0.05, 0.15, 0.25, 0.5], [1.55, 1.75, 1.75, 1.9])
    return float(0.85 * levels[1] * min(1, (limit - growth) / 0.3))


def _compressed_level(found: Spectrum, span: float) -> float:
    """Of a colour photograph whose finest detail is cut off, or 0.

    A camera smooths flat parts most, so the quiet windows understate its noise. Texture cannot be
    ruled out here, which is why the level has a limit.
    """
    coarse, middle, fine, _, finest = found.levels
    if not (found.colour[1] and fine > _CLIFF * finest):
        return 0.0
    limit = span * np.interp(np.sqrt(coarse / fine), [1.5, 1.7], _MOST_LEVELS)
    return min(2 * fine, 1.45 * middle, limit) * (_FAINTEST < found.deviation / span < _FAINT)


def _by_brightness(values: NDArray, corners: Mask) -> list[Spectrum]:
    """Of the dark, the middle and the bright third. A camera leaves least noise in highlights."""
    brightness = ndimage.uniform_filter(values.mean(axis=2), SIDE)[4:-3, 4:-3]
    edges = pairwise(np.quantile(brightness[corners], np.linspace(0, 1, 4)))
    thirds = (corners & (low <= brightness) & (brightness <= high) for low, high in edges)
    return [found for third in thirds if (found := spectrum(values, third))]


def correlated_noise(values: NDArray, corners: Mask, span: float) -> MeasuredNoise | None:
    """None if the noise is white, or cannot be told from texture. `span` is from black to white."""
    found = spectrum(values, corners)
    # A camera leaves next to no fine noise in the colours.
    if found is None or found.white_in_colour >= _NEGLIGIBLE * span or found.is_grain:
        return None
    levels = found.levels
    if not (levels[1] > 1.7 * levels[4] and levels[3] > _FLAT * levels[4] and levels.argmin() == 4):
        return None
    parts = _by_brightness(values, corners) if values.shape[2] > 1 else []
    compressed = [_compressed_level(part, span) for part in (parts if len(parts) == 3 else [found])]
    level = max(_gaussian_level(found, span), float(np.median(compressed)))
    return MeasuredNoise(found.deviation, level) if level > levels[3] else None


def noise_under_grain(values: NDArray, corners: Mask) -> MeasuredNoise | None:
    """The model would learn a scene's grain as noise. The colours show how much is noise.

    Without colours, the noise is anything from none to the finest band's level. A third of that
    level hardly changes a clean picture, and still helps a noisy one.
    """
    found = spectrum(values, corners)
    if not (found and found.is_grain):
        return None
    level = found.colour[1] if values.shape[2] > 1 else found.levels[4] / 3
    return MeasuredNoise(level, level) if 0 < 1.3 * level < found.levels[4] else None


def smooth_regions(plane: NDArray, missing: Mask) -> Mask:
    """Drawn parts without noise, such as a colour bar, in a picture whose rest is plainly noisy."""
    nothing = np.zeros(plane.shape, bool)
    height, width = (side // _BLOCK for side in plane.shape)
    if min(height, width) < 8 or missing.all():
        return nothing
    known = plane[~missing]
    low, span = float(known.min()), float(known.max()) - float(known.min())
    values = ((np.where(missing, known[0], plane) - np.float64(low)) / (span or 1)).astype("f4")
    # The Laplacian is 0 on a gradient. Mirroring would bend one at the picture's edge.
    bends = np.pad(ndimage.laplace(values)[1:-1, 1:-1] ** 2, 1, "edge")
    blocks = bends[: height * _BLOCK, : width * _BLOCK].reshape(height, _BLOCK, width, _BLOCK)
    detail = np.sqrt(ndimage.uniform_filter(blocks.mean(axis=(1, 3)), 3).clip(0))
    least_nearby = ndimage.minimum_filter(detail, 7)
    for threshold in np.quantile(detail, 0.9) / np.geomspace(5, 80, 9):
        rest = least_nearby > threshold
        if 0.1 < rest.mean() < 1 and np.quantile(detail[rest], 0.02) > _GAP * threshold:
            break
    else:
        return nothing
    smooth = ndimage.maximum_filter(detail <= threshold, 3).repeat(_BLOCK, 0).repeat(_BLOCK, 1)
    smooth = np.pad(smooth, [(0, side % _BLOCK) for side in plane.shape], "edge")
    corners = ~ndimage.maximum_filter(smooth | missing, SIDE)[4:-3, 4:-3]
    found = spectrum(values[:, :, None], corners)
    white = found and found.levels[3] < _FLAT * found.levels[4]
    return smooth if white or correlated_noise(values[:, :, None], corners, 1) else nothing
