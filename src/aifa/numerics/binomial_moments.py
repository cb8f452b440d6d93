"""log ∫ θ^m (1−θ)^(N−m) f(θ) dθ for many m, from one set of nodes."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from aifa.numerics import quadrature
from aifa.numerics.densities import Numerical
from aifa.numerics.quadrature import Array
from aifa.numerics.size import size_at

# Terms this far below a row's largest are lost in float64.
_NEGLIGIBLE = 45.0


def _binomial_edges(density: Numerical, trials: float) -> Array:
    """Every binomial peak has the same width in arcsin √θ; a panel spans six deviations."""
    angles = np.linspace(0, math.pi / 2, math.ceil(0.53 * math.sqrt(trials)) + 2)[1:-1]
    # Peaks at the first few counts are skewed, and want narrower panels.
    rare = math.log(trials) - np.arange(-2.0, 3.0)
    marks = np.concatenate([2 * np.log(np.tan(angles)), rare, -rare, density.landmarks])
    return quadrature.ladder_edges(marks)


def log_binomial_moments(
    density: Numerical, trials: int, ones: NDArray, sharpness: float = 0.0
) -> Array:
    """For rising `ones`. `sharpness` is the number of trials that the density itself is worth."""
    edges = quadrature.refine(density.log_integrand, _binomial_edges(density, trials + sharpness))
    nodes, log_weights = quadrature.nodes_and_log_weights(edges)
    size = size_at(nodes, 1.0)
    base = density.log_integrand(nodes) + log_weights

    def log_terms(counts: NDArray[np.int64], band: slice) -> Array:
        column = counts[:, None].astype(float)
        return base[band] + column * size.log[band] + (trials - column) * size.log_complement[band]

    # The mass moves right as m grows, so a block's end rows bound the nodes that matter to it.
    moments = np.empty(len(ones))
    step = max(128, math.isqrt(len(ones)))
    cuts = np.unique([0, 1, *range(8, len(ones), step), max(len(ones) - 1, 0), len(ones)])
    for start, stop in pairwise(cuts):
        ends = log_terms(ones[[start, stop - 1]], slice(None))
        held = np.flatnonzero((ends > ends.max(axis=1, keepdims=True) - _NEGLIGIBLE).any(axis=0))
        band = slice(held[0], held[-1] + 1)
        moments[start:stop] = quadrature.log_sum(log_terms(ones[start:stop], band))
    return moments
