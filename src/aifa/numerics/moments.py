"""log ∫ f(θ) · (the likelihood of a total count) dθ for many totals, from one set of nodes."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from aifa.numerics import quadrature
from aifa.numerics.densities import Numerical, StandardDensity
from aifa.numerics.quadrature import Array
from aifa.numerics.size import Size, size_at

# Terms this far below a row's largest are lost in float64.
_NEGLIGIBLE = 45.0


def binomial_marks(trials: float) -> Array:
    """Every binomial peak has the same width in arcsin √θ; a panel spans six deviations."""
    angles = np.linspace(0, math.pi / 2, math.ceil(0.53 * math.sqrt(trials)) + 2)[1:-1]
    # Peaks at the first few counts are skewed, and want narrower panels.
    rare = math.log(trials) - np.arange(-2.0, 3.0)
    return np.concatenate([2 * np.log(np.tan(angles)), rare, -rare])


def marks_around(peaks: Array, spacings: Array, each_side: int) -> Array:
    """Marks at most a spacing apart around each peak. Neighbouring peaks share theirs."""
    steps = 2.0 ** np.floor(np.log2(spacings))
    centres, steps = np.unique([np.round(peaks / steps), steps], axis=1)
    return np.unique((centres[:, None] + np.arange(-each_side, each_side + 1)) * steps[:, None])


def peak_marks(posteriors: StandardDensity) -> Array:
    """Panel edges for an array of beta or gamma densities."""
    peaks, deviations = np.broadcast_arrays(*posteriors.peak())
    return marks_around(peaks, np.minimum(5 * deviations, 1.5), 5)


def edges_with(density: Numerical, marks: Array) -> Array:
    ladder = quadrature.ladder_edges(np.append(marks, density.breakpoints))
    return quadrature.refine(density.log_integrand, ladder)


def log_moments(
    density: Numerical, edges: Array, log_tilt: Callable[[Size, Array], Array], totals: Array
) -> Array:
    """For rising `totals`, on panels that resolve each one's peak."""
    nodes, log_weights = quadrature.nodes_and_log_weights(edges)
    size = Size(*np.broadcast_arrays(*size_at(nodes, density.upper)))
    base = density.log_integrand(nodes) + log_weights

    def log_terms(counts: Array, band: slice) -> Array:
        inside = Size(size.log[band], size.log_complement[band])
        return base[band] + log_tilt(inside, counts[:, None])

    # The mass moves right as the total grows, so a block's end rows bound the nodes that matter.
    moments = np.empty(len(totals))
    step = max(128, math.isqrt(len(totals)))
    cuts = np.unique([0, 1, *range(8, len(totals), step), max(len(totals) - 1, 0), len(totals)])
    for start, stop in pairwise(cuts[cuts <= len(totals)]):
        ends = log_terms(totals[[start, stop - 1]], slice(None))
        held = np.flatnonzero((ends > ends.max(axis=1, keepdims=True) - _NEGLIGIBLE).any(axis=0))
        band = slice(held[0], held[-1] + 1)
        moments[start:stop] = quadrature.log_sum(log_terms(totals[start:stop], band))
    return moments
