"""The variational parameters, and how a fit starts."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import logit

# How sure a start is of its assignments, its features and its two scales.
_DOUBT, _FEATURE_SPREAD, _SCALE_SHAPE = 0.01, 0.1, 100.0


class Parameters(NamedTuple):
    """Unconstrained. Positive ones are logarithms. In a batch the trial comes first."""

    noise_shape: Any  # q(σ_c) = Gamma(shape, rate)
    noise_rate: Any
    spread_shape: Any  # q(σ_g)
    spread_rate: Any
    size_ones: Any  # q(θ_k) = Beta(ones, zeros), K each
    size_zeros: Any
    means: Any  # q(ψ_k) = Normal(mean, scale), K × D each
    scales: Any
    logits: Any  # q(x_nk) = Bernoulli, N × K


def start_from(
    features: NDArray, assignments: NDArray, noise: float, spread: float, atoms: int
) -> Parameters:
    """Centred on given features. The K most used are kept, and missing ones start unused."""
    order = np.argsort(-assignments.sum(axis=0), kind="stable")[:atoms]
    missing = atoms - len(order)
    means = np.pad(features[order], [(0, missing), (0, 0)])
    used = np.pad(assignments[:, order], [(0, 0), (0, missing)])
    scales = np.log([_SCALE_SHAPE, _SCALE_SHAPE / noise, _SCALE_SHAPE, _SCALE_SHAPE / spread])
    return Parameters(
        noise_shape=scales[0:1],
        noise_rate=scales[1:2],
        spread_shape=scales[2:3],
        spread_rate=scales[3:4],
        size_ones=np.log(1.0 + used.sum(axis=0)),
        size_zeros=np.log(1.0 + len(used) - used.sum(axis=0)),
        means=means,
        scales=np.full(means.shape, np.log(_FEATURE_SPREAD)),
        logits=logit(np.where(used, 1 - _DOUBT, _DOUBT)),
    )


def cold_start(rng: np.random.Generator, points: NDArray, atoms: int) -> Parameters:
    """From the data alone: features are peeled off the residual one at a time.

    A purely random start would stay random, since the paper's optimiser moves an assignment's
    log odds by about 1 in the whole fit.
    """
    residual = points.copy()
    features = np.zeros((atoms, points.shape[1]))
    assignments = np.zeros((len(points), atoms), bool)
    for atom in range(atoms):
        energy = (residual**2).sum(axis=1)
        feature, share = residual[rng.choice(len(points), p=energy / energy.sum())], 0.5
        for _ in range(10):
            gain = (residual @ feature - feature @ feature / 2) / np.mean(residual**2)
            used = gain + logit(share) > 0
            feature = residual[used].sum(axis=0) / (used.sum() + 1)
            share = (used.sum() + 0.5) / (len(points) + 1)
        features[atom], assignments[:, atom] = feature, used
        residual[used] -= feature
    noise, spread = (np.sqrt(np.mean(values**2)) + 1e-3 for values in (residual, features))
    return start_from(features, assignments, noise, spread, atoms)
