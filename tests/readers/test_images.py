import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageOps

from aifa import InputError
from aifa.data import images
from aifa.data.images import Picture, read_picture, write_picture

RGB = np.random.default_rng(0).integers(0, 256, (9, 13, 3), np.uint8)
STORABLE = [
    (".png", "u1"),
    (".png", "u2"),
    (".tif", "u1"),
    (".tif", "u2"),
    (".tiff", "f4"),
    (".tif", "i2"),
]


@given(
    st.sampled_from(STORABLE),
    st.integers(8, 21),
    st.integers(8, 21),
    st.sampled_from([1, 3]),
    st.booleans(),
)
def test_any_picture_comes_back(tmp_path, storage, height, width, channels, has_alpha):
    pixels = np.random.default_rng(height).uniform(
        0, 30000 if storage[1] != "u1" else 255, (height, width, channels + 1)
    )
    pixels = pixels.astype(storage[1])
    picture = Picture(pixels[:, :, :-1], pixels[:, :, -1:] if has_alpha else None)
    write_picture(path := tmp_path / f"x{storage[0]}", picture.with_values(picture.values()))
    found = read_picture(path)
    assert found.colour.dtype == pixels.dtype
    np.testing.assert_array_equal(found.colour, picture.colour)
    np.testing.assert_array_equal(found.alpha, picture.alpha)


@pytest.mark.parametrize(
    ("mode", "suffix"), [("P", "png"), ("P", "tif"), ("CMYK", "tif"), ("1", "png")]
)
def test_other_colour_models(tmp_path, mode, suffix):
    image = Image.fromarray(RGB).convert(mode)
    image.save(path := tmp_path / f"x.{suffix}")
    expected = np.atleast_3d(image.convert("L" if mode == "1" else "RGB"))
    np.testing.assert_array_equal(read_picture(path).colour, expected)


def test_a_palettes_transparency_becomes_alpha(tmp_path):
    image = Image.fromarray(RGB).quantize(4)
    image.save(tmp_path / "x.png", transparency=2)
    np.testing.assert_array_equal(
        read_picture(tmp_path / "x.png").alpha[:, :, 0] == 0, np.array(image) == 2
    )


@pytest.mark.parametrize("orientation", range(1, 9))
def test_rotation(tmp_path, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    for suffix in ("jpg", "png"):
        Image.fromarray(RGB).save(path := tmp_path / f"x.{suffix}", exif=exif)
        with Image.open(path) as image:
            upright = np.array(ImageOps.exif_transpose(image))
        np.testing.assert_array_equal(read_picture(path).colour, upright)
    tifffile.imwrite(tmp_path / "x.tif", RGB, extratags=[(274, "H", 1, orientation)])
    np.testing.assert_array_equal(read_picture(tmp_path / "x.tif").colour, upright)


def test_planar_and_inverted_tiffs(tmp_path):
    tifffile.imwrite(
        path := tmp_path / "x.tif",
        np.moveaxis(RGB, 2, 0),
        photometric="rgb",
        planarconfig="separate",
    )
    np.testing.assert_array_equal(read_picture(path).colour, RGB)
    tifffile.imwrite(path, ~RGB[:, :, 0], photometric="miniswhite", compression="lzw")
    np.testing.assert_array_equal(read_picture(path).colour, RGB[:, :, :1])


@pytest.mark.parametrize(
    ("pixels", "message"),
    [
        (np.zeros((7, 20), "u1"), "smaller than one 8×8"),
        (np.zeros((5, 9, 9), "u1"), "holds 5 pictures"),
        (np.where(np.arange(81).reshape(9, 9) == 11, np.nan, 0), "row 2, column 3"),
        (np.zeros((40, 40), "u1"), "limit"),
    ],
)
def test_bad_pictures(tmp_path, monkeypatch, pixels, message):
    monkeypatch.setattr(images, "MOST_PIXELS", 1000)
    tifffile.imwrite(tmp_path / "x.tif", pixels)
    with pytest.raises(InputError, match=message):
        read_picture(tmp_path / "x.tif")


@given(st.sampled_from(["png", "jpg", "tif"]), st.floats(0, 0.7))
def test_a_cut_file_is_refused(tmp_path, suffix, kept):
    write_picture(path := tmp_path / f"x.{suffix}", Picture(RGB))
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match=path.name):
        read_picture(path)
