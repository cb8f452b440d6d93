import runpy
from copy import deepcopy
from functools import cache
from pathlib import Path

import numba
import numpy as np
import pytest
import torch
from helpers import assert_resumes, z_scores

from aifa.approximations import AIFA, Bondesson
from aifa.data.storage import write_arrays
from aifa.experiments.denoising import fit
from aifa.experiments.denoising.score import psnr
from aifa.inference.dictionary import gibbs, kernel
from aifa.inference.dictionary.chain import Chain
from aifa.inference.dictionary.state import State
from aifa.models.denoising import photo
from aifa.numerics import patches
from aifa.processes import BetaProcess

PATCHES, PIXELS, ATOMS = 3, 2, 5
PRECISIONS = gibbs.PrecisionPrior(5.0, 4.0)
BACK_ENDS = pytest.mark.parametrize("device", [None, "cpu"])


def draw_joint(rng, prior):
    precisions = rng.gamma(PRECISIONS.shape, 1 / PRECISIONS.rate, 2)
    state = State(rng.normal(0, PIXELS**-0.5, (ATOMS, PIXELS)), prior.draw(rng), *precisions)
    used = rng.random((PATCHES, ATOMS)) < np.exp(state.log_sizes)
    return state, used * rng.normal(0, state.weight_precision**-0.5, used.shape)


def draw_patches(rng, state, codes):
    return rng.normal(codes @ state.dictionary, state.noise_precision**-0.5).astype(np.float32)


def features(state, codes, data):
    residual, sizes = data - codes @ state.dictionary, np.exp(state.log_sizes)
    return [
        *sizes[[0, -1]],
        (codes != 0).mean(),
        (codes != 0).mean(axis=0) @ sizes,
        np.log(state.weight_precision),
        np.log(state.noise_precision),
        (state.dictionary**2).mean(),
        (codes**2).sum() * state.weight_precision,
        (residual**2).mean() * state.noise_precision,
    ]


@cache
def forward(prior, steps):
    """Independent draws from the joint distribution, the last one, and the generator after it."""
    rng, independent = np.random.default_rng(0), []
    for _ in range(steps):
        state, codes = draw_joint(rng, prior)
        independent.append(features(state, codes, draw_patches(rng, state, codes)))
    return independent, (state, codes, rng)


def geweke(prior, device, steps):
    independent, last = forward(prior, steps)
    (state, codes, rng), chain = deepcopy(last), []
    for _ in range(steps):
        data = draw_patches(rng, state, codes)
        coder = gibbs.make_coder(data, ATOMS, device)
        coder.set_codes(0, codes.astype(np.float32))
        state, codes = gibbs.step(rng, state, coder, PATCHES, prior, PRECISIONS), coder.codes()
        chain.append(features(state, codes, data))
    return abs(z_scores(independent, chain)).max()


@pytest.mark.slow
@BACK_ENDS
@pytest.mark.parametrize("kind", [AIFA, Bondesson])
def test_joint_distribution(kind, device):
    assert geweke(kind(BetaProcess(2.0), ATOMS), device, 12000) < 4


@pytest.mark.slow
@pytest.mark.parametrize("kind", [AIFA, Bondesson])
def test_joint_distribution_catches_a_wrong_size_update(kind):
    class OneTooMany(kind):
        def gibbs_update(self, rng, log_sizes, counts, observations):
            return super().gibbs_update(rng, log_sizes, counts, observations + 1)

    assert geweke(OneTooMany(BetaProcess(2.0), ATOMS), None, 4000) > 6


@pytest.mark.slow
def test_joint_distribution_catches_a_wrong_code_update(monkeypatch):
    from aifa.inference.dictionary import numba_coder

    right = numba_coder.code_constants
    monkeypatch.setattr(numba_coder, "code_constants", lambda state: right(state) * [1, 1, 1, 1.2])
    assert geweke(AIFA(BetaProcess(2.0), ATOMS), None, 12000) > 6


