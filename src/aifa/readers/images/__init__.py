"""Pictures in and out, keeping their size, depth, bands and alpha."""

import re
import struct
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from aifa.exceptions import InputError
from aifa.notices import notices
from aifa.readers.files import open_bytes, read_rest
from aifa.readers.images import netpbm, pillow, tiff
from aifa.readers.images.picture import MOST_PIXELS, Picture

__all__ = ["Picture", "check_writable", "read_picture", "write_picture"]

FORMATS = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG", ".tif": "TIFF", ".tiff": "TIFF"}
# The first whose sign starts the file is used.
_DECODERS = {rb"II|MM": tiff.decode, rb"P[2356][\s#]": netpbm.decode, rb"": pillow.decode}
_DAMAGE = OSError, ValueError, SyntaxError, RuntimeError, LookupError, TypeError, struct.error


def read_picture(path: Path) -> Picture:
    with open_bytes(path) as stream:
        content = read_rest(path, stream, 32 * MOST_PIXELS)
    decode = next(decode for sign, decode in _DECODERS.items() if re.match(sign, content))
    try:
        with warnings.catch_warnings(action="ignore"):
            picture = decode(path, content)
    except InputError:
        raise
    except Image.DecompressionBombError as error:
        raise InputError(f"{path}: above the limit of {MOST_PIXELS:,} pixels") from error
    except Image.UnidentifiedImageError as error:
        raise InputError(f"{path}: not a PNG, JPEG, TIFF, PGM or PPM picture") from error
    except _DAMAGE as error:
        raise InputError(f"{path}: the picture is cut short or damaged ({error})") from error
    if picture.colour.dtype.kind not in "uif":
        raise InputError(f"{path}: pixels of {picture.colour.dtype} are not supported")
    return picture


def check_writable(path: Path, picture: Picture) -> None:
    """Refuse a format that would lose depth, bands or alpha."""
    kind, dtype = FORMATS.get(path.suffix.lower()), picture.colour.dtype
    if kind is None:
        raise InputError(f"{path}: the output must end in {', '.join(FORMATS)}")
    if kind == "JPEG" and picture.alpha is not None:
        raise InputError(f"{path}: JPEG cannot hold the picture's alpha; write .png or .tiff")
    if kind != "TIFF" and dtype not in (np.uint8, np.uint16 if kind == "PNG" else np.uint8):
        raise InputError(f"{path}: {kind} cannot hold the picture's {dtype} values; write .tiff")
    if kind != "TIFF" and (channels := picture.colour.shape[2]) not in (1, 3):
        raise InputError(f"{path}: {kind} cannot hold the picture's {channels} bands; write .tiff")


def _scaled(picture: Picture, gain: NDArray | float, alpha_gain: float = 1) -> Picture:
    def scale(samples: NDArray, by: NDArray | float) -> NDArray:
        top = np.iinfo(samples.dtype).max
        return np.minimum((samples * np.float32(by)).round(), top).astype(samples.dtype)

    alpha = None if picture.alpha is None else scale(picture.alpha, alpha_gain)
    return picture._replace(colour=scale(picture.colour, gain), alpha=alpha)


def write_picture(path: Path, picture: Picture) -> None:
    check_writable(path, picture)
    kind = FORMATS[path.suffix.lower()]
    if picture.inverted and kind != "TIFF":
        notices.warning(f"0 is black in {kind}, so the values are inverted; TIFF keeps them")
        picture = picture._replace(colour=picture.shown())
    if picture.largest and not (kind == "TIFF" and tiff.packed_bits(picture)):
        top = np.iinfo(picture.colour.dtype).max
        notices.warning(f"values are scaled so that white, {picture.largest}, is {top} in {kind}")
        gain = top / picture.largest
        picture = _scaled(picture, gain, gain)._replace(largest=None)
    if kind == "TIFF":
        tiff.write(path, picture)
        return
    if picture.tags or picture.calibration:
        notices.warning(
            f"{kind} keeps no place on the map, no-data value or ImageJ unit; TIFF does"
        )
    if picture.premultiplied and picture.alpha is not None:
        picture = _scaled(picture, picture.white / np.maximum(picture.alpha, 1))
    pillow.write(path, picture, kind)
