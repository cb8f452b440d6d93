import base64
import io

import numpy as np
import pytest
from PIL import Image

from aifa.harness.report.embedded import embed, with_figures_hashed


def picture(height):
    return np.random.default_rng(0).integers(0, 256, (height, 4, 3), np.uint8)


def address_of(pixels, folder):
    Image.fromarray(pixels).save(folder / "figure.png")
    return embed(folder / "figure.png")


@pytest.mark.parametrize("height", [30, 20_000])
def test_an_embedded_figure_keeps_every_pixel(tmp_path, height):
    header, _, content = address_of(picture(height), tmp_path).partition(",")
    shown = Image.open(io.BytesIO(base64.b64decode(content)))
    assert header == f"data:{Image.MIME[shown.format]};base64"
    assert np.array_equal(shown, picture(height))


def test_pages_agree_if_their_text_and_pixels_do(tmp_path):
    def agrees_with(address, text="reproduced"):
        pages = (tmp_path / "page.html").read_text(), f'<img src="{address}">{text}'
        return len(set(map(with_figures_hashed, pages))) == 1

    pixels, packed = picture(30), io.BytesIO()
    (tmp_path / "page.html").write_text(f'<img src="{address_of(pixels, tmp_path)}">reproduced')
    Image.fromarray(pixels).save(packed, "png")
    repacked = "data:image/png;base64," + base64.b64encode(packed.getvalue()).decode()
    assert agrees_with(repacked)
    assert not agrees_with(repacked, "contradicted")
    pixels[3, 2, 1] ^= 1
    assert not agrees_with(address_of(pixels, tmp_path))
