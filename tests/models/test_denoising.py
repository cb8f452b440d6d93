"""Pictures whose noise is a camera's, or is missing from some pixels."""

import numpy as np
import pytest
import tifffile
from camera import photograph
from matplotlib import colormaps
from PIL import Image
from scipy import ndimage
from skimage import data

from aifa.models import denoise
from aifa.models.denoising import noise_checks, pixels, scales, stabiliser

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


@pytest.mark.slow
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


@pytest.mark.slow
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


RATE = np.where(np.hypot(_rows - 22, _columns - 38) < 17, 400.0, 2.0)


def test_the_command_denoises_photon_counts_where_they_are_dark(aifa, rng):
    tifffile.imwrite("in.tif", rng.poisson(RATE).astype("u2"))
    outcome = aifa("denoise", "in.tif", "-o", "out.tif")
    assert "made even" in outcome.err and "no noise" not in outcome.err
    errors = tifffile.imread("out.tif") - RATE
    assert np.sqrt(np.mean(errors[RATE < 3] ** 2)) < 0.5 and errors[RATE > 3].std() < 8


def test_the_faintest_counts_keep_their_sum(rng):
    rate = np.where(REGIONS["side"], 20, 0.1)
    counts = rng.poisson(rate).astype("f4")
    dark = denoise(counts, atoms=16).picture[:, 22:]
    assert dark.mean() == pytest.approx(counts[:, 22:].mean(), rel=0.2) and dark.std() < 0.05


def stabiliser_of(plane):
    return stabiliser.measure(plane, np.zeros(plane.shape, bool), pixels.constant_regions(plane))


def test_the_stabiliser_is_anscombes_for_counts_and_the_log_for_speckle(rng):
    ramp, at = np.tile(np.geomspace(1, 300, 300), (200, 1)), np.array([1, 3, 10, 50, 250])
    for plane, expected in [
        (100 + 4 * rng.poisson(ramp), 2 * np.sqrt(at + 3 / 8)),
        (100 + 4 * rng.normal(ramp, ramp / 10), 10 * np.log(at)),
    ]:
        found = stabiliser_of(plane)
        steps = np.diff(found.apply(100 + 4 * at)) / found.deviation
        np.testing.assert_allclose(steps[1:], np.diff(expected)[1:], rtol=0.1)


@pytest.mark.parametrize("deviation", [5, 25, 50])
def test_even_noise_is_not_stabilised_though_it_is_clipped(rng, deviation):
    assert not stabiliser_of(rng.normal(data.camera()[::2, ::2], deviation).round().clip(0, 255))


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


def gain(result, noisy, clean):
    before, after = (np.mean((picture.astype(float) - clean) ** 2) for picture in (noisy, result))
    return 10 * np.log10(before / after)


def correlated_noise(picture):
    values = np.atleast_3d(picture).astype(np.float32)
    corners = np.ones(np.subtract(values.shape[:2], 7), bool)
    return scales.correlated_noise(values, corners, 255)


@pytest.mark.slow
def test_a_cameras_jpeg_gains_with_no_flag(rng, caplog):
    noisy, clean = photograph(rng, data.coffee()[120:216, 230:326], photons=100)
    result = denoise(noisy, atoms=32)
    assert gain(result.picture, noisy, clean) > 3
    assert result.noise == pytest.approx(np.std(noisy - clean.astype(float)), rel=0.25)
    assert "correlated" in caplog.text and "one by one" not in caplog.text
    assert denoise(noisy, atoms=4, noise=20, plain=True).noise == pytest.approx(20)
    assert "was given as" not in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("smoothing", [0.4, 0.7, 1.0])
def test_correlated_noise_is_measured_under_a_scene(rng, smoothing):
    noisy, clean = photograph(rng, data.rocket()[:200, 200:400], 100, smoothing)
    deviation = np.std(noisy - clean.astype(float))
    found = correlated_noise(noisy)
    assert found.deviation == pytest.approx(deviation, rel=0.2)
    assert 1.5 * deviation < found.level < 3.5 * deviation


@pytest.mark.slow
@pytest.mark.parametrize("scene", ["grass", "gravel", "chelsea", "camera"])
@pytest.mark.parametrize("deviation", [0, 5, 25])
def test_texture_and_white_noise_are_left_to_the_model(rng, scene, deviation):
    picture = rng.normal(getattr(data, scene)()[100:260, 100:260], deviation).round()
    assert correlated_noise(picture) is None
    plane = np.atleast_3d(picture)[:, :, 0]
    assert not scales.smooth_regions(plane, np.zeros(plane.shape, bool)).any()


@pytest.mark.slow
def test_the_grain_of_a_star_field_is_not_removed(rng):
    clean = data.hubble_deep_field()[200:296, 200:296]
    noisy = rng.normal(clean, 3).round().clip(0, 255).astype("u1")
    result = denoise(noisy, atoms=64)
    assert gain(result.picture, noisy, clean) > 1 and result.noise == pytest.approx(3, rel=0.15)


@pytest.mark.parametrize(("noise", "least"), [(2, 0), (3, 0.5)])
def test_a_grey_star_field_keeps_its_grain_too(rng, noise, least):
    clean = np.asarray(Image.fromarray(data.hubble_deep_field()[200:296, 200:296]).convert("L"))
    noisy = rng.normal(clean, noise).round().clip(0, 255).astype("u1")
    assert gain(denoise(noisy, atoms=16).picture, noisy, clean) > least


@pytest.mark.slow
def test_faint_noise_in_a_compressed_photograph_gains(rng):
    noisy, clean = photograph(rng, data.chelsea()[100:196, 150:246], 2000, 0.7, quality=75)
    assert gain(denoise(noisy, atoms=16).picture, noisy, clean) > 0.5


def test_a_colour_bar_is_kept_and_hides_no_noise(caplog):
    bar = np.tile(np.linspace(0, 255, 44)[:, None], 20)
    picture = np.hstack([NOISY, bar]).round().astype("u1")
    result = denoise(picture, atoms=16)
    assert result.noise == pytest.approx(15, rel=0.15) and error(result.picture[:, :44]) < 6
    np.testing.assert_array_equal(result.picture[:, 52:], picture[:, 52:])
    assert "has no noise" in caplog.text


def test_square_roots_of_low_counts_have_no_fill_value(rng, caplog):
    rate = np.where(REGIONS["side"], 4, 0.4)
    result = denoise(np.sqrt(rng.poisson(rate), dtype="f4"), atoms=16)
    assert "no data" not in caplog.text and np.sqrt(np.mean((result.picture**2 - rate) ** 2)) < 0.6


def test_saturated_stars_are_called_so(caplog):
    picture = np.where(_rows % 20 + _columns % 20, NOISY, 65535).astype("u2")
    assert (denoise(picture, atoms=4, plain=True).picture[::20, ::20] == 65535).all()
    assert "9 pixels are saturated" in caplog.text and "no data" not in caplog.text
