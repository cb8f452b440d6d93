"""The Gibbs update of every patch's code, 32 patches at a time.

A code s_nk = x_nk·w_nk is drawn with x and w jointly. With r = d_kᵀy_n − Σ_{j≠k} (DᵀD)_kj s_nj and
v_k = 1/(γ_w + γ_e (DᵀD)_kk),

    logit P(x_nk = 1) = logit θ_k + ½ log(γ_w v_k) + ½ v_k (γ_e r)²,
    w_nk | x_nk = 1 ~ Normal(v_k γ_e r, v_k).

No residual is stored. Arrays named `*_blocks` have shape (blocks, rows, 32).
"""

from typing import Any

import numpy as np
from numba import njit, prange
from numpy.typing import NDArray

from aifa.numerics import lane_math, lanes
from aifa.numerics.lanes import WIDTH, fma, load, store

Single = NDArray[np.float32]

# Atoms whose projections share one pass over a block. Callers pad K to a multiple of it.
GROUP = 4
# Blocks are summed in this many fixed shares, so no sum depends on the number of threads.
SHARES = 32
# Columns of the table of per-atom constants.
OFFSET, CURVATURE, GAIN, SPREAD = range(4)


@njit(forceinline=True)
def _draw_codes(projection: Any, constants: Single, atom: int, valid: int, streams: Any) -> Any:
    log_odds = fma(projection * projection, constants[atom, CURVATURE], constants[atom, OFFSET])
    odds_against = lane_math.exp(0.0 - lanes.maximum(log_odds, -80.0))
    draw = lane_math.uniform(streams)
    # The margin lets a certain atom be taken even when the draw is exactly 1.
    used = (fma(draw, odds_against, draw) < 1.0000001) & valid
    if used == 0:
        return lanes.full(0.0)
    noise = lane_math.normal(streams) * constants[atom, SPREAD]
    return lanes.where(used, fma(projection, constants[atom, GAIN], noise), 0.0)


@njit(forceinline=True)
def _list_live(masks: NDArray[np.int64], live: NDArray[np.uint32]) -> int:
    count = 0
    for atom in range(masks.size):
        live[count] = atom
        count += masks[atom] != 0
    return count


@njit(error_model="numpy", _nrt=False)
def _update_block(
    pixels: Single,
    codes: Single,
    masks: NDArray[np.int64],
    dictionary: Single,
    coupling: Single,
    constants: Single,
    valid: int,
    streams: NDArray[np.uint32],
    live: NDArray[np.uint32],
) -> None:
    """One pass over the atoms. `dictionary` is P×K, and `coupling` is −DᵀD without its diagonal."""
    live_count = _list_live(masks, live)
    for first in range(0, masks.size, GROUP):
        k = np.uint32(first)
        r0 = r1 = r2 = r3 = lanes.full(0.0)
        for p in range(dictionary.shape[0]):
            row = load(pixels, p * WIDTH)
            r0, r1 = fma(row, dictionary[p, k], r0), fma(row, dictionary[p, k + 1], r1)
            r2, r3 = fma(row, dictionary[p, k + 2], r2), fma(row, dictionary[p, k + 3], r3)
        for index in range(live_count):
            j = live[index]
            row = load(codes, j * WIDTH)
            r0, r1 = fma(row, coupling[j, k], r0), fma(row, coupling[j, k + 1], r1)
            r2, r3 = fma(row, coupling[j, k + 2], r2), fma(row, coupling[j, k + 3], r3)

        last = k + 3
        for step in range(GROUP):
            atom = k + step
            drawn = _draw_codes(r0, constants, atom, valid, streams)
            change = drawn - load(codes, atom * WIDTH)
            store(codes, atom * WIDTH, drawn)
            mask = drawn != 0.0
            # The atom joins the list once, when it wakes. One that falls silent only adds zeros.
            live[live_count] = atom
            live_count += (mask != 0) & (masks[atom] == 0)
            masks[atom] = mask
            r0 = fma(change, coupling[atom, min(atom + 1, last)], r1)
            r1 = fma(change, coupling[atom, min(atom + 2, last)], r2)
            r2 = fma(change, coupling[atom, last], r3)


