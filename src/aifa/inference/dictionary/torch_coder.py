"""The code update of `kernel.py` as batched PyTorch operations, for a GPU."""

import numpy as np
import torch
from numpy.typing import NDArray

from aifa.inference.dictionary.state import Array, Single, State, Statistics, code_constants
from aifa.numerics.patches import SIDE


class TorchCoder:
    """The `Coder` for a torch device: atoms in turn, all patches at once."""

    def __init__(self, patches: Single, atoms: int, device: str) -> None:
        self._device = torch.device(device)
        self._patches = self._tensor(patches)
        self._codes = self._patches.new_zeros((atoms, len(patches)))
        self._energy = np.cumsum(np.einsum("np,np->n", patches, patches), dtype=np.float64)

    def _tensor(self, values: NDArray, dtype: torch.dtype = torch.float32) -> torch.Tensor:
        return torch.tensor(np.ascontiguousarray(values), dtype=dtype, device=self._device)

    def sweep(self, state: State, patches: int, seed: int) -> Statistics:
        random = torch.Generator(self._device).manual_seed(seed)
        pixels, codes = self._patches[:patches], self._codes[:, :patches]
        dictionary = self._tensor(state.dictionary)
        coupling = (dictionary @ dictionary.T).fill_diagonal_(0)
        projections = dictionary @ pixels.T
        # x = 1 where a logistic draw falls below the log odds.
        thresholds = torch.empty_like(projections).uniform_(generator=random).logit_(eps=1e-12)
        noise = torch.empty_like(projections).normal_(generator=random)
        for atom, (offset, curvature, gain, spread) in enumerate(code_constants(state).tolist()):
            projection = projections[atom] - coupling[atom] @ codes
            used = thresholds[atom] < offset + curvature * projection**2
            codes[atom] = used * (gain * projection + spread * noise[atom])
        precise = codes.double()
        return Statistics(
            codes.count_nonzero(dim=1).cpu().numpy(),
            (precise @ pixels.double()).cpu().numpy(),
            (precise @ precise.T).cpu().numpy(),
            float(self._energy[patches - 1]),
            patches,
        )

    def codes(self) -> Single:
        return self._codes.T.cpu().numpy().copy()

    def set_codes(self, start: int, codes: Single) -> None:
        self._codes[:, start : start + len(codes)] = self._tensor(codes).T

    def copy_codes(self, sources: NDArray[np.int64], start: int) -> None:
        copied = self._codes[:, self._tensor(sources, torch.int64)]
        self._codes[:, start : start + len(sources)] = copied

    def add_patches(self, dictionary: Array, corners: NDArray[np.int64], canvas: Single) -> None:
        rebuilt = self._codes[:, : len(corners)].T @ self._tensor(dictionary)
        rebuilt = rebuilt.reshape(len(corners), SIDE, SIDE, -1)
        rows, columns = self._tensor(corners, torch.int64).T
        summed = self._tensor(canvas)
        # Corners are distinct, so one offset at a time never writes a pixel twice.
        for row, column in np.ndindex(SIDE, SIDE):
            summed[rows + row, columns + column] += rebuilt[:, row, column]
        canvas[:] = summed.cpu().numpy()
