"""The Gibbs update of every patch's code, 32 patches at a time.

A code s_nk = x_nk·w_nk is drawn with x and w jointly. With r = d_kᵀy_n − Σ_{j≠k} (DᵀD)_kj s_nj and
v_k = 1/(γ_w + γ_e (DᵀD)_kk),

    logit P(x_nk = 1) = logit θ_k + ½ log(γ_w v_k) + ½ v_k (γ_e r)²,
    w_nk | x_nk = 1 ~ Normal(v_k γ_e r, v_k).

No residual is stored. Arrays named `*_blocks` have shape (blocks, rows, 32).
"""

import numpy as np
from llvmlite.binding import get_host_cpu_features
from numba import njit, prange
from numpy.typing import NDArray

from aifa.numerics import lane_math, lanes
from aifa.numerics.lanes import WIDTH, LanesType, fma, load, store
from aifa.numerics.work_queue import take_task

Single = NDArray[np.float32]

# Atoms whose projections share one pass over a block. Callers pad K to a multiple of it.
GROUP = 4
# Blocks are summed in this many fixed parts, so no sum depends on the number of threads.
PARTS = 32
# Callers pad the rows of the statistics and of the patches to a multiple of this.
STRETCH = 2 * WIDTH
# Columns of the table of per-atom constants.
OFFSET, CURVATURE, GAIN, SPREAD = range(4)
# Without AVX-512, four sums overflow the registers and `lanes.deal` branches on every lane.
# Both ways give the same bits.
_WIDE = bool(get_host_cpu_features().get("avx512f"))


@njit(forceinline=True)
def _project_two(
    pixels: Single,
    codes: Single,
    dictionary: Single,
    coupling: Single,
    live: NDArray[np.uint32],
    k: int | np.uint32,
) -> tuple[LanesType, ...]:
    r0 = r1 = lanes.full(0.0)
    for p in range(dictionary.shape[0]):
        row = load(pixels, p * WIDTH)
        r0, r1 = fma(row, dictionary[p, k], r0), fma(row, dictionary[p, k + 1], r1)
    for index in range(live.size):
        j = live[index]
        row = load(codes, j * WIDTH)
        r0, r1 = fma(row, coupling[j, k], r0), fma(row, coupling[j, k + 1], r1)
    return r0, r1


@njit(forceinline=True)
def _project_four(
    pixels: Single,
    codes: Single,
    dictionary: Single,
    coupling: Single,
    live: NDArray[np.uint32],
    k: int | np.uint32,
) -> tuple[LanesType, ...]:
    """r of the four atoms from k."""
    if not _WIDE:
        r0, r1 = _project_two(pixels, codes, dictionary, coupling, live, k)
        r2, r3 = _project_two(pixels, codes, dictionary, coupling, live, np.uint32(k + 2))
        return r0, r1, r2, r3
    r0 = r1 = r2 = r3 = lanes.full(0.0)
    for p in range(dictionary.shape[0]):
        row = load(pixels, p * WIDTH)
        r0, r1 = fma(row, dictionary[p, k], r0), fma(row, dictionary[p, k + 1], r1)
        r2, r3 = fma(row, dictionary[p, k + 2], r2), fma(row, dictionary[p, k + 3], r3)
    for index in range(live.size):
        j = live[index]
        row = load(codes, j * WIDTH)
        r0, r1 = fma(row, coupling[j, k], r0), fma(row, coupling[j, k + 1], r1)
        r2, r3 = fma(row, coupling[j, k + 2], r2), fma(row, coupling[j, k + 3], r3)
    return r0, r1, r2, r3


@njit(forceinline=True)
def _deal(normals: Single, dealt: int, mask: int, hand: Single) -> LanesType:
    """The next normals, in the lanes of `mask`. The other lanes hold any finite value."""
    if _WIDE:
        return lanes.deal(normals, dealt, mask)
    while mask:
        hand[np.uint32(lanes.lowest_lane(mask))] = normals[np.uint32(dealt)]
        mask, dealt = mask & (mask - 1), dealt + 1
    return load(hand, 0)


@njit(forceinline=True)
def _draw_use(
    projection: LanesType, constants: Single, atom: int, rng_state: NDArray[np.uint32]
) -> int:
    """The lanes with x = 1. A probability is below its odds, which rules most out cheaply."""
    log_odds = fma(projection * projection, constants[atom, CURVATURE], constants[atom, OFFSET])
    against = lanes.maximum(0.0 - lanes.maximum(log_odds, -80.0), -80.0)
    draw = lane_math.uniform(rng_state)
    if (draw < lane_math.exp_ceiling(0.0 - against)) == 0:
        return 0
    # The margin lets a certain atom be taken even when the draw is exactly 1.
    return fma(draw, lane_math.exp(against), draw) < 1.0000001


