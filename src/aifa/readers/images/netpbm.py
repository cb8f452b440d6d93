"""PGM and PPM, whose white may be any value up to 65535. Pillow would rescale them."""

import re
from pathlib import Path

import numpy as np

from aifa.exceptions import InputError
from aifa.readers.images.picture import Picture, check_size

_HEADER = re.compile(rb"P([2356])" + rb"(?:\s|#[^\r\n]*+)++(\d{1,9})" * 3 + rb"\s")


def decode(path: Path, content: bytes) -> Picture:
    if not (header := _HEADER.match(content)):
        raise ValueError("its header is incomplete")
    kind, width, height, white = map(int, header.groups())
    check_size(path, width, height)
    shape, rest = (height, width, 3 if kind in (3, 6) else 1), content[header.end() :]
    size, dtype = width * height * shape[2], np.dtype(np.uint8 if white < 256 else np.uint16)
    if kind < 5:
        samples = np.fromstring(re.sub(rb"#[^\r\n]*", b"", rest), np.int64, sep=" ")
    else:
        samples = np.frombuffer(rest, dtype.newbyteorder(">"), size)
        if _HEADER.match(rest[samples.nbytes :].lstrip()):
            raise InputError(f"{path}: holds several pictures; save one of them on its own")
    if not 0 < white < 65536 or samples.min() < 0 or samples.max() > white:
        raise ValueError(f"its values are not all between 0 and its white, {white}")
    largest = white if white not in (255, 65535) else None
    return Picture(samples.astype(dtype).reshape(shape), largest=largest)
