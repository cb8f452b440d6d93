"""Draws of `Exchangeable`'s scale and dust, from arrays too small to repay NumPy's calls."""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from aifa.numerics.peaks import DEPTH
from aifa.numerics.weight import POWER
from aifa.numerics.weighted_kernel import softplus

_PARTS = 8
# Lagrange's weights for a cubic through four equally spaced values, between the middle two.
_CUBIC = np.ascontiguousarray(
    np.linalg.solve(np.vander(np.arange(-1.0, 3)).T, np.vander(np.linspace(0, 1, _PARTS + 1), 4).T)
)


@njit(cache=True)
def survey(
    logs: NDArray, rows: NDArray, chosen: NDArray, repeats: NDArray
) -> tuple[int, int, float]:
    """Adds the chosen rows to `logs`, each so many times.

    It gives the nodes just outside the peak, and how far the even nodes' mass is from half of all.
    """
    for row, repeat in zip(chosen, repeats):  # noqa: B905
        for node in range(len(logs)):
            logs[node] += repeat * rows[row, node]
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
def _mass_slope_and_dust(
    log_scale: float, discount: float, bumps: NDArray
) -> tuple[float, float, float]:
    """log(1 + d t(s))/d, log(s t′(s)) and log c(s), for the gamma process of mass and rate 1."""
    length, shape = softplus(log_scale), POWER - discount
    constant = math.lgamma(shape) - math.lgamma(1 - discount)
    added, slope, left = 0.0, 1.0, 1.0
    # s/(1 + s), and every term over (1 + s)^d.
    log_share = -softplus(-log_scale)
    for term in range(bumps.shape[1]):
        log_speed = math.log(bumps[1, term])
        log_part = -softplus(-log_scale - log_speed)
        log_bump = bumps[0, term] + constant + shape * (log_part - log_speed) + discount * log_share
        added += math.exp(log_bump)
        slope += math.exp(log_bump - log_share) * (POWER - shape * math.exp(log_part))
        left -= shape * math.exp(log_bump + log_part - log_speed - log_share)
    depth = length + (math.log1p(discount * added) / discount if discount > 1e-100 else added)
    log_slope = discount * length + log_share + math.log(slope)
    return depth, log_slope, (discount - 1) * length + math.log(left)


@njit(cache=True)
def draw_dust_of_weights(
    uniforms: NDArray,
    log_scale: float,
    points: NDArray,
    counts: tuple[float, float, float],
    process: tuple[float, float],
    bumps: NDArray,
) -> float:
    """log(τc / (1 + d(t + Uc))) at a draw of U, given s and N, K and j.

    `points` span U, as they do in `ScaleOfWeights`.
    """
    (observations, atoms, held), (concentration, discount) = counts, process
    strength, logs = concentration + (atoms + held + 1) * discount, np.empty(len(points))
    for node in range(len(points) + 1):
        last = node == len(points)
        point = draw_tabulated(points, logs, uniforms[0], uniforms[1]) if last else points[node]
        log_u = math.log1p(observations) + 2 * math.sinh(point)
        log_rate = softplus(log_u)
        depth, log_slope, log_dust = _mass_slope_and_dust(log_scale + log_rate, discount, bumps)
        extra = math.exp(min(log_u + log_dust - discount * depth, 600.0))
        depth += math.log1p(discount * extra) / discount if discount > 1e-100 else extra
        if not last:
            logs[node] = log_slope - strength * depth + held * (log_dust + log_rate)
            logs[node] += atoms * discount * log_rate - observations * softplus(-log_u)
            logs[node] += math.log(math.cosh(point))
    return -discount * depth + log_dust + log_rate
