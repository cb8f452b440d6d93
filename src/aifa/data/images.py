"""Pictures in and out, keeping their size, depth and alpha."""

import io
import logging
import math
import struct
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

from aifa.data.patches import SIDE
from aifa.data.streams import open_bytes
from aifa.exceptions import InputError
from aifa.notices import notices

MOST_PIXELS = 100_000_000
FORMATS = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG", ".tif": "TIFF", ".tiff": "TIFF"}
_ORIENTATION = 274
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)


class Picture(NamedTuple):
    """`colour` is height × width × (1 or 3), in the file's own type and units."""

    colour: NDArray
    alpha: NDArray | None = None
    profile: bytes | None = None

    @property
    def white(self) -> float:
        return 1.0 if self.colour.dtype.kind == "f" else float(np.iinfo(self.colour.dtype).max)

    def values(self) -> NDArray[np.float32]:
        """Floats with white at 1. Grey that is stored as RGB has one channel."""
        grey = (self.colour[:, :, :1] == self.colour).all()
        values = (self.colour[:, :, :1] if grey else self.colour).astype(np.float32)
        values /= self.white
        return values

    def grey(self) -> NDArray[np.float32]:
        values = self.values()
        return values[:, :, 0] if values.shape[2] == 1 else values @ _LUMA

    def with_values(self, values: NDArray[np.float32]) -> "Picture":
        if self.colour.dtype.kind != "f":
            values = values * np.float32(self.white)
            values.round(out=values).clip(np.iinfo(self.colour.dtype).min, self.white, out=values)
        colour = np.broadcast_to(values, self.colour.shape).astype(self.colour.dtype)
        return self._replace(colour=colour)


def _check_size(path: Path, width: int, height: int) -> None:
    if width * height > MOST_PIXELS:
        raise InputError(f"{path}: {width}×{height} is above the limit of {MOST_PIXELS:,} pixels")
    if min(width, height) < SIDE:
        raise InputError(f"{path}: {width}×{height} is smaller than one {SIDE}×{SIDE} patch")


def _upright(pixels: NDArray, orientation: int) -> NDArray:
    if orientation >= 5:
        pixels = pixels.swapaxes(0, 1)
    rows = -1 if orientation in (3, 4, 7, 8) else 1
    return pixels[::rows, :: -1 if orientation in (2, 3, 6, 7) else 1]


def _decode_tiff(path: Path, content: bytes) -> tuple[NDArray, bytes | None] | None:
    """Grey and RGB at any depth, which Pillow would cut to 8 bits. None for other colour models."""
    import tifffile

    logging.getLogger("tifffile").setLevel(logging.CRITICAL)
    with tifffile.TiffFile(io.BytesIO(content)) as file:
        pages = [page for page in file.pages if not page.is_reduced]
        if len(pages) != 1:
            raise InputError(f"{path}: holds {len(pages)} pictures; save one of them on its own")
        page = pages[0]
        _check_size(path, page.imagewidth, page.imagelength)
        if page.samplesperpixel > 5 or page.imagedepth > 1:
            raise InputError(f"{path}: has {page.samplesperpixel} channels, or several layers")
        if page.photometric not in (0, 1, 2) or page.bitspersample < 8:
            return None
        pixels = np.moveaxis(page.asarray(), 0, -1) if page.axes[0] == "S" else page.asarray()
        if page.photometric == 0:  # zero is white
            pixels = np.atleast_3d(pixels).copy()
            pixels[:, :, 0] = 1 - pixels[:, :, 0] if pixels.dtype.kind == "f" else ~pixels[:, :, 0]
        return _upright(pixels, page.tags.valueof(_ORIENTATION, 1)), page.iccprofile


