import imagecodecs
import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageCms, ImageOps

from aifa import InputError
from aifa.readers.images import Picture, read_picture, write_picture
from aifa.readers.images import picture as pictures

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
    write_picture(path := tmp_path / f"x{storage[0]}", picture)
    found = read_picture(path)
    np.testing.assert_allclose(found.values() * found.white, picture.colour, rtol=1e-6)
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
    np.testing.assert_array_equal(read_picture(path).shown(), RGB[:, :, :1])


@pytest.mark.parametrize(
    ("pixels", "message"),
    [
        (np.zeros((7, 20), "u1"), "smaller than one 8×8"),
        (np.zeros((5, 9, 9), "u1"), "holds 5 pictures"),
        (np.zeros((40, 40), "u1"), "limit"),
    ],
)
def test_bad_pictures(tmp_path, monkeypatch, pixels, message):
    monkeypatch.setattr(pictures, "MOST_PIXELS", 1000)
    tifffile.imwrite(tmp_path / "x.tif", pixels)
    with pytest.raises(InputError, match=message):
        read_picture(tmp_path / "x.tif")


@given(st.sampled_from(["png", "jpg", "tif"]), st.floats(0, 0.7))
def test_a_cut_file_is_refused(tmp_path, suffix, kept):
    write_picture(path := tmp_path / f"x.{suffix}", Picture(RGB))
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match=path.name):
        read_picture(path)


def through(tmp_path, suffix):
    """The file `in`, written again."""
    write_picture(path := tmp_path / f"out{suffix}", read_picture(tmp_path / "in"))
    return path


def test_a_picture_with_a_gap_has_no_grey_for_the_experiments():
    with pytest.raises(InputError, match="row 2, column 3"):
        Picture(np.where(np.arange(81).reshape(9, 9, 1) == 11, np.nan, 0)).grey()


@pytest.mark.parametrize("bits", [10, 12, 14])
@pytest.mark.parametrize("photometric", ["minisblack", "miniswhite"])
def test_white_stays_white_at_any_depth(tmp_path, caplog, bits, photometric):
    white = 2**bits - 1
    grey = np.linspace(0, white, 117).astype("u2").reshape(9, 13)
    stored = grey if photometric == "minisblack" else white - grey
    tifffile.imwrite(tmp_path / "in", stored, bitspersample=bits, photometric=photometric)
    with tifffile.TiffFile(through(tmp_path, ".tif")) as file:
        assert file.pages[0].bitspersample == bits and (file.asarray() == stored).all()
        assert file.pages[0].photometric.name.lower() == photometric
    assert not caplog.text
    scaled = np.array(Image.open(through(tmp_path, ".png")))
    np.testing.assert_allclose(scaled, grey / white * 65535, atol=0.51)
    assert "scaled" in caplog.text


@pytest.mark.parametrize("dtype", ["u1", "i2", "f4"])
def test_a_tiff_keeps_its_values_and_what_they_measure(tmp_path, dtype):
    stored = RGB[:, :, 0].astype(dtype)
    scale = {"resolution": (1 / 0.065, 4), "metadata": {"unit": "um"}}
    for options in (
        {"imagej": True, **scale},
        {"photometric": "miniswhite", "resolution": (300, 9)},
    ):
        tifffile.imwrite(tmp_path / "in", stored, **options)
        with (
            tifffile.TiffFile(tmp_path / "in") as old,
            tifffile.TiffFile(through(tmp_path, ".tif")) as new,
        ):
            np.testing.assert_array_equal(new.asarray(), stored, strict=True)
            assert new.imagej_metadata == old.imagej_metadata
            for name in ("resolution", "resolutionunit", "photometric"):
                assert getattr(new.pages[0], name) == pytest.approx(getattr(old.pages[0], name))


def test_omes_pixel_size_becomes_the_resolution(tmp_path):
    sizes = {"PhysicalSizeX": 0.5, "PhysicalSizeY": 0.25}
    tifffile.imwrite(tmp_path / "in", RGB[:, :, 0], ome=True, metadata=sizes)
    with tifffile.TiffFile(through(tmp_path, ".tif")) as file:
        assert file.pages[0].get_resolution("micrometer") == pytest.approx((2, 4))


