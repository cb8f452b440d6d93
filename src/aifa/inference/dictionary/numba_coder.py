"""Patches and codes laid out in blocks for the Numba kernel."""

import numpy as np
from numpy.typing import NDArray

from aifa.inference.dictionary import kernel
from aifa.inference.dictionary.state import Array, Single, State, Statistics, code_constants
from aifa.numerics.aligned import aligned_zeros, round_up
from aifa.numerics.lanes import WIDTH
from aifa.numerics.patches import SIDE


class NumbaCoder:
    """The `Coder` for the CPU."""

    def __init__(self, patches: Single, atoms: int) -> None:
        self._count, self._pixels = patches.shape
        self._atoms = atoms
        blocks = round_up(self._count, WIDTH) // WIDTH
        padded_pixels = round_up(self._pixels, kernel.STRETCH)
        self._patch_blocks = aligned_zeros((blocks, WIDTH, padded_pixels))
        self._patch_blocks.reshape(-1, padded_pixels)[: self._count, : self._pixels] = patches
        self._pixel_blocks = aligned_zeros((blocks, padded_pixels, WIDTH))
        self._pixel_blocks[:] = self._patch_blocks.transpose(0, 2, 1)
        self._code_blocks = aligned_zeros((blocks, round_up(atoms, kernel.GROUP), WIDTH))
        self._masks: NDArray[np.int64] = np.zeros(self._code_blocks.shape[:2], np.int64)
        padded = self._code_blocks.shape[1]
        self._code_patch = aligned_zeros((kernel.PARTS, padded, padded_pixels))
        self._code_code = aligned_zeros((kernel.PARTS, padded, round_up(padded, kernel.STRETCH)))
        self._energy = np.cumsum(np.einsum("np,np->n", patches, patches), dtype=np.float64)

    def sweep(self, state: State, patches: int, seed: int) -> Statistics:
        atoms, padded = self._atoms, self._masks.shape[1]
        dictionary = np.zeros((self._pixels, padded), np.float32)
        dictionary[:, :atoms] = state.dictionary.T
        coupling = np.zeros((padded, padded), np.float32)
        coupling[:atoms, :atoms] = -state.dictionary @ state.dictionary.T
        np.fill_diagonal(coupling, 0)
        constants = np.zeros((padded, 4), np.float32)
        constants[atoms:, kernel.OFFSET] = -1e30
        constants[:atoms] = code_constants(state)

        parts = min(kernel.PARTS, 2 * (patches // 2048 + 1))
        counts = np.zeros((parts, padded), np.int64)
        code_patch, code_code = self._code_patch[:parts], self._code_code[:parts]
        kernel.sweep_codes(
            self._pixel_blocks, self._patch_blocks, self._code_blocks, self._masks, patches,
            dictionary, coupling, constants, seed, counts, code_patch, code_code,
        )  # fmt: skip
        lower = code_code.sum(axis=0)[:atoms, :atoms].astype(float)
        return Statistics(
            counts.sum(axis=0)[:atoms],
            code_patch.sum(axis=0)[:atoms, : self._pixels].astype(float),
            np.tril(lower) + np.tril(lower, -1).T,
            float(self._energy[patches - 1]),
            patches,
        )

    def codes(self) -> Single:
        rows = self._code_blocks.transpose(0, 2, 1).reshape(-1, self._masks.shape[1])
        return rows[: self._count, : self._atoms].copy()

    def set_codes(self, start: int, codes: Single) -> None:
        block, lane = np.divmod(np.arange(start, start + len(codes)), WIDTH)
        self._code_blocks[block, : self._atoms, lane] = codes
        touched = slice(start // WIDTH, (start + len(codes)) // WIDTH + 1)
        bits = np.packbits(self._code_blocks[touched] != 0, axis=2, bitorder="little")
        self._masks[touched] = bits.view("<u4")[:, :, 0]

    def copy_codes(self, sources: NDArray[np.int64], start: int) -> None:
        block, lane = np.divmod(sources, WIDTH)
        self.set_codes(start, self._code_blocks[block, : self._atoms, lane])

    def add_patches(self, dictionary: Array, corners: NDArray[np.int64], canvas: Single) -> None:
        atoms = dictionary.astype(np.float32, order="C")
        lines = canvas.reshape(len(canvas), -1)
        kernel.add_patches(self._code_blocks, self._masks, atoms, corners, SIDE, lines)
