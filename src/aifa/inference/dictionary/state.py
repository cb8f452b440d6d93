"""The arrays that the dictionary sampler passes around."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Single = NDArray[np.float32]


class State(NamedTuple):
    """Everything but the codes, which a `Coder` holds."""

    dictionary: Array  # K × P
    log_sizes: Array  # log θ_k
    weight_precision: float  # γ_w
    noise_precision: float  # γ_e


class Statistics(NamedTuple):
    """What the other conditionals need to know of the codes S and the patches Y."""

    counts: NDArray[np.int64]  # patches that use each atom
    code_patch: Array  # SᵀY
    code_code: Array  # SᵀS
    energy: float  # ‖Y‖²
    patches: int


class Coder(Protocol):
    """Holds patches and their codes on one device."""

    def sweep(self, state: State, patches: int, seed: int) -> Statistics:
        """Redraw the codes of the first `patches` patches."""

    def codes(self) -> Single:
        """A copy of all codes, N × K."""

    def set_codes(self, start: int, codes: Single) -> None:
        """Replace the codes of the patches from `start` on."""

    def copy_codes(self, sources: NDArray[np.int64], start: int) -> None:
        """Give the patches from `start` on the codes of `sources`."""

    def add_patches(self, dictionary: Array, corners: NDArray[np.int64], canvas: Single) -> None:
        """Add the first patches' reconstructions to a height × width × channels picture."""


def code_constants(state: State) -> Array:
    """Per atom: log odds of use = offset + curvature·r², weight ~ Normal(gain·r, spread²)."""
    norms = np.einsum("kp,kp->k", state.dictionary, state.dictionary)
    variance = 1 / (state.weight_precision + state.noise_precision * norms)
    # A size of exactly 1 would give infinite odds, and inf − inf further on.
    log_sizes = np.clip(state.log_sizes, -1e30, -1e-30)
    offset = log_sizes - np.log(-np.expm1(log_sizes))
    offset += 0.5 * np.log(state.weight_precision * variance)
    gain = variance * state.noise_precision
    return np.column_stack([offset, 0.5 * gain * state.noise_precision, gain, np.sqrt(variance)])
