"""TIFF at any depth, with its extra samples and its no-data value."""

import io
import logging
import re
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import tifffile

from aifa.exceptions import InputError
from aifa.notices import notices
from aifa.readers.images import pillow
from aifa.readers.images.picture import ORIENTATION, Picture, check_size, upright

_WHITE_IS_ZERO, _GREY, _RGB, _PALETTE = range(4)
_BAND, _PREMULTIPLIED, _ALPHA = range(3)
_NO_DATA = 42113
_IN_A_CENTIMETRE = {"nm": 1e7, "µm": 1e4, "mm": 10.0, "cm": 1.0}
_GEOTIFF = 33550, 33922, 34264, 34735, 34736, 34737, _NO_DATA


def _only_page(path: Path, file: tifffile.TiffFile) -> tifffile.TiffPage:
    """ImageJ and MetaMorph can write a stack behind a single directory."""
    pages = [page for page in file.pages if not page.is_reduced]
    if any(page.is_mask for page in pages):
        raise InputError(f"{path}: has a mask as a second picture; save it with a no-data value")
    count = len(pages)
    if count == 1:
        stated = (file.imagej_metadata or {}).get("images", 1)
        count = max(file.series[0].size // max(pages[0].size, 1), pages[0].imagedepth, stated)
    if count != 1:
        raise InputError(f"{path}: holds {count} pictures; save one of them on its own")
    return pages[0]


def _from_page(path: Path, page: tifffile.TiffPage) -> Picture:
    pixels = np.moveaxis(page.asarray(), 0, -1) if page.axes[0] == "S" else page.asarray()
    orientation = page.tags.valueof(ORIENTATION, 1)
    pixels = upright(np.atleast_3d(pixels), orientation)
    bits, largest = page.bitspersample, None
    if pixels.dtype.kind == "u" and bits < 8 * pixels.itemsize:
        largest = 2**bits - 1
    base, extras = 3 if page.photometric == _RGB else 1, list(page.extrasamples)
    if not extras and pixels.shape[2] == 4 and base == 3:  # OpenCV writes RGBA so
        extras = [_ALPHA]
    base = max(base, pixels.shape[2] - len(extras))
    place = next((base + n for n, extra in enumerate(extras) if extra != _BAND), None)
    no_data = page.tags.valueof(_NO_DATA)
    carried = (page.tags[code] for code in _GEOTIFF if code in page.tags)
    return Picture(
        pixels if place is None else np.delete(pixels, place, axis=2),
        None if place is None else pixels[:, :, place : place + 1],
        page.iccprofile,
        largest,
        premultiplied=place is not None and extras[place - base] == _PREMULTIPLIED,
        bands=page.photometric != _RGB,
        no_data=float(no_data.replace(",", ".")) if no_data and no_data.strip() else None,
        inverted=page.photometric == _WHITE_IS_ZERO,
        tags=tuple((tag.code, tag.dtype, tag.count, tag.value, True) for tag in carried),
    )


def _with_scale(picture: Picture, page: tifffile.TiffPage) -> Picture:
    """ImageJ names its unit in the description, and OME states a pixel's size there."""
    size = re.findall(r'PhysicalSize[XY]="([\d.eE+-]+)"', page.description)[:2]
    unit = re.findall(r'PhysicalSizeXUnit="(.*?)"', page.description) or ["µm"]
    scale, code = page.resolution, int(page.resolutionunit)
    if len(size) == 2 and unit[0] in _IN_A_CENTIMETRE and all(map(float, size)):
        scale, code = [_IN_A_CENTIMETRE[unit[0]] / float(side) for side in size], 3
    across, down = scale[:: -1 if page.tags.valueof(ORIENTATION, 1) >= 5 else 1]
    notes = page.description if page.is_imagej else None
    return picture._replace(resolution=(across, down, code), calibration=notes)


def decode(path: Path, content: bytes) -> Picture:
    with ExitStack() as stack:
        log, silence = logging.getLogger("tifffile"), logging.Filter("no logger's name")
        log.addFilter(silence)
        stack.callback(log.removeFilter, silence)
        # One plane of an OME set is a picture of its own.
        file = stack.enter_context(tifffile.TiffFile(io.BytesIO(content), is_ome=False))
        page = _only_page(path, file)
        check_size(path, page.imagewidth, page.imagelength, page.samplesperpixel)
        bits = int(np.min(page.bitspersample))
        if page.photometric == _PALETTE and bits > 8:
            notices.warning(f"{path}: its {bits}-bit values are kept, and its colour table is not")
        elif page.photometric not in (_WHITE_IS_ZERO, _GREY, _RGB) or bits < 8:
            if bits > 8:
                notices.warning(f"{path}: in this colour model, its {bits} bits are cut to 8")
            return _with_scale(pillow.decode(path, content), page)
        return _with_scale(_from_page(path, page), page)


def packed_bits(picture: Picture) -> int | None:
    """The depth that has the picture's white as its largest value, if there is one."""
    bits = (picture.largest or 0).bit_length()
    return bits if picture.largest == 2**bits - 1 else None


def write(path: Path, picture: Picture) -> None:
    channels = picture.colour.shape[2]
    base = 1 if picture.bands or channels < 3 else 3
    extras, pixels = [_BAND] * (channels - base), picture.colour
    if picture.alpha is not None:
        extras.append(_PREMULTIPLIED if picture.premultiplied else _ALPHA)
        pixels = np.dstack([pixels, picture.alpha])
    several = pixels.shape[2] > 1
    tifffile.imwrite(
        path,
        np.ascontiguousarray(pixels if several else pixels[:, :, 0]),
        photometric=_RGB if base == 3 else _WHITE_IS_ZERO if picture.inverted else _GREY,
        planarconfig="contig" if several else None,
        extrasamples=extras or None,
        bitspersample=packed_bits(picture),
        iccprofile=picture.profile,
        extratags=picture.tags,
        resolution=picture.resolution[:2],
        resolutionunit=picture.resolution[2],
        description=picture.calibration and picture.calibration.encode(),
        metadata=None,
    )
