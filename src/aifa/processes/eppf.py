"""Partition probabilities of normalised random measures.

With u ~ Gamma(N, total mass) the normalisation factorises. Writing m_n(u) for the integral of
(uθ)ⁿ exp(−uθ) and ψ(u) for that of 1 − exp(−uθ), against the rate measure or one atom's density,

    CRM:  p(n₁…n_b) = ∫ exp(−ψ) Π m_{n_j} d(log u) / Γ(N),
    IFA:  p(n₁…n_b) = K!/(K−b)! ∫ (1 − ψ)^(K−b) Π m_{n_j} d(log u) / Γ(N).
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from aifa.exceptions import InputError
from aifa.numerics import elementwise as ew
from aifa.numerics import quadrature
from aifa.numerics.densities import Numerical
from aifa.numerics.quadrature import Array, log_sum
from aifa.numerics.size import positions_of, size_at
from aifa.processes.dirichlet import as_block_sizes

# The tail in log u falls as u^(−c), so a small intensity c needs a long reach.
_STEPS = 4.0 ** np.arange(1, 26)


def _reach(log_integrand: quadrature.LogIntegrand, centre: float) -> float:
    """How far from the centre, on either side, the integrand matters."""
    sides = np.maximum(log_integrand(centre - _STEPS), log_integrand(centre + _STEPS))
    masses = sides + np.log(_STEPS)
    last = np.flatnonzero(masses >= masses.max() - 45)[-1]
    if last == len(_STEPS) - 1:
        raise InputError("the EPPF needs an intensity of at least about 1e-12 near size 0")
    return float(_STEPS[last + 1])


def log_eppf(
    measure: Numerical, block_sizes: Sequence[int] | NDArray, atoms: int | None = None
) -> float:
    """`measure` is a rate measure, or one atom's density if `atoms` is given."""
    sizes = as_block_sizes(block_sizes)
    if atoms is not None and len(sizes) > atoms:
        return -math.inf
    distinct, repeats = np.unique(sizes, return_counts=True)
    # (uθ)ⁿ exp(−uθ) peaks at uθ = n, and has unit width in 2√(uθ).
    peaks = 2 * np.log(np.arange(0.5, math.sqrt(distinct[-1]) + 7, 1.0))
    shape = measure.tilted(lambda size: -ew.softplus(-size.log)).edges
    log_top = 0.0 if math.isinf(measure.upper) else math.log(measure.upper)
    log_scale = 0.0 if atoms is None else measure.log_normaliser

    def at(log_u: float) -> float:
        # Far out, nodes are held as offsets from the peak, or rounding would move them.
        origin = -log_u if log_u > 1000 or math.isinf(measure.upper) else 0.0
        near = peaks - log_top if origin else positions_of(peaks - log_u, measure.upper)
        marks = [*np.subtract(measure.breakpoints, origin), *near]
        edges = np.union1d(quadrature.ladder_edges(marks), shape[abs(shape) < 40] - origin)
        offsets, log_weights = quadrature.nodes_and_log_weights(edges)
        log_terms = measure.log_integrand(origin + offsets) + log_weights - log_scale
        size = size_at(origin + offsets, measure.upper)
        scaled = offsets + log_top + size.log_complement if origin else size.log + log_u
        scaled = np.minimum(scaled, 600)
        spared = log_terms - np.exp(scaled)
        blocks = repeats @ log_sum(spared + distinct[:, None] * scaled)
        hit = math.exp(min(float(log_sum(log_terms + ew.log_hit_probability(scaled))), 600))
        if atoms is None:
            return float(blocks - hit)
        empty = math.log1p(-hit) if hit < 0.5 else max(float(log_sum(spared)), -1e280)
        return float(blocks + (atoms - len(sizes)) * empty)

    def log_integrand(points: Array) -> Array:
        return np.array([at(point) for point in points])

    labels = 0.0 if atoms is None else np.log(atoms - np.arange(len(sizes))).sum()
    centre = math.log(sizes.sum())
    integral = quadrature.log_integral(log_integrand, [centre], _reach(log_integrand, centre))
    return float(integral + labels - gammaln(sizes.sum()))
