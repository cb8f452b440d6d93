"""The Dirichlet process and its partitions, the Chinese restaurant process."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from aifa.exceptions import InputError
from aifa.numerics.elementwise import log_rising
from aifa.processes.ranges import POSITIVE, Checked, Range, check_count


def as_block_sizes(block_sizes: Sequence[int] | NDArray) -> NDArray[np.int64]:
    sizes = np.asarray(block_sizes)
    if sizes.ndim != 1 or not len(sizes) or np.any(sizes < 1) or np.any(sizes % 1):
        raise InputError("block sizes must be a list of whole numbers of at least 1")
    return sizes.astype(np.int64)


def draw_urn(
    rng: np.random.Generator, concentration: float, observations: int, atoms: float = np.inf
) -> NDArray[np.int64]:
    """Labels in order of appearance. Each draw repeats an earlier one or comes from the base."""
    check_count("observations", observations)
    labels = np.zeros(observations, np.int64)
    blocks = 0
    for seen in range(observations):
        pick = rng.random() * (seen + concentration)
        if pick < seen:
            labels[seen] = labels[int(pick)]
        else:
            labels[seen] = blocks if np.isinf(atoms) else min(int(rng.integers(int(atoms))), blocks)
            blocks = max(blocks, labels[seen] + 1)
    return labels


@dataclass(frozen=True)
class DirichletProcess(Checked):
    """Draw n joins a block of size m with odds m, and opens one with odds α = `concentration`."""

    concentration: float = 1.0
    ranges: ClassVar[dict[str, Range]] = {"concentration": POSITIVE}

    def draw_partition(self, rng: np.random.Generator, observations: int) -> NDArray[np.int64]:
        """Block labels from the Chinese restaurant process, numbered in order of appearance."""
        return draw_urn(rng, self.concentration, observations)

    def log_eppf(self, block_sizes: Sequence[int] | NDArray) -> float:
        """The log probability of one partition with these block sizes."""
        sizes = as_block_sizes(block_sizes)
        blocks = len(sizes) * np.log(self.concentration) + gammaln(sizes).sum()
        return float(blocks - log_rising(self.concentration, sizes.sum()))
