"""What a posterior draw says. The exact and the finite samplers are read by the same code."""

import math

import numpy as np
from numpy.typing import NDArray

from aifa.experiments.fidelity.cases import NOISE
from aifa.inference.features import samplers as features
from aifa.inference.mixture import samplers as mixture

_NEXT_ROWS = 20


def mixture_densities(draw: mixture.Draw, test: NDArray) -> NDArray:
    misfit = ((test[:, None] - draw.means) ** 2 * draw.precisions).sum(axis=2)
    heights = draw.weights * np.sqrt(draw.precisions / (2 * math.pi)).prod(axis=1)
    return np.exp(-misfit / 2) @ heights


def of_mixture(
    rng: np.random.Generator, draw: mixture.Draw, test: NDArray
) -> tuple[NDArray, NDArray]:
    """Which pairs of points share a cluster, and the density of each test point."""
    return draw.labels[:, None] == draw.labels, mixture_densities(draw, test)


def of_features(
    rng: np.random.Generator, draw: features.Draw, test: NDArray
) -> tuple[NDArray, NDArray]:
    """How many features each pair of points shares, and each test point's density, unbiased."""
    centres = (rng.random((_NEXT_ROWS, len(draw.sizes))) < draw.sizes) @ draw.features
    misfit = ((test[:, None] - centres) ** 2).sum(axis=2)
    height = (2 * math.pi * NOISE) ** (-test.shape[1] / 2)
    return draw.uses @ draw.uses.T, height * np.exp(misfit / (-2 * NOISE)).mean(axis=1)


def of_draw(
    rng: np.random.Generator, draw: mixture.Draw | features.Draw, test: NDArray
) -> tuple[NDArray, NDArray]:
    if isinstance(draw, mixture.Draw):
        return of_mixture(rng, draw, test)
    return of_features(rng, draw, test)
