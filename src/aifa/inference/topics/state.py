"""The arrays that the topic model passes around. Topic axes are padded to a multiple of 32."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Single = NDArray[np.float32]
Indices = NDArray[np.int64]
Packed = NDArray[np.uint32]

# EM passes that rank a document's topics: over all of them, and then over the best 32.
FIRST_PASSES, RANKING_PASSES = 3, 12
# Updates of the sticks' topics, and of the words' sticks between two of those.
ROUNDS, INNER_PASSES = 3, 8
# Exponentials stop here, so that products of two stay clear of subnormal numbers.
FLOOR = -40.0


class Hyperparameters(NamedTuple):
    document_concentration: float = 1.0  # α
    document_atoms: int = 20  # T
    word_concentration: float = 0.01  # η


class State(NamedTuple):
    """The variational posterior, as the expected counts that are added to the priors."""

    word_counts: Single  # V × K
    stick_counts: Array  # K, not padded: the documents' sticks that point at each topic


class Tables(NamedTuple):
    """What a document's step reads."""

    log_words: Packed  # E log β, less each word's largest, as `packing.py` describes
    log_weights: Single  # E log π, padded with −1e30 to a multiple of 64
    atoms: int


class Locals(NamedTuple):
    """The variational factors of a batch of documents."""

    topics: Single  # ζ: documents × T × K
    tokens: Single  # T × entries: each word's count times its probability of each stick
    sticks: Single  # documents × T: the sums of those
