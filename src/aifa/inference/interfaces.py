"""What the algorithms ask of their caller's storage. They open no file themselves."""

from collections.abc import Callable, Mapping
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse


class Checkpointer(Protocol):
    """Keeps the state of a long fit, so that it can resume."""

    def load(self) -> dict[str, NDArray] | None:
        """The state that was saved last, or None at a fresh start."""

    def save_if_due(self, state: Callable[[], Mapping[str, ArrayLike]]) -> None:
        """Calls `state` and saves its result, if enough time has passed since the last save."""


class Corpus(Protocol):
    """Word counts that are too many to hold at once."""

    offsets: NDArray[np.int64]  # where each document's entries start, and where the last one ends
    words: int

    def take(self, documents: NDArray[np.int64]) -> sparse.csr_array:
        """The counts of some documents, as documents × words."""
