"""Pictures in which not every pixel carries noise."""

import numpy as np
import pytest
import tifffile
from matplotlib import colormaps
from PIL import Image
from scipy import ndimage
from skimage import data

from aifa.models import denoise
from aifa.models.denoising import noise_checks, pixels

CLEAN = 128 + 60 * np.sin(np.add.outer(np.arange(44) / 5, np.arange(44) / 9))
NOISY = CLEAN + np.random.default_rng(0).normal(0, 15, CLEAN.shape)
_rows, _columns = np.indices(CLEAN.shape)
REGIONS = {
    "side": _columns < 17,
    "frame": (np.minimum(_rows, _columns) < 1) | (np.maximum(_rows, _columns) > 41),
    "corner": _rows + _columns < 25,
    "scattered": np.random.default_rng(1).random(CLEAN.shape) < 0.1,
}


def error(picture, where=...):
    return np.sqrt(np.mean((picture[where] - CLEAN[where]) ** 2))


@pytest.mark.parametrize(
    ("region", "value", "dtype", "declared"),
    [
        ("side", 255, "u1", None),
        ("frame", 0, "u1", None),
        ("corner", -3.4e38, "f4", None),
        ("corner", -9999, "i2", None),
        ("scattered", np.nan, "f8", None),
        ("scattered", 65535, "u2", None),
        ("scattered", 1, "u1", 1),
    ],
)
def test_pixels_without_noise_are_kept_and_teach_nothing(caplog, region, value, dtype, declared):
    kept = REGIONS[region]
    picture = np.where(kept, value, NOISY).astype(dtype)
    result = denoise(picture, atoms=16, no_data=declared)
    np.testing.assert_array_equal(result.picture[kept], picture[kept], strict=True)
    assert result.noise == pytest.approx(15, rel=0.12) and error(result.picture, ~kept) < 6
    assert "kept" in caplog.text


def test_a_masked_array_keeps_its_mask():
    picture = np.ma.array(np.where(REGIONS["scattered"], 130, NOISY), mask=REGIONS["scattered"])
    result = denoise(picture, atoms=16).picture
    assert (result.mask == picture.mask).all() and (result.data[picture.mask] == 130).all()


@pytest.mark.parametrize(
    ("scale", "offset", "dtype"),
    [(1e-3, 1e6, "f8"), (1e-20, 0, "f4"), (1, 2**40, "i8"), (1, 0, "f2")],
)
def test_any_units(scale, offset, dtype):
    result = denoise((NOISY * scale + offset).astype(dtype), atoms=16)
    assert result.picture.dtype == dtype and result.noise / scale == pytest.approx(15, rel=0.1)
    assert error((result.picture.astype(float) - offset) / scale) < 6


def test_constant_and_copied_channels():
    result = denoise(np.dstack([NOISY, NOISY, 0 * NOISY]), atoms=16)
    alone = denoise(NOISY, atoms=16)
    np.testing.assert_array_equal(result.picture, np.dstack([*[alone.picture] * 2, 0 * NOISY]))
    assert result.noise == alone.noise


def test_bands_of_different_noise_are_each_denoised(aifa, rng):
    bands = np.dstack([NOISY, 20 * rng.normal(CLEAN, 15)]).astype("u2")
    tifffile.imwrite(
        "in.tif", bands, planarconfig="contig", extrasamples=[0], photometric="minisblack"
    )
    assert "one by one" in aifa("denoise", "in.tif", "-o", "out.tif", "--atoms", 16).err
    found = tifffile.imread("out.tif")
    assert error(found[:, :, 0]) < 6 and error(found[:, :, 1] / 20) < 6


def test_a_look_up_table_shows_denoised_intensities(aifa):
    palette = colormaps["hot"](np.arange(256), bytes=True)[:, :3]
    image = Image.fromarray(NOISY.astype("u1"))
    image.putpalette(palette.tobytes())
    image.save("in.tif")
    assert aifa("denoise", "in.tif", "-o", "out.png", "--atoms", 16).status == 0
    expected = palette[denoise(NOISY.astype("u1"), atoms=16).picture]
    np.testing.assert_array_equal(Image.open("out.png"), expected)


def test_the_command_notes_photon_counts(aifa, rng):
    tifffile.imwrite("in.tif", rng.poisson(10 * (CLEAN / 190) ** 4).astype("u2"))
    assert "grows with brightness" in aifa("denoise", "in.tif", "-o", "o.tif", "--atoms", 4).err


@pytest.mark.parametrize(
    ("add", "expected"),
    [
        *((lambda rng, x, s=s: rng.normal(x, s).clip(0, 255), None) for s in (5, 15, 50)),
        (lambda rng, x: rng.poisson(x / 20), "grows with brightness"),
        (lambda rng, x: x + ndimage.gaussian_filter(rng.normal(0, 30, x.shape), 1), "neighbouring"),
        (lambda rng, x: np.where(rng.random(x.shape) < 0.02, 255, rng.normal(x, 3)), "spikes"),
        (lambda rng, x: rng.normal(x, np.linspace(2, 30, x.shape[1])), "some parts"),
    ],
)
def test_noise_of_another_kind_is_named(rng, add, expected):
    plane = add(rng, data.camera()[::2, ::2].astype(float)).astype(np.float32)
    constant = pixels.constant_regions(plane)[:, :, None]
    sample = pixels.learnable(plane[:, :, None], np.zeros_like(constant), constant)
    found = noise_checks.objection(plane, sample)
    assert found is None if expected is None else expected in found