def _decode(path: Path, content: bytes) -> tuple[NDArray, bytes | None]:
    if content[:2] in (b"II", b"MM") and (decoded := _decode_tiff(path, content)):
        return decoded
    with Image.open(io.BytesIO(content)) as opened:
        _check_size(path, *opened.size)
        # A camera's JPEG may carry previews as further frames.
        if getattr(opened, "n_frames", 1) > 1 and opened.format not in ("MPO", "TIFF"):
            raise InputError(f"{path}: is animated; save one frame on its own")
        profile = opened.info.get("icc_profile")
        if opened.format == "PNG" and content[24] == 16:
            import imagecodecs

            orientation = opened.getexif().get(_ORIENTATION, 1)
            return _upright(imagecodecs.png_decode(content), orientation), profile
        image: Any = ImageOps.exif_transpose(opened)
        if image.mode in ("I", "F") or image.mode.startswith("I;16"):
            return np.asarray(image), profile
        mode = "L" if image.mode in ("1", "L", "LA") else "RGB"
        mode += "A" if image.has_transparency_data else ""
        if image.mode.removesuffix("A") not in ("L", "RGB"):
            kind = {"P": "palette", "1": "1-bit"}.get(image.mode, image.mode)
            notices.warning(f"{path}: a {kind} picture, read as 8-bit {mode}")
        return np.asarray(image.convert(mode)), None if image.mode == "CMYK" else profile


def read_picture(path: Path) -> Picture:
    with open_bytes(path) as stream:
        content = stream.read(32 * MOST_PIXELS)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            pixels, profile = _decode(path, content)
    except InputError:
        raise
    except Image.DecompressionBombError as error:
        raise InputError(f"{path}: above the limit of {MOST_PIXELS:,} pixels") from error
    except Image.UnidentifiedImageError as error:
        raise InputError(f"{path}: not a PNG, JPEG or TIFF picture") from error
    except (OSError, ValueError, SyntaxError, RuntimeError, LookupError, struct.error) as error:
        raise InputError(f"{path}: the picture is cut short or damaged ({error})") from error
    pixels = np.atleast_3d(pixels)
    if pixels.shape[2] > 4 or pixels.dtype.kind not in "uif":
        raise InputError(f"{path}: {pixels.shape[2]} channels of {pixels.dtype} are not supported")
    if pixels.dtype.kind == "f" and not np.isfinite(pixels).all():
        row, column, _ = np.argwhere(~np.isfinite(pixels))[0] + 1
        raise InputError(f"{path}, row {row}, column {column}: the pixel is not finite")
    if pixels.dtype.kind in "ui" and pixels.itemsize > 2 and abs(pixels).max() > 2**24:
        raise InputError(f"{path}: whole numbers above 2^24 are not supported; save it as float")
    if pixels.shape[2] % 2:
        return Picture(pixels, None, profile)
    return Picture(pixels[:, :, :-1], pixels[:, :, -1:], profile)


def check_writable(path: Path, picture: Picture) -> None:
    """Refuse a format that would lose depth or alpha."""
    kind, dtype = FORMATS.get(path.suffix.lower()), picture.colour.dtype
    if kind is None:
        raise InputError(f"{path}: the output must end in {', '.join(FORMATS)}")
    if kind == "JPEG" and picture.alpha is not None:
        raise InputError(f"{path}: JPEG cannot hold the picture's alpha; write .png or .tiff")
    if kind != "TIFF" and dtype not in (np.uint8, np.uint16 if kind == "PNG" else np.uint8):
        raise InputError(f"{path}: {kind} cannot hold the picture's {dtype} values; write .tiff")


def write_picture(path: Path, picture: Picture) -> None:
    check_writable(path, picture)
    pixels = picture.colour if picture.alpha is None else np.dstack([picture.colour, picture.alpha])
    pixels = np.ascontiguousarray(pixels[:, :, 0] if math.prod(pixels.shape[2:]) == 1 else pixels)
    kind = FORMATS[path.suffix.lower()]
    if kind == "TIFF":
        import tifffile

        tifffile.imwrite(
            path,
            pixels,
            photometric="rgb" if picture.colour.shape[2] == 3 else "minisblack",
            extrasamples=None if picture.alpha is None else ["unassalpha"],
            iccprofile=picture.profile,
        )
    elif pixels.dtype == np.uint16:
        import imagecodecs

        path.write_bytes(imagecodecs.png_encode(pixels))
    else:
        options = {"quality": 95, "subsampling": 0} if kind == "JPEG" else {}
        Image.fromarray(pixels).save(path, kind, icc_profile=picture.profile, **options)
