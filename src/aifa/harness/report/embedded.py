"""Figures inside an HTML page, as data addresses."""

import base64
import hashlib
import io
import re
import uuid
from pathlib import Path

from PIL import Image

_ADDRESS = re.compile(r"data:image/(?:webp|png);base64,([\w+/=]+)")
_LONGEST_WEBP_SIDE = 16383
_MARK = uuid.uuid4().hex  # which no stored page can hold


def embed(figure: Path) -> str:
    """Lossless WebP holds the same pixels as the PNG file, in less than half the space."""
    packed = io.BytesIO()
    with Image.open(figure) as image:
        kind = "webp" if max(image.size) <= _LONGEST_WEBP_SIDE else "png"
        image.convert("RGB").save(packed, kind, lossless=True)
    return f"data:image/{kind};base64,{base64.b64encode(packed.getvalue()).decode()}"


def pixels_of(figure: Path | io.BytesIO) -> str:
    """What stands for a figure when two pages are compared. Encoders pack pixels differently."""
    with Image.open(figure) as image:
        pixels = hashlib.sha256(image.convert("RGB").tobytes()).hexdigest()
        opaque = image.convert("RGBA").getchannel("A").getextrema() == (255, 255)
        return f"{_MARK} {image.size} {opaque} {getattr(image, 'n_frames', 1)} {pixels}"


def with_figures_hashed(page: str) -> str:
    return _ADDRESS.sub(lambda address: pixels_of(io.BytesIO(base64.b64decode(address[1]))), page)