@pytest.mark.parametrize(("suffix", "dtype"), [(".png", "u1"), (".png", "u2"), (".jpg", "u1")])
def test_profile_and_resolution_pass_between_formats(tmp_path, suffix, dtype):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    turned = [(274, "H", 1, 6)]
    known = {"iccprofile": profile, "resolution": (100, 200), "resolutionunit": "centimeter"}
    tifffile.imwrite(tmp_path / "in", RGB.astype(dtype), extratags=turned, **known)
    through(tmp_path, suffix).replace(tmp_path / "in")
    for path in (tmp_path / "in", through(tmp_path, ".tif")):
        with Image.open(path) as image:
            assert image.info["icc_profile"] == profile
            assert tuple(map(float, image.info["dpi"])) == pytest.approx((508, 254), rel=1e-3)


@pytest.mark.parametrize("white", [100, 255, 4095, 65535])
@pytest.mark.parametrize("kind", [2, 3, 5, 6])
def test_netpbm_keeps_its_bits(tmp_path, rng, kind, white):
    pixels = rng.integers(0, white + 1, (9, 13, 3 if kind in (3, 6) else 1))
    raster = pixels.astype(">u2" if white > 255 else "u1").tobytes()
    raster = raster if kind > 4 else " ".join(map(str, pixels.flat)).encode()
    (tmp_path / "in").write_bytes(content := b"P%d\n# x\n13 9\n%d\n" % (kind, white) + raster)
    found = read_picture(tmp_path / "in")
    assert found.white == white and (found.colour == pixels).all()
    (tmp_path / "in").write_bytes(content[:-9])
    with pytest.raises(InputError, match="cut short"):
        read_picture(tmp_path / "in")


def test_deep_jpeg_2000_keeps_its_bits(tmp_path):
    deep = RGB.astype("u2") * 251
    (tmp_path / "in").write_bytes(imagecodecs.jpeg2k_encode(deep, reversible=True))
    np.testing.assert_array_equal(read_picture(tmp_path / "in").colour, deep)


def test_premultiplied_colour_stays_the_same_colour(tmp_path):
    stored = np.full((9, 9, 4), [100, 25, 0, 128], "u1")
    tifffile.imwrite(tmp_path / "in", stored, photometric="rgb", extrasamples=["assocalpha"])
    for suffix in (".tif", ".png"):
        with Image.open(through(tmp_path, suffix)) as image:
            np.testing.assert_allclose(image.getpixel((0, 0)), (199, 49, 0, 128), atol=1)


@pytest.mark.parametrize(
    ("photometric", "extras", "bands"),
    [
        ("minisblack", [0], 2),
        ("minisblack", [0] * 6, 7),
        ("rgb", [0], 4),
        ("minisblack", [0, 2], 2),
    ],
)
def test_bands_stay_bands_and_stay_on_the_map(tmp_path, rng, photometric, extras, bands):
    pixels = rng.integers(0, 9999, (9, 13, bands + (2 in extras)), "u2")
    tags = [(33550, "d", 3, (30.0, 30.0, 0.0)), (42113, "s", 0, "0")]
    tifffile.imwrite(
        tmp_path / "in",
        pixels,
        photometric=photometric,
        planarconfig="contig",
        extrasamples=extras,
        extratags=tags,
    )
    found = read_picture(tmp_path / "in")
    assert (found.colour.shape[2], found.no_data) == (bands, 0)
    with tifffile.TiffFile(through(tmp_path, ".tif")) as file:
        page = file.pages[0]
        assert list(page.extrasamples) == extras and (page.asarray() == pixels).all()
        assert page.tags.valueof(33550) == (30, 30, 0) and page.tags.valueof(42113) == "0"
    with pytest.raises(InputError, match="bands; write"):
        through(tmp_path, ".png")


@pytest.mark.parametrize("imagej", [True, False])
def test_a_stack_behind_one_directory_is_refused(tmp_path, imagej):
    tifffile.imwrite(tmp_path / "in", np.zeros((5, 9, 9), "u2"), imagej=imagej, truncate=True)
    with pytest.raises(InputError, match="holds 5 pictures"):
        read_picture(tmp_path / "in")
