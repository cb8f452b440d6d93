"""Denoising a picture of any size: learn on a sample of its patches, then code it in tiles."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aifa.approximations.protocols import SupportsGibbsUpdate
from aifa.inference.dictionary import gibbs
from aifa.inference.dictionary.state import Single, State
from aifa.inference.nonlocal_passes import refine
from aifa.inference.progress import Progress, no_progress
from aifa.numerics.patches import SIDE, Corners, contrast, extract_patches, grid_corners, spread
from aifa.numerics.seeds import derive_seed, generator

# Patches and sweeps of each stage. Small stages are cheap, and find most of the atoms; below a few
# thousand patches many atoms fall out of use for good.
_STAGES = ((4096, 160), (16384, 40), (65536, 20))
_BURN_IN, _AVERAGED = 16, 8
_TILE_PATCHES = 16384
# Above this many patches, neighbours are skipped.
_MOST_PATCHES, _MOST_FIRST_PATCHES = 4_000_000, 1_000_000


class Denoised(NamedTuple):
    picture: Single
    noise: float  # the learned standard deviation, in the picture's units
    atoms_used: int


def _centred(picture: Single, corners: Corners, scale: float) -> tuple[Single, Single]:
    """Patches without each channel's mean, and those means."""
    patches = extract_patches(picture, corners).reshape(len(corners), SIDE * SIDE, -1)
    means = np.einsum("npc->nc", patches) / (SIDE * SIDE)
    return ((patches - means[:, None]) / np.float32(scale)).reshape(len(corners), -1), means


def _learn(
    picture: Single,
    scale: float,
    prior: SupportsGibbsUpdate,
    seed: int,
    progress: Progress,
    usable: NDArray[np.bool_] | None,
    noise: float | None,
) -> tuple[State, int]:
    rng = generator(seed, "learn")
    rows, columns = picture.shape[0] - SIDE + 1, picture.shape[1] - SIDE + 1
    total = rows * columns if usable is None else int(usable.sum())
    chosen = rng.choice(total, min(total, _STAGES[-1][0]), replace=False)
    if usable is not None and total < usable.size:
        chosen = np.flatnonzero(usable)[chosen]
    patches = _centred(picture, np.column_stack(np.divmod(chosen, columns)), scale)[0]
    coder = gibbs.make_coder(patches, prior.atoms)
    state = gibbs.cold_state(rng, prior.atoms, patches.shape[1])
    plan = [min(count, len(patches)) for count, sweeps in _STAGES for _ in range(sweeps)]
    present = plan[0]
    for sweep, count in enumerate(progress(plan, "learning")):
        # New patches settle first: their empty codes would otherwise pass for noise.
        for _ in range(_BURN_IN if count > present else 0):
            coder.sweep(state, count, int(rng.integers(2**63)))
        state, present = gibbs.step(rng, state, coder, count, prior), count
        # Until the atoms have formed, what they miss has to count as noise.
        if noise and sweep >= _STAGES[0][1] // 2:
            state = state._replace(noise_precision=(scale / noise) ** 2)
    return state, int(coder.codes().any(axis=0).sum())


def _add_tile(
    picture: Single, corners: Corners, scale: float, state: State, seed: int, canvas: Single
) -> None:
    patches, means = _centred(picture, corners, scale)
    by_contrast = np.argsort(contrast(patches), kind="stable")
    patches, means, corners = patches[by_contrast], means[by_contrast], corners[by_contrast]
    coder = gibbs.make_coder(patches, len(state.dictionary))
    for sweep in range(_BURN_IN + _AVERAGED):
        coder.sweep(state, len(patches), derive_seed(seed, sweep))
        if sweep >= _BURN_IN:
            coder.add_patches(state.dictionary * (scale / _AVERAGED), corners, canvas)
    for channel in range(picture.shape[2]):
        canvas[:, :, channel] += spread(means[:, channel], corners, picture.shape)[:, :, 0]


def denoise(
    picture: Single,
    prior: SupportsGibbsUpdate,
    seed: int,
    progress: Progress = no_progress,
    usable: NDArray[np.bool_] | None = None,
    noise: float | None = None,
    plain: bool = True,
) -> Denoised:
    """`picture` is height × width × channels, in any units.

    `usable` marks the corners of the patches to learn from. A `noise` that is not given is learned.
    Unless `plain`, non-local passes follow, and the dictionary need not code every patch.
    """
    spans = np.ptp(picture, axis=(0, 1))
    if not spans.any():
        return Denoised(picture.copy(), 0.0, 0)
    # The sampler's start and vague priors are set for values that span about 1.
    scale = float(spans.max())
    state, atoms_used = _learn(picture, scale, prior, seed, progress, usable, noise)
    most = _MOST_PATCHES if plain else _MOST_FIRST_PATCHES
    stride = min(4, math.ceil(math.sqrt(picture.shape[0] * picture.shape[1] / most)))
    corners = grid_corners(picture.shape, stride)
    canvas = np.zeros(picture.shape, np.float32)
    for start in progress(range(0, len(corners), _TILE_PATCHES), "coding"):
        tile = corners[start : start + _TILE_PATCHES]
        rows = slice(tile[0, 0], tile[-1, 0] + SIDE)
        tile_seed = derive_seed(seed, "tile", start)
        _add_tile(picture[rows], tile - [rows.start, 0], scale, state, tile_seed, canvas[rows])
    canvas /= spread(1.0, corners, picture.shape)
    noise = scale / math.sqrt(state.noise_precision)
    return Denoised(
        canvas if plain else refine(picture, canvas, noise, progress), noise, atoms_used
    )
