"""The inner steps of `Exchangeable`'s Gibbs update, on arrays too small to repay NumPy's calls."""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from aifa.numerics.peaks import DEPTH
from aifa.numerics.weight import POWER

_PARTS = 8
# Lagrange's weights for a cubic through four equally spaced values, between the middle two.
_CUBIC = np.ascontiguousarray(
    np.linalg.solve(np.vander(np.arange(-1.0, 3)).T, np.vander(np.linspace(0, 1, _PARTS + 1), 4).T)
)


@njit(cache=True)
def survey(logs: NDArray) -> tuple[int, int, float]:
    """The nodes just outside the peak, and how far the even nodes' mass is from half the whole."""
    top, first, last, even, total = -math.inf, len(logs), -1, 0.0, 0.0
    for node in range(len(logs)):
        top = max(top, logs[node])
    for node in range(len(logs)):
        if logs[node] >= top - DEPTH:
            first, last, height = min(first, node), node, math.exp(logs[node] - top)
            even, total = even + height * (1 - node % 2), total + height
    if not total > 0:
        return 0, len(logs) - 1, math.inf
    return max(first - 1, 0), min(last + 1, len(logs) - 1), abs(2 * even / total - 1)


@njit(cache=True)
def draw_tabulated(nodes: NDArray, logs: NDArray, pick: float, along: float) -> float:
    """A draw, from two uniforms, of a density whose log is known at equally spaced nodes."""
    cells, top, total = len(logs) - 3, -math.inf, 0.0
    for node in range(len(logs)):
        top = max(top, logs[node])
    cumulative, rises = np.empty(cells * _PARTS), np.empty(cells * _PARTS)
    for cell in range(cells):
        holds_mass, before, height = max(logs[cell + 1], logs[cell + 2]) > top - DEPTH, 0.0, 0.0
        for cut in range(_PARTS + 1):
            if holds_mass:
                here = 0.0
                for j in range(4):
                    here += _CUBIC[j, cut] * max(logs[cell + j] - top, -4 * DEPTH)
                last, height = height, math.exp(here)
                if cut:
                    total += last + height
                    rises[cell * _PARTS + cut - 1] = here - before
                before = here
            if cut:
                cumulative[cell * _PARTS + cut - 1] = total
    part = 0
    while part < len(cumulative) - 1 and cumulative[part] <= pick * total:
        part += 1
    rise = rises[part] or 1e-100
    within = math.log1p(along * math.expm1(rise)) / rise
    return nodes[1] + (part + within) / _PARTS * (nodes[1] - nodes[0])


@njit(cache=True)
def _softplus(x: float) -> float:
    return max(x, 0.0) + math.log1p(math.exp(-abs(x)))


@njit(cache=True)
def draw_weighted_gammas(
    rng: np.random.Generator, shapes: NDArray, members: NDArray, log_scale: float, bumps: NDArray
) -> NDArray:
    """A log size for each index into the shapes, from the terms of `WeightedGamma` at τ = 1."""
    length = _softplus(log_scale)
    log_length = math.log(length) if log_scale > -30 else log_scale
    terms = 1 + bumps.shape[1]
    growths, chances = np.empty(terms), np.empty((len(shapes), terms))
    for term in range(1, terms):
        growths[term] = _softplus(log_scale + math.log(bumps[1, term - 1]))
    for row, shape in enumerate(shapes):
        steepness = max(abs(shape) * length, 1e-100)
        top = math.lgamma(shape + 1) + log_length + max(-shape * length, 0.0)
        top = chances[row, 0] = top + math.log(-math.expm1(-steepness) / steepness)
        constant = math.lgamma(shape + POWER) + POWER * log_scale
        for term in range(1, terms):
            chances[row, term] = bumps[0, term - 1] + constant - (shape + POWER) * growths[term]
            top = max(top, chances[row, term])
        total = 0.0
        for term in range(terms):
            total += math.exp(chances[row, term] - top)
            chances[row, term] = total

    drawn = np.empty(len(members))
    for atom, row in enumerate(members):
        shape, pick, term = shapes[row], rng.random() * chances[row, -1], 0
        while term < terms - 1 and chances[row, term] <= pick:
            term += 1
        if term:
            drawn[atom] = math.log(rng.standard_gamma(shape + POWER)) - growths[term]
            continue
        # As `weighted_gamma.draw_thinned` does it.
        steepness = max(abs(shape) * length, 1e-100)
        fraction = -math.log1p(rng.random() * math.expm1(-steepness)) / steepness
        drawn[atom] = math.log(rng.standard_gamma(shape + 2))
        drawn[atom] -= rng.standard_exponential() / (shape + 1)
        drawn[atom] -= length * (1 - fraction if shape < 0 else fraction)
    return drawn
