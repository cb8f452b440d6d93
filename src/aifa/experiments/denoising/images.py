"""The pictures that a config can name."""

from importlib.util import find_spec
from pathlib import Path

# CC0 photographs inside the scikit-image wheel.
BUNDLED = ("camera", "chelsea", "coffee")
# The paper's pictures: USC-SIPI number and sha256.
SIPI = {
    "house": ("4.1.05", "6cecbf11be31a64a8397463b24b32cc753a657a616a80b147c93e4579f4c734e"),
    "plane": ("7.1.02", "0cfb76e14c42fa22d5844b9f933376650a570f22725e3c040a6001c2e5db6a27"),
    "truck": ("7.1.01", "8ce9bb9ac39ffa0b630cd7245e90833867997631789c35c1625cbda4386a2305"),
}


def source_of(image: str) -> str:
    if image in BUNDLED:
        package = find_spec("skimage")
        assert package and package.origin
        return str(Path(package.origin).parent / "data" / f"{image}.png")
    return f"data/raw/{SIPI[image][0]}.tiff" if image in SIPI else str(Path(image).expanduser())
