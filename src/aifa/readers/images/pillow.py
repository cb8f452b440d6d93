"""PNG, JPEG and whatever else Pillow opens, without its habit of cutting pictures to 8 bits."""

import io
import re
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from aifa.exceptions import InputError
from aifa.notices import notices
from aifa.readers.images.picture import (
    ORIENTATION,
    Picture,
    check_size,
    from_pixels,
    is_ramp,
    upright,
)


def from_image(source: Path | str, image: Image.Image) -> Picture:
    profile = None if image.mode == "CMYK" else image.info.get("icc_profile")
    if image.mode in ("I", "F") or image.mode.startswith("I;16"):
        return from_pixels(np.asarray(image), profile=profile)
    mode = "L" if image.mode in ("1", "L", "LA") else "RGB"
    mode += "A" if image.has_transparency_data else ""
    if image.mode.removesuffix("A") not in ("L", "RGB"):
        kind = {"P": "palette", "1": "1-bit"}.get(image.mode, image.mode)
        notices.warning(f"{source}: a {kind} picture, read as 8-bit {mode}")
    palette = np.array(image.getpalette() if image.mode == "P" else [], np.uint8).reshape(-1, 3)
    ramp = (np.asarray(image), palette) if len(palette) and is_ramp(palette) else None
    return from_pixels(np.asarray(image.convert(mode)), profile=profile, ramp=ramp)


def _deep(path: Path, opened: Image.Image, content: bytes) -> Picture | None:
    """None if Pillow gives all the bits."""
    import imagecodecs

    known = {"profile": opened.info.get("icc_profile")}
    if opened.format == "PNG" and content[24] == 16:
        orientation = opened.getexif().get(ORIENTATION, 1)
        return from_pixels(upright(imagecodecs.png_decode(content), orientation), **known)
    if opened.format == "JPEG2000":
        # The codestream's SIZ segment has the first component's depth.
        bits = (content[content.index(b"\xff\x4f\xff\x51") + 42] & 0x7F) + 1
        if bits > 8:
            pixels = imagecodecs.jpeg2k_decode(content)
            packed = pixels.dtype.kind == "u" and bits < 8 * pixels.itemsize
            return from_pixels(pixels, largest=2**bits - 1 if packed else None, **known)
    deep_avif = opened.format == "AVIF" and re.search(rb"av1C..[\x40-\x7f\xc0-\xff]", content, re.S)
    if deep_avif or (opened.format == "SGI" and content[3] == 2):
        raise InputError(f"{path}: {opened.format} above 8 bits is not read; save as TIFF or PNG")
    if opened.format == "FITS":
        raise InputError(f"{path}: FITS is not read; save one plane as TIFF")
    return None


def decode(path: Path, content: bytes) -> Picture:
    with Image.open(io.BytesIO(content)) as opened:
        check_size(path, *opened.size)
        frames = 1 if opened.format == "TIFF" else getattr(opened, "n_frames", 1)
        if frames > 1 and opened.format != "MPO":
            raise InputError(f"{path}: is animated or layered; save one frame on its own")
        if frames > 1:
            notices.warning(
                f"{path}: only the first of its {frames} pictures is kept; a camera's others are "
                "previews, depth maps or a second view"
            )
        turned = opened.getexif().get(ORIENTATION, 1) >= 5
        picture = _deep(path, opened, content) or from_image(path, ImageOps.exif_transpose(opened))
        across, down = map(float, opened.info.get("dpi", (0, 0))[:: -1 if turned else 1])
        return picture._replace(resolution=(across, down, 2)) if across * down > 0 else picture


def write(path: Path, picture: Picture, kind: str) -> None:
    pixels = picture.colour if picture.alpha is None else np.dstack([picture.colour, picture.alpha])
    pixels = np.ascontiguousarray(pixels[:, :, 0] if pixels.shape[2] == 1 else pixels)
    across, down, unit = picture.resolution
    dpi = np.multiply((across, down), {2: 1, 3: 2.54}.get(unit, 0))
    options: dict[str, object] = {"icc_profile": picture.profile, "quality": 95, "subsampling": 0}
    if dpi.max() > (65535 if kind == "JPEG" else 10**8):
        raise InputError(f"{kind} cannot hold a resolution of {dpi.max():.0f} dpi; write .tiff")
    options |= {"dpi": tuple(dpi)} if dpi.all() else {}
    if pixels.dtype == np.uint16:
        import imagecodecs

        # Pillow cannot write 16-bit colour, but lends the chunks that follow the 33-byte header.
        Image.new("L", (1, 1)).save(small := io.BytesIO(), kind, **options)
        chunks, deep = (
            small.getvalue().rpartition(b"IDAT")[0][33:-4],
            imagecodecs.png_encode(pixels),
        )
        path.write_bytes(deep[:33] + chunks + deep[33:])
    else:
        Image.fromarray(pixels).save(path, kind, **options)