@njit(forceinline=True)
def _refill(normals: Single, rng_state: NDArray[np.uint32]) -> None:
    for start in range(0, normals.size, WIDTH):
        store(normals, start, lane_math.normal(rng_state))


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
    rng_state: NDArray[np.uint32],
    live: NDArray[np.uint32],
    normals: Single,
    hand: Single,
    needed_next: tuple[Single, Single, Single],
) -> None:
    """One pass over the atoms. `dictionary` is P×K, and `coupling` is −DᵀD without its diagonal.

    Few weights are used, so their noise is dealt from a small stock of normals.
    """
    live_count, dealt = _list_live(masks, live), normals.size
    for first in range(0, masks.size, GROUP):
        k = np.uint32(first)
        r0, r1, r2, r3 = _project_four(pixels, codes, dictionary, coupling, live[:live_count], k)
        last = k + 3
        for step in range(GROUP):
            atom = k + step
            lanes.prefetch(needed_next[0], atom * WIDTH)
            lanes.prefetch(needed_next[1], atom * WIDTH)
            lanes.prefetch(needed_next[2], atom * WIDTH)
            mask = _draw_use(r0, constants, atom, rng_state) & valid
            if mask == 0 and masks[atom] == 0:
                r0, r1, r2 = r1, r2, r3
                continue
            if dealt + lanes.count_lanes(mask) > normals.size:
                _refill(normals, rng_state)
                dealt = 0
            noise = _deal(normals, dealt, mask, hand) * constants[atom, SPREAD]
            dealt += lanes.count_lanes(mask)
            drawn = lanes.where(mask, fma(r0, constants[atom, GAIN], noise), 0.0)
            change = drawn - load(codes, atom * WIDTH)
            store(codes, atom * WIDTH, drawn)
            # The atom joins the list once, when it wakes. One that falls silent only adds zeros.
            live[live_count] = atom
            live_count += (mask != 0) & (masks[atom] == 0)
            masks[atom] = mask
            r0 = fma(change, coupling[atom, min(atom + 1, last)], r1)
            r1 = fma(change, coupling[atom, min(atom + 2, last)], r2)
            r2 = fma(change, coupling[atom, last], r3)


@njit(forceinline=True)
def _add_rows(sums: Single, rows: Single, codes: Single, atom: int, mask: int, length: int) -> None:
    """Add to the atom's row of `sums` each patch's row, times its code."""
    for start in range(0, length, STRETCH):
        at, left = atom * sums.shape[1] + start, mask
        first, second = load(sums, at), load(sums, at + WIDTH)
        while left:
            lane = lanes.lowest_lane(left)
            left &= left - 1
            code, source = codes[np.uint32(atom), np.uint32(lane)], lane * sums.shape[1] + start
            first = fma(load(rows, source), code, first)
            second = fma(load(rows, source + WIDTH), code, second)
        store(sums, at, first)
        store(sums, at + WIDTH, second)


@njit(error_model="numpy", _nrt=False)
def _add_statistics(
    patches: Single,
    codes: Single,
    masks: NDArray[np.int64],
    counts: NDArray[np.int64],
    code_patch: Single,
    code_code: Single,
    transposed: Single,
    live: NDArray[np.uint32],
) -> None:
    """Add the block's SᵀY and the lower triangle of its SᵀS, visiting only the used codes."""
    for start in range(0, transposed.size, WIDTH):
        store(transposed, start, lanes.full(0.0))
    live_count = _list_live(masks, live)
    for index in range(live_count):
        atom = live[index]
        left = masks[atom]
        counts[atom] += lanes.count_lanes(left)
        while left:
            lane = np.uint32(lanes.lowest_lane(left))
            left &= left - 1
            transposed[lane, atom] = codes[atom, lane]
        _add_rows(code_patch, patches, codes, atom, masks[atom], code_patch.shape[1])
    for index in range(live_count):
        atom = live[index]
        _add_rows(code_code, transposed, codes, atom, masks[atom], atom + 1)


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
    """Redraw the codes of the first `patches` patches, and sum each part's statistics."""
    blocks = (patches + WIDTH - 1) // WIDTH
    parts, next_task = len(counts), np.zeros(1, np.int64)
    for _ in prange(parts):
        rng_state = np.empty(4 * WIDTH, np.uint32)
        live = np.empty(mask_blocks.shape[1] + 1, np.uint32)
        normals, hand = np.empty(2 * WIDTH, np.float32), np.zeros(WIDTH, np.float32)
        transposed = np.empty((WIDTH, code_code.shape[2]), np.float32)
        while True:
            part = take_task(next_task)
            if part >= parts:
                break
            code_patch[part] = code_code[part] = 0
            for block in range(part * blocks // parts, (part + 1) * blocks // parts):
                valid = (1 << min(WIDTH, patches - block * WIDTH)) - 1
                codes, masks = code_blocks[block], mask_blocks[block]
                ahead = min(block + 1, blocks - 1)
                lane_math.seed_generators(rng_state, seed, block)
                _update_block(
                    pixel_blocks[block], codes, masks, dictionary, coupling, constants, valid,
                    rng_state, live, normals, hand,
                    (patch_blocks[block], pixel_blocks[ahead], code_blocks[ahead]),
                )  # fmt: skip
                _add_statistics(
                    patch_blocks[block], codes, masks, counts[part], code_patch[part],
                    code_code[part], transposed, live,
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
