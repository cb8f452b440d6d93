"""The dictionary sampler's speed."""

import math
import tempfile
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import tifffile

from aifa.approximations.automated import AIFA
from aifa.experiments.denoising.images import BUNDLED, source_of
from aifa.experiments.denoising.prepare import add_noise, square_grey
from aifa.experiments.denoising.score import non_local_means, psnr
from aifa.experiments.speed import denoising_baselines
from aifa.experiments.speed.timing import (
    Row,
    in_turns,
    over_runs,
    table,
    thread_gain,
    threads,
    timed,
    watch_python,
)
from aifa.inference.dictionary import gibbs
from aifa.inference.dictionary.chain import Chain
from aifa.models import denoise
from aifa.numerics.patches import extract_patches, introduction_rounds
from aifa.processes.families import BetaProcess
from aifa.readers.images import read_picture

ATOMS, NOISE = 60, 15.0
_COMMAND = ("-m", "aifa.cli.main", "denoise")


def _sweeps(noisy: np.ndarray, repeats: int, seed: int) -> list[Row]:
    """Both samplers continue from one converged state."""
    prior, rng = AIFA(BetaProcess(), ATOMS), np.random.default_rng(seed)
    chain = Chain(noisy, prior, seed)
    chain.introduce_patches(200)
    patches = extract_patches(noisy, introduction_rounds(noisy)[0])
    plain, tuned = (
        denoising_baselines.ResidualSampler(patches, chain.codes(), chain.state, sparse).sweep
        for sparse in (False, True)
    )
    coder = gibbs.make_coder(patches, ATOMS)
    coder.set_codes(0, chain.codes())

    def ours(count: int) -> None:
        with threads(count):
            for _ in range(10):
                chain.state = gibbs.step(rng, chain.state, coder, len(patches), prior)

    seconds = in_turns(repeats, plain=plain, tuned=tuned, one=lambda: ours(1))
    dense, numpy, one = seconds.median() / [1, 1, 10]
    return [
        Row("sweep, one thread", 1e3 * one, "ms"),
        Row("sweep, against NumPy rewriting every row", dense / one, "times"),
        Row("sweep, against NumPy rewriting used rows only", numpy / one, "times"),
        Row("sweep, two threads against one", thread_gain(4 * repeats, ours), "times"),
    ]


def _commands(pairs: list[tuple[np.ndarray, np.ndarray]], scratch: Path) -> list[Row]:
    """Whole programs, from start to written file."""
    source, result = scratch / "in.tiff", scratch / "out.tiff"
    found: list[list[float]] = []
    for clean, noisy in pairs:
        tifffile.imwrite(source, noisy)
        if not found:
            watch_python(*_COMMAND, source, "-o", result)  # compiles
        ours = (
            watch_python(*_COMMAND, source, "-o", result)[0],
            psnr(tifffile.imread(result), clean),
        )
        theirs = watch_python("-m", denoising_baselines.__name__, source, result, NOISE / 255)[0]
        baselines = psnr(tifffile.imread(result), clean), psnr(non_local_means(noisy, NOISE), clean)
        found.append([*ours, theirs, *baselines])
    seconds, score, their_seconds, their_score, local_score = np.mean(found, axis=0)
    return [
        Row("aifa denoise", seconds, "s"),
        Row("aifa denoise against scikit-learn", their_seconds / seconds, "times"),
        Row("PSNR, aifa denoise", score, "dB"),
        Row("PSNR above scikit-learn", score - their_score, "dB"),
        Row("PSNR above non-local means", score - local_score, "dB"),
    ]


def _stages(cleans: list[np.ndarray], seed: int) -> list[Row]:
    """Only BM3D is told σ. Its licence is not for commercial use, so it is no dependency."""
    bm3d = import_module("bm3d").bm3d if find_spec("bm3d") else None
    rows, seconds = [], np.zeros(2)
    denoise(add_noise(cleans[0], NOISE, seed)[:32, :32])  # compiles
    for level in (15, 25, 50):
        scores = []
        for number, clean in enumerate(cleans):
            noisy = add_noise(clean, level, seed + number)
            runs = [timed(partial(denoise, noisy, plain=plain)) for plain in (False, True)]
            seconds += [run[0] for run in runs]
            rival = psnr(bm3d(noisy, level / 255), clean) if bm3d else math.nan
            scores.append([*(psnr(run[1].picture, clean) for run in runs), rival])
        ours, plain, theirs = np.mean(scores, axis=0)
        name = f"PSNR above BM3D, σ={level}"
        rows += [
            Row(f"PSNR above --plain, σ={level}", ours - plain, "dB"),
            Row(name, ours - theirs, "dB")
            if bm3d
            else Row(f"{name} (bm3d is not installed)", math.nan, "dB"),
        ]
    return [*rows, Row("time against --plain", seconds[0] / seconds[1], "times")]


def _colour(side: int, seed: int) -> Row:
    samples = read_picture(Path(source_of("chelsea"))).colour[:side, :side]
    clean = samples.astype(np.float32) / 255
    noisy = add_noise(clean, 25, seed)
    ours, plain = (psnr(denoise(noisy, plain=plain).picture, clean) for plain in (False, True))
    return Row("PSNR above --plain, colour, σ=25", ours - plain, "dB")


def _large(clean: np.ndarray, scratch: Path, seed: int) -> list[Row]:
    noisy = add_noise(np.tile(clean, (12, 16)), NOISE, seed)
    tifffile.imwrite(scratch / "in.tiff", noisy)
    command = *_COMMAND, scratch / "in.tiff", "-o", scratch / "out.tiff"
    ours, plain = watch_python(*command), watch_python(*command, "--plain")
    size = f"{noisy.size / 1e6:.1f} megapixels"
    return [
        Row(f"time against --plain, {size}", ours[0] / plain[0], "times"),
        Row(f"peak memory, {size}", ours[1], "MB"),
    ]


def _scaling(clean: np.ndarray, scratch: Path, seed: int) -> list[Row]:
    used = []
    for tiles in [(2, 2), (5, 8)]:
        tifffile.imwrite(scratch / "in.tiff", add_noise(np.tile(clean, tiles), NOISE, seed))
        used.append(watch_python(*_COMMAND, scratch / "in.tiff", "-o", scratch / "out.tiff"))
    seconds, megabytes = np.divide(used[1], used[0])
    return [
        Row("time at ten times the pixels", seconds, "times"),
        Row("memory at ten times the pixels", megabytes, "times"),
    ]


def measure(repeats: int, side: int, seed: int) -> dict[str, pd.DataFrame]:
    cleans = [square_grey(Path(source_of(image)), side) for image in BUNDLED]
    pairs = [(clean, add_noise(clean, NOISE, seed + n)) for n, clean in enumerate(cleans)]
    with tempfile.TemporaryDirectory() as scratch:
        rows = over_runs(repeats, lambda: _sweeps(pairs[0][1][:, :, None], repeats, seed))
        rows += [*_commands(pairs, Path(scratch)), *_stages(cleans, seed), _colour(side, seed)]
        rows += _scaling(cleans[0], Path(scratch), seed) + _large(cleans[0], Path(scratch), seed)
    return table(rows)