@njit(error_model="numpy", _nrt=False)
def _add_statistics(
    patches: Single,
    codes: Single,
    masks: NDArray[np.int64],
    counts: NDArray[np.int64],
    code_patch: Single,
    code_code: Single,
    transposed: Single,
) -> None:
    """Add the block's SᵀY and SᵀS, visiting only the codes that are not zero."""
    pixels, stride = code_patch.shape[1], code_code.shape[1]
    for start in range(0, transposed.size, WIDTH):
        store(transposed, start, lanes.full(0.0))
    for atom in range(masks.size):
        mask = masks[atom]
        while mask:
            lane = lanes.lowest_lane(mask)
            mask &= mask - 1
            code = codes[atom, np.uint32(lane)]
            counts[atom] += 1
            for start in range(0, pixels, WIDTH):
                at = atom * pixels + start
                row = load(patches, lane * pixels + start)
                store(code_patch, at, fma(row, code, load(code_patch, at)))
            # Only earlier atoms are in `transposed` yet: this fills the strict lower triangle.
            for start in range(0, atom, WIDTH):
                at = atom * stride + start
                row = load(transposed, lane * stride + start)
                store(code_code, at, fma(row, code, load(code_code, at)))
            transposed[np.uint32(lane), atom] = code
        if masks[atom]:
            row = load(codes, atom * WIDTH)
            code_code[atom, atom] += lanes.total(row * row)


@njit(parallel=True, cache=True)
def sweep_codes(
    pixel_blocks: Single,
    patch_blocks: Single,
    code_blocks: Single,
    mask_blocks: NDArray[np.int64],
    patches: int,
    dictionary: Single,
    coupling: Single,
    constants: Single,
    seed: int,
    counts: NDArray[np.int64],
    code_patch: Single,
    code_code: Single,
) -> None:
    """Redraw the codes of the first `patches` patches, and add each share's statistics."""
    blocks = (patches + WIDTH - 1) // WIDTH
    shares = len(counts)
    for share in prange(shares):
        streams = np.empty(4 * WIDTH, np.uint32)
        live = np.empty(mask_blocks.shape[1] + 1, np.uint32)
        transposed = np.empty((WIDTH, code_code.shape[2]), np.float32)
        # Shares interleave, so that threads get like work when a picture's halves differ.
        for block in range(np.int64(share), blocks, shares):
            valid = (1 << min(WIDTH, patches - block * WIDTH)) - 1
            codes, masks = code_blocks[block], mask_blocks[block]
            lane_math.seed_streams(streams, seed, block)
            _update_block(
                pixel_blocks[block], codes, masks, dictionary, coupling, constants, valid,
                streams, live,
            )  # fmt: skip
            _add_statistics(
                patch_blocks[block], codes, masks, counts[share], code_patch[share],
                code_code[share], transposed,
            )  # fmt: skip


@njit(cache=True, error_model="numpy")
def add_patches(
    code_blocks: Single,
    mask_blocks: NDArray[np.int64],
    atoms: Single,
    corners: NDArray[np.int64],
    side: int,
    canvas: Single,
) -> None:
    """Add each patch's reconstruction to `canvas` (height × width·channels) at its corner."""
    pixels = atoms.shape[1]
    run = np.uint64(pixels // side)
    rebuilt = np.empty(WIDTH * pixels, np.float32)
    for block in range((len(corners) + WIDTH - 1) // WIDTH):
        for start in range(0, rebuilt.size, WIDTH):
            store(rebuilt, start, lanes.full(0.0))
        for atom in range(len(atoms)):
            mask = mask_blocks[block, atom]
            while mask:
                lane = lanes.lowest_lane(mask)
                mask &= mask - 1
                code = code_blocks[block, atom, np.uint32(lane)]
                for start in range(0, pixels, WIDTH):
                    at = lane * pixels + start
                    row = load(atoms, atom * pixels + start)
                    store(rebuilt, at, fma(row, code, load(rebuilt, at)))
        for lane in range(min(WIDTH, len(corners) - block * WIDTH)):
            top = np.uint64(corners[block * WIDTH + lane, 0])
            left = np.uint64(corners[block * WIDTH + lane, 1] * (pixels // side // side))
            source = np.uint64(lane * pixels)
            for line in range(np.uint64(side)):
                for column in range(run):
                    canvas[top + line, left + column] += rebuilt[source + line * run + column]
