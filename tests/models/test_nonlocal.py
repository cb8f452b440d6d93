import numba
import numpy as np
import pytest
from skimage import data

from aifa import InputError
from aifa.experiments.denoising.score import psnr
from aifa.inference import nonlocal_passes
from aifa.models import denoise


def quiet(items, label):
    return items


def test_a_group_is_the_nearest_patches(rng):
    guide, group = rng.random((2, 50, 60), np.float32), np.empty(32, np.int32)
    nonlocal_passes._find_group(np.append(guide, group * 0).astype("f4"), 50, 60, 20, 53, group)
    distances = {
        row * 60 + column: np.square(
            guide[:, row : row + 6, column : column + 6] - guide[:, 20:26, 53:59]
        ).sum()
        for row in range(4, 36)
        for column in range(23, 55)
    }
    assert group.tolist() == sorted(distances, key=distances.get)[:32]


def test_a_combination_is_the_ridge_solution(rng):
    first, found = rng.normal(0, 5, (36, 32)).astype("f4"), np.empty((32, 32), "f4")
    nonlocal_passes._combination(first, 7.0, 27.0, found)
    gram = first.T.astype(float) @ first
    np.testing.assert_allclose(found, np.linalg.solve(gram + 7 * np.eye(32), gram), atol=1e-4)


@pytest.mark.parametrize("shape", [(8, 8, 1), (8, 40, 1), (200, 9, 2), (130, 41, 3)])
@pytest.mark.parametrize("noise", [0.1, 1e-5])
def test_any_shape_and_level_on_any_threads(rng, shape, noise):
    clean = np.sin(np.indices(shape).sum(axis=0) / 3)
    noisy, first = ((clean + rng.normal(0, s, shape)).astype("f4") for s in (noise, noise / 2))
    found = nonlocal_passes.refine(noisy, first, noise, quiet)
    assert (found - clean).std() < (0.6 if noise > 0.01 else 1.1) * noise
    before = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        np.testing.assert_array_equal(found, nonlocal_passes.refine(noisy, first, noise, quiet))
    finally:
        numba.set_num_threads(before)


@pytest.mark.slow
@pytest.mark.parametrize("channels", [slice(1), slice(3)])
def test_the_passes_gain_on_a_photograph(rng, channels):
    clean = data.astronaut()[60:188:2, 160:288:2, channels] / 255
    noisy = clean + rng.normal(0, 0.1, clean.shape)
    full, plain = (denoise(noisy, atoms=32, plain=plain).picture for plain in (False, True))
    assert psnr(full, clean) > psnr(plain, clean) + 0.5


def test_a_known_noise_level(rng, caplog):
    noisy = rng.normal(120, 10, (40, 40)).round().astype(np.uint8)
    found = denoise(noisy, atoms=8, noise=10.5)
    assert found.noise == pytest.approx(10.5) and found.picture.std() < 2 and not caplog.text
    denoise(noisy, atoms=8, noise=0.04)
    assert "given as 0.04" in caplog.text
    for wrong in (0, np.nan, "3", 1000):
        with pytest.raises(InputError, match="noise"):
            denoise(noisy, atoms=8, noise=wrong)


def test_a_pass_over_one_group(rng):
    y, x = (rng.normal(3, 2, (6, 192)).astype("f4") for _ in range(2))
    z, sums = y - rng.normal(0, 0.4, y.shape).astype("f4"), np.zeros((y.size, 3), "f4")
    group = np.arange(0, 192, 6, dtype=np.int32)
    nonlocal_passes._filter_row(y.ravel(), x.ravel(), z.ravel(), 192, 0.3, group[None], sums)

    def columns(plane):
        return plane.reshape(6, 32, 6).transpose(0, 2, 1).reshape(36, 32).astype(float)

    left, first = 1 - (y - z).std(), columns(x) - z.mean()
    mixing = np.linalg.solve(first.T @ first + 27 * left**2 * np.eye(32), first.T @ first)
    cleaned = (columns(z) - z.mean()) @ mixing + z.mean()
    weights, next_x, next_z = map(columns, sums.T)
    np.testing.assert_allclose(weights[0], 1 / (mixing**2).sum(axis=0), rtol=1e-3)
    np.testing.assert_allclose(next_x / weights, cleaned, atol=1e-3)
    kept = cleaned + 0.3 / left * (columns(z) - cleaned)
    np.testing.assert_allclose(next_z / weights, kept, atol=1e-3)
