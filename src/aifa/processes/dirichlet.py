"""The Dirichlet and Pitman–Yor processes, and their partitions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from aifa.exceptions import InputError
from aifa.numerics.elementwise import Numeric, log_rising
from aifa.numerics.failures import OutOfRange
from aifa.processes.parameters import on_floats
from aifa.processes.ranges import (
    DISCOUNT,
    POSITIVE,
    Checked,
    Range,
    as_numbers,
    check_count,
    check_generator,
    is_positive_sum,
)


def as_block_sizes(block_sizes: Sequence[int] | NDArray) -> NDArray[np.int64]:
    sizes = as_numbers("block sizes", block_sizes)
    whole = (sizes >= 1) & (sizes < 2**63) & (sizes == np.floor(sizes))
    if sizes.ndim != 1 or not len(sizes) or not whole.all():
        raise InputError("block sizes must be a list of whole numbers of at least 1")
    return sizes.astype(np.int64)


def draw_urn(
    rng: np.random.Generator, concentration: float, observations: int, atoms: float = np.inf
) -> NDArray[np.int64]:
    """Labels in order of appearance. Each draw repeats an earlier one or comes from the base."""
    check_generator(rng)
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
    """The Dirichlet process, the usual prior on the weights of a mixture.

    An observation joins a block of size m with odds m, and opens a new block with odds α.

    Parameters
    ----------
    concentration : float or tensor
        α > 0. N observations fill about α log(1 + N/α) blocks.

    References
    ----------
    Nguyen et al., Section 4.2.

    Examples
    --------
    >>> import math
    >>> round(math.exp(DirichletProcess(1.0).log_eppf([3])), 6)  # three observations in one block
    0.333333
    """

    concentration: Numeric = 1.0
    discount: ClassVar[float] = 0.0
    takes_draws = True
    ranges: ClassVar[dict[str, Range]] = {"concentration": POSITIVE}

    @on_floats
    def draw_partition(self, rng: np.random.Generator, observations: int) -> NDArray[np.int64]:
        """Block labels from the Chinese restaurant process, numbered in order of appearance.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of randomness.
        observations : int
            N, the number of observations.

        Returns
        -------
        ndarray of int
            Each observation's block, from 0.

        References
        ----------
        Nguyen et al., Appendix I.
        """
        return draw_urn(rng, self.concentration, observations)

    @on_floats
    def log_eppf(self, block_sizes: Sequence[int] | NDArray) -> float:
        """The log probability of one partition with these block sizes.

        Parameters
        ----------
        block_sizes : sequence of int
            The number of observations in each block.

        Returns
        -------
        float
            The logarithm of the exchangeable partition probability function (EPPF).

        References
        ----------
        Nguyen et al., Section 3.3. For this process it is Ewens's formula.
        """
        sizes = as_block_sizes(block_sizes)
        blocks = len(sizes) * np.log(self.concentration) + gammaln(sizes).sum()
        return float(blocks - log_rising(self.concentration, sizes.sum()))


@dataclass(frozen=True)
class PitmanYorProcess(Checked):
    """The Pitman–Yor process, a prior on mixture weights that fall as a power law.

    An observation joins a block of size m with odds m − d, and opens block k + 1 with odds α + kd.

    Parameters
    ----------
    concentration : float or tensor
        α > −d.
    discount : float or tensor
        d in [0, 1). Above 0, the number of blocks grows as N^d.

    References
    ----------
    Pitman and Yor (1997), The two-parameter Poisson–Dirichlet distribution derived from a stable
    subordinator.
    """

    concentration: Numeric = 1.0
    discount: Numeric = 0.0
    takes_draws = True
    ranges: ClassVar[dict[str, Range]] = {"discount": DISCOUNT, "concentration": Range(-1)}

    def __post_init__(self) -> None:
        super().__post_init__()
        if not is_positive_sum(self.concentration, self.discount):
            raise OutOfRange(
                "PitmanYorProcess needs concentration in (−discount, inf), "
                f"not {self.concentration} at discount {self.discount}"
            )

    @on_floats
    def draw_partition(self, rng: np.random.Generator, observations: int) -> NDArray[np.int64]:
        """Block labels from the two-parameter urn, numbered in order of appearance.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of randomness.
        observations : int
            N, the number of observations.

        Returns
        -------
        ndarray of int
            Each observation's block, from 0.

        References
        ----------
        Pitman and Yor (1997), The two-parameter Poisson–Dirichlet distribution derived from a
        stable subordinator.
        """
        check_generator(rng)
        labels = np.zeros(check_count("observations", observations), np.int64)
        # A block's odds are 1 for each draw that joined it, and 1 − d for the one that opened it.
        joined: list[int] = []
        blocks = 1
        for seen in range(1, len(labels)):
            pick = rng.random() * (seen + self.concentration)
            if pick < len(joined):
                label = joined[int(pick)]
            else:
                label = min(int((pick - len(joined)) / (1 - self.discount)), blocks)
            labels[seen] = label
            if label == blocks:
                blocks += 1
            else:
                joined.append(label)
        return labels

    @on_floats
    def log_eppf(self, block_sizes: Sequence[int] | NDArray) -> float:
        """The log probability of one partition with these block sizes.

        Parameters
        ----------
        block_sizes : sequence of int
            The number of observations in each block.

        Returns
        -------
        float
            The logarithm of the exchangeable partition probability function (EPPF).

        References
        ----------
        Pitman and Yor (1997), The two-parameter Poisson–Dirichlet distribution derived from a
        stable subordinator.
        """
        sizes = as_block_sizes(block_sizes)
        opened = np.log(self.concentration + self.discount * np.arange(1, len(sizes))).sum()
        joined = log_rising(1 - self.discount, sizes - 1).sum()
        return float(opened + joined - log_rising(self.concentration + 1, sizes.sum() - 1))
