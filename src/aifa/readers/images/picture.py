"""A picture's samples, with what its file says of them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aifa.exceptions import InputError
from aifa.numerics.patches import SIDE

MOST_PIXELS = 100_000_000
MOST_BANDS = 16
ORIENTATION = 274
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_RAMP_STEP = 12


class Picture(NamedTuple):
    """`colour` is height × width × channels, in the file's own type and units."""

    colour: NDArray
    alpha: NDArray | None = None
    profile: bytes | None = None
    largest: int | None = None  # white, if that is below the type's largest value
    premultiplied: bool = False
    bands: bool = False  # the channels are measurements, not red, green and blue
    no_data: float | None = None
    tags: tuple[tuple, ...] = ()  # a TIFF's place on the map
    resolution: tuple[float, float, int] = 1, 1, 1  # pixels in a unit: 1 none, 2 inch or 3 cm
    calibration: str | None = None  # ImageJ's description, which has its unit
    inverted: bool = False  # 0 is white
    ramp: tuple[NDArray, NDArray] | None = None  # the intensities, and the palette that shows them

    @property
    def white(self) -> float:
        if self.colour.dtype.kind == "f":
            return 1.0
        return float(self.largest or np.iinfo(self.colour.dtype).max)

    def shown(self) -> NDArray:
        """With 0 as black."""
        return self.colour.dtype.type(self.white) - self.colour if self.inverted else self.colour

    def values(self) -> NDArray[np.float32]:
        """Floats with white at 1. Grey that is stored as RGB has one channel."""
        shown = self.shown()
        values = (shown[:, :, :1] if (shown[:, :, :1] == shown).all() else shown).astype(np.float32)
        values /= self.white
        return values

    def grey(self) -> NDArray[np.float32]:
        values = self.values()
        if values.shape[2] not in (1, 3):
            raise InputError(f"a picture of {values.shape[2]} bands has no grey")
        if not np.isfinite(values).all():
            row, column, _ = np.argwhere(~np.isfinite(values))[0] + 1
            raise InputError(f"row {row}, column {column}: the picture's pixel is not finite")
        return values[:, :, 0] if values.shape[2] == 1 else values @ _LUMA

    def samples(self) -> NDArray:
        """What was measured, and so what carries the noise."""
        return self.colour if self.ramp is None else self.ramp[0][:, :, None]

    def with_samples(self, samples: NDArray) -> "Picture":
        if self.ramp is not None:
            return self._replace(colour=self.ramp[1][samples[:, :, 0]], ramp=None)
        if self.premultiplied and self.alpha is not None and samples.dtype.kind != "f":
            samples = np.minimum(samples, np.maximum(self.alpha, self.colour))
        return self._replace(colour=samples)


def from_pixels(pixels: NDArray, **known: Any) -> Picture:
    """Grey or RGB, with alpha last if there is a channel over."""
    pixels = np.atleast_3d(pixels)
    if pixels.shape[2] % 2:
        return Picture(pixels, **known)
    return Picture(pixels[:, :, :-1], pixels[:, :, -1:], **known)


def is_ramp(palette: NDArray) -> bool:
    """A microscope's look-up table changes little from each intensity to the next."""
    steps = abs(np.diff(palette.astype(int), axis=0)).max(axis=1, initial=0)
    coloured = (palette != palette[:, :1]).any()
    return bool(len(steps) == 255 and coloured and steps.max() <= _RAMP_STEP and steps.mean() > 0.5)


def check_size(source: object, width: int, height: int, channels: int = 1) -> None:
    if width * height * max(1, channels / 4) > MOST_PIXELS:
        raise InputError(
            f"{source}: {width}×{height} is above the limit of {MOST_PIXELS:,} pixels of 4 channels"
        )
    if min(width, height) < SIDE:
        raise InputError(f"{source}: {width}×{height} is smaller than one {SIDE}×{SIDE} patch")
    if not 0 < channels <= MOST_BANDS:
        raise InputError(f"{source}: has {channels} channels, and the limit is {MOST_BANDS}")


def upright(pixels: NDArray, orientation: int) -> NDArray:
    if orientation >= 5:
        pixels = pixels.swapaxes(0, 1)
    rows = -1 if orientation in (3, 4, 7, 8) else 1
    return pixels[::rows, :: -1 if orientation in (2, 3, 6, 7) else 1]