@BACK_ENDS
def test_statistics_are_those_of_the_codes(rng, device):
    data = rng.normal(size=(5000, 192)).astype(np.float32)
    coder = gibbs.make_coder(data, 70, device)
    found = coder.sweep(gibbs.cold_state(rng, 70, 192), 4321, 5)
    codes = coder.codes().astype(float)
    assert codes[:4321].any() and not codes[4321:].any()
    np.testing.assert_array_equal(found.counts, np.count_nonzero(codes, axis=0))
    np.testing.assert_allclose(found.code_patch, codes.T @ data, atol=2e-3)
    np.testing.assert_allclose(found.code_code, codes.T @ codes, atol=2e-3)


def stripes(rng, side=48):
    clean = (0.5 + 0.3 * np.sin(np.add.outer(np.arange(side), np.arange(side + 5)) / 3))[:, :, None]
    return clean.astype(np.float32), rng.normal(clean, 0.06).astype(np.float32)


def denoised(noisy, device=None):
    chain = Chain(noisy, AIFA(BetaProcess(), 12), 0, device)
    chain.introduce_patches(100)
    return [chain.sweep(number) for number in range(20)][-1]


@BACK_ENDS
def test_denoises(rng, device):
    clean, noisy = stripes(rng)
    assert psnr(denoised(noisy, device), clean) > psnr(noisy, clean) + 10


@pytest.mark.slow
def test_no_tensor_is_made_on_the_default_device(rng):
    noisy = stripes(rng, 16)[1]
    with torch.device("meta"):
        elsewhere = denoised(noisy, "cpu")
    np.testing.assert_array_equal(elsewhere, denoised(noisy, "cpu"))


def test_threads_change_nothing(rng):
    noisy, results = stripes(rng, 100)[1], []
    for threads in (1, 2):
        numba.set_num_threads(threads)
        results.append(denoised(noisy))
    np.testing.assert_array_equal(*results)


def test_new_patches_copy_an_earlier_neighbour(rng):
    corners, ends, sources = patches.introduction_rounds(rng.random((30, 27, 1)))
    assert len(ends) == 64 and len({*map(tuple, corners)}) == ends[-1] == 23 * 20
    later = np.arange(ends[0], ends[-1])
    assert (abs(corners[later] - corners[sources[later]]).sum(axis=1) == 1).all()
    assert (
        np.searchsorted(ends, sources[later], "right") < np.searchsorted(ends, later, "right")
    ).all()


def test_tiles_strides_and_units(rng, monkeypatch):
    monkeypatch.setattr(photo, "_TILE_PATCHES", 100)
    monkeypatch.setattr(photo, "_MOST_PATCHES", 1000)
    clean, noisy = stripes(rng)
    found = photo.denoise(1000 * noisy + 500, AIFA(BetaProcess(), 16), 0)
    assert found.noise == pytest.approx(60, rel=0.1)
    assert psnr((found.picture - 500) / 1000, clean) > psnr(noisy, clean) + 8


@pytest.mark.parametrize("saves", [3, 9])
def test_a_killed_fit_resumes_to_the_same_result(rng, tmp_path, saves):
    clean, noisy = (picture[:, :, 0] for picture in stripes(rng, 20))
    write_arrays(tmp_path / "in.npz", {"image": "x", "clean": clean, "noisy": noisy})
    settings = (tmp_path / "in.npz", "bondesson", 6, 1.0, 1.0, 5, 6, True, None, [1, 2], [11, 12])
    assert_resumes(lambda saved: fit.fit(*settings, saved)["fits"], tmp_path / "saved.npz", saves)


@pytest.mark.slow
def test_the_kernel_for_the_other_kind_of_processor_draws_the_same_bits(rng, tmp_path, monkeypatch):
    data = rng.normal(size=(100, 64)).astype(np.float32)
    state = gibbs.cold_state(rng, 10, 64)

    def codes():
        coder = gibbs.make_coder(data, 10)
        for seed in range(3):
            coder.sweep(state, len(data), seed)
        return coder.codes()

    source = Path(kernel.__file__).read_text().replace("cache=True", "cache=False")
    assert "_WIDE = " in source
    (tmp_path / "other.py").write_text(source.replace("_WIDE = ", "_WIDE = not "))
    own, other = codes(), runpy.run_path(str(tmp_path / "other.py"))["sweep_codes"]
    monkeypatch.setattr(kernel, "sweep_codes", other)
    assert own.any() and np.array_equal(own, codes())
