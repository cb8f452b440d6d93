"""A finite model's posterior from exact draws: the two differ by the prior ratio Q/P alone.

The first two axes of every array of draws are the chain and the draw.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import softmax

from aifa.approximations.protocols import ProcessApproximation
from aifa.error.allocations import given_allocations
from aifa.error.ratios import log_prior_ratios
from aifa.processes.kinds import Process

# Weights have degenerated if their effective number is below this share of the draws.
_LEAST_SHARE = 0.05


def tally(counts: NDArray, most: int) -> NDArray:
    """An allocation, as the number of clusters or features that have 1, 2, … points."""
    return np.bincount(counts, minlength=most + 1)[1:].astype(np.uint16)


class Ratios:
    """Gives log Q/P of the same tallies under any approximation of the process."""

    def __init__(self, process: Process, tallies: NDArray) -> None:
        self._shape, observations = tallies.shape[:-1], tallies.shape[-1]
        tallies = tallies.reshape(-1, observations)
        rows, columns = tallies.nonzero()
        in_use = tallies.sum(axis=1, dtype=np.int64)
        counts = np.zeros((len(tallies), in_use.max() + 1), np.int32)
        filled = np.arange(counts.shape[1]) < in_use[:, None]
        counts[filled] = np.repeat(columns + 1, tallies[rows, columns])
        # Small data sets repeat their allocations often.
        as_bytes = counts.view(f"V{counts.strides[0]}").ravel()
        _, firsts, self._places = np.unique(as_bytes, return_index=True, return_inverse=True)
        self._allocations = given_allocations(process, counts[firsts], observations)

    def under(self, prior: ProcessApproximation) -> NDArray:
        return log_prior_ratios(self._allocations, prior)[self._places].reshape(self._shape)


def weights_of(log_ratios: NDArray) -> NDArray:
    """They sum to 1, or are all 0 if the prior allows none of the draws."""
    return softmax(log_ratios) if np.isfinite(log_ratios).any() else np.zeros(log_ratios.shape)


def degenerate(weights: NDArray) -> bool:
    return not 0 < (weights**2).sum() * weights.size * _LEAST_SHARE <= 1


def count_distance(exact: NDArray, finite: NDArray, weights: NDArray | None = None) -> float:
    """Between the laws of two samples of the number in use. The second may be weighted."""
    numbers = 1 + max(exact.max(), finite.max())
    shares = np.full(finite.size, 1 / finite.size) if weights is None else weights.ravel()
    first = np.bincount(exact.ravel(), minlength=numbers) / exact.size
    return float((first - np.bincount(finite.ravel(), shares, numbers)).clip(0).sum())


def allocation_distance(weights: NDArray) -> float:
    """Between the two posteriors of the whole allocation."""
    return float((1 / weights.size - weights).clip(0).sum())


def bridged_distance(of_exact: NDArray, of_finite: NDArray) -> float:
    """The same from log Q/P at draws of both posteriors, which needs no even weights.

    With c the ratio of the evidences, both E_P min(1, Q/cP) and E_Q min(1, cP/Q) are the overlap.
    """
    logs = np.append(of_exact, of_finite)
    logs = logs[np.isfinite(logs)]

    def overlap(excess: NDArray) -> float:
        return float(np.exp(np.minimum(excess, 0)).mean())

    def imbalance(level: float) -> float:
        return overlap(of_exact - level) - overlap(level - of_finite)

    if not np.isfinite(of_exact).any():
        return 1.0
    return 1 - overlap(of_exact - brentq(imbalance, logs.min() - 50, logs.max() + 50))


def log_predictive(log_densities: NDArray, weights: NDArray | None = None) -> float:
    """The mean over test points, which are the last axis.

    The logarithm of a mean of few draws is too low. Leaving out each chain in turn corrects that.
    """
    logs = log_densities.astype(float)
    weights = np.ones(logs.shape[:-1]) if weights is None else weights
    chains, top = len(logs), logs.max(axis=tuple(range(logs.ndim - 1)))
    sums = (np.exp(logs - top) * weights[..., None]).reshape(chains, -1, len(top)).sum(axis=1)
    totals, others = weights.reshape(chains, -1).sum(axis=1), 1 - np.eye(chains)
    if not (others @ sums).all():
        return np.nan
    whole = np.log(sums.sum(axis=0) / totals.sum()).mean()
    partial = np.log(others @ sums / (others @ totals)[:, None]).mean()
    return float(top.mean() + chains * whole - (chains - 1) * partial)
