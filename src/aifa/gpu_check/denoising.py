"""The dictionary sampler. The two coders have different random streams, so only laws can agree."""

import numpy as np

from aifa.approximations import AIFA
from aifa.gpu_check.measure import Comparison, Difference, timed
from aifa.inference.dictionary import gibbs
from aifa.inference.dictionary.chain import Chain
from aifa.inference.dictionary.state import Single, State
from aifa.numerics.patches import extract_patches, grid_corners
from aifa.processes import BetaProcess

NOISE = 15 / 255


def _picture(rng: np.random.Generator, side: int) -> Single:
    """Overlapping discs, each shaded with stripes."""
    rows, columns = np.mgrid[:side, :side]
    picture = np.full((side, side), 0.5)
    for _ in range(side // 4):
        row, column, radius = rng.uniform(0, [side, side, side / 4])
        stripes = np.sin(rng.normal(0, 0.5) * rows + rng.normal(0, 0.5) * columns)
        inside = np.hypot(rows - row, columns - column) < radius
        picture[inside] = (rng.uniform(0.2, 0.8) + rng.uniform(0, 0.15) * stripes)[inside]
    return picture[:, :, None].astype(np.float32)


def _largest_score(noisy: Single, state: State, device: str) -> float:
    """One sweep from the same state: the largest z-score of an atom's use, or of its weights."""
    patches, codes = extract_patches(noisy, grid_corners(noisy.shape)), []
    for place in (None, device):
        coder = gibbs.make_coder(patches, len(state.log_sizes), place)
        coder.sweep(state, len(patches), seed=1)
        drawn = coder.codes().astype(float)
        codes.append(np.hstack([drawn != 0, drawn, drawn**2]))
    # Patches are independent given the state, and each difference is symmetric about 0.
    gaps = codes[1] - codes[0]
    return float(np.max(abs(gaps.sum(axis=0)) / np.sqrt((gaps**2).sum(axis=0) + 1e-30)))


def compare(device: str, small: bool) -> Comparison:
    side, atoms, first_round, sweeps = (48, 12, 60, 30) if small else (256, 100, 200, 150)
    rng = np.random.default_rng(0)
    clean = _picture(rng, side)
    noisy = (clean + rng.normal(0, NOISE, clean.shape)).astype(np.float32)
    prior = AIFA(BetaProcess(1, 1), atoms)

    def fit(place: str | None, sweeps: int) -> tuple[float, State]:
        chain = Chain(noisy, prior, 0, place)
        chain.introduce_patches(first_round)
        for number in range(sweeps):
            output = chain.sweep(number)
        return float(-10 * np.log10(np.mean((output - clean) ** 2))), chain.state

    fit(None, 1), fit(device, 1)  # compiles
    (expected, state), kernel_seconds = timed(lambda: fit(None, sweeps))
    (found, _), device_seconds = timed(lambda: fit(device, sweeps))
    differences = [
        Difference("largest z-score of one sweep", _largest_score(noisy, state, device), 5),
        Difference("PSNR of the fit, in dB", abs(found - expected), 1.5 if small else 0.3),
    ]
    work = f"one fit of {side} × {side} pixels with K = {atoms} and {sweeps} sweeps"
    return Comparison(work, kernel_seconds, device_seconds, differences)
