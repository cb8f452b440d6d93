"""Figures inside an HTML page, as data addresses."""

import base64
import hashlib
import io
import re
from pathlib import Path

from PIL import Image

_ADDRESS = re.compile(r"data:image/(?:webp|png);base64,([\w+/=]+)")
_LONGEST_WEBP_SIDE = 16383


def embed(figure: Path) -> str:
    """Lossless WebP holds the same pixels as the PNG file, in less than half the space."""
    packed = io.BytesIO()
    with Image.open(figure) as image:
        kind = "webp" if max(image.size) <= _LONGEST_WEBP_SIDE else "png"
        image.convert("RGB").save(packed, kind, lossless=True)
    return f"data:image/{kind};base64,{base64.b64encode(packed.getvalue()).decode()}"


def with_figures_hashed(page: str) -> str:
    """Each figure becomes a hash of its pixels, since another encoder may pack them differently."""

    def hashed(address: re.Match[str]) -> str:
        with Image.open(io.BytesIO(base64.b64decode(address[1]))) as image:
            pixels = hashlib.sha256(image.tobytes()).hexdigest()
            return f"{image.size} {image.mode} {getattr(image, 'n_frames', 1)} {pixels}"

    return _ADDRESS.sub(hashed, page)
