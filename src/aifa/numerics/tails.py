"""The mass that an infinite measure has above a size, and the size that has a given mass above."""

import numpy as np

from aifa.numerics import quadrature
from aifa.numerics.densities import Numerical
from aifa.numerics.failures import OutOfRange
from aifa.numerics.quadrature import Array, log_sum

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_CHUNK = 2**16


class UpperTail:
    """It reaches down until the mass is `most`. Positions are those of `size_at`."""

    def __init__(self, measure: Numerical, most: float) -> None:
        self._measure = measure
        ladder = quadrature.ladder_edges(measure.breakpoints)
        # Each stretch is refined on its own, since the mass below would hide its error.
        edges = quadrature.refine(measure.log_integrand, ladder[ladder >= 0])
        total, width = self._masses(edges[:-1], edges[1:]).sum(), 1.0
        while total < most:
            if edges[0] < -1e15:
                raise OutOfRange(f"fewer than {most:g} atoms have log sizes above −1e15")
            ends = np.array([edges[0] - width, edges[0]])
            added = quadrature.refine(measure.log_integrand, ends)
            total += self._masses(added[:-1], added[1:]).sum()
            growth = abs(np.diff(measure.log_integrand(ends))[0])
            edges, width = np.append(added[:-1], edges), width * (2 if growth < 2 else 1)
        self.edges = edges
        self._above = np.append(np.cumsum(self._masses(edges[:-1], edges[1:])[::-1])[::-1], 0.0)

    def _masses(self, low: Array, high: Array) -> Array:
        half = (high - low)[:, None] / 2
        logs = self._measure.log_integrand(low[:, None] + half * (1 + _NODES))
        return np.exp(log_sum(logs + np.log(_WEIGHTS))) * half[:, 0]

    def masses_at(self, positions: Array) -> Array:
        ends = self.edges.searchsorted(positions).clip(1, len(self.edges) - 1)
        return self._above[ends] + self._masses(positions, self.edges[ends])

    def positions_at(self, masses: Array) -> Array:
        if len(masses) > _CHUNK:
            parts = np.array_split(masses, len(masses) // _CHUNK + 1)
            return np.concatenate([self.positions_at(part) for part in parts])
        ends = (-self._above).searchsorted(-masses).clip(1, len(self.edges) - 1)
        low, high = self.edges[ends - 1], self.edges[ends]
        positions = (low + high) / 2
        for _ in range(100):
            excess = self.masses_at(positions) - masses
            settled = abs(excess) <= 1e-13 * masses
            if settled.all():
                break
            low, high = np.where(excess > 0, positions, low), np.where(excess > 0, high, positions)
            # Newton's step, or halving where that leaves the bracket.
            log_density = np.maximum(self._measure.log_integrand(positions), -600)
            stepped = positions + excess * np.exp(-log_density)
            stepped = np.where((low < stepped) & (stepped < high), stepped, (low + high) / 2)
            positions = np.where(settled, positions, stepped)
        return positions
