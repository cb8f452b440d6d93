"""Exact draws from a family of densities on the real line, with a kept envelope for each member.

In each segment of the line the log density lies within a narrow band around its chord. A proposal
from the band's top is accepted outright if it falls below the band's bottom, so the density itself
is evaluated for about one draw in 5,000.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from aifa.numerics import quadrature
from aifa.numerics.quadrature import Array

_PROBES = np.array([1e-9, 0.25, 0.5, 0.75, 1 - 1e-9])
_BAND = 1e-4
# Cumulative masses are integers, with the member's number in the high bits. No rounding then
# makes a draw depend on which other members are kept.
_BITS = 50
_MOST_MEMBERS = 1024


def _bands(log_density: quadrature.LogIntegrand, low: Array, width: Array) -> tuple[Array, ...]:
    """For each segment: the ceiling's start and rise, the band's depth, and the log mass."""
    logs = log_density((low[:, None] + width[:, None] * _PROBES).ravel()).reshape(len(low), -1)
    logs = np.maximum(logs, logs.max() - 600)
    rise = logs[:, -1] - logs[:, 0]
    gaps = logs - logs[:, :1] - rise[:, None] * _PROBES
    above, below = gaps.max(axis=1), gaps.min(axis=1)
    # Between such close probes a resolved density strays by far less than this.
    margin = (above - below) / 4 + 1e-9
    start, depth = logs[:, 0] + above + margin, above - below + 2 * margin
    # A chord says nothing where the density jumps or vanishes.
    rough = depth > 1
    start, depth = np.where(rough, logs.max(axis=1) + 0.5, start), np.where(rough, np.inf, depth)
    rise = np.where(rough | (abs(rise) < 1e-12), 1e-12, rise)
    return start, rise, depth, start + np.log(width * np.expm1(rise) / rise)


def _envelope(log_density: quadrature.LogIntegrand, edges: Array) -> tuple[Array, NDArray]:
    cuts = np.union1d(edges, quadrature.nodes_and_log_weights(edges)[0])
    low, width = cuts[:-1], np.diff(cuts)
    *_, depth, log_mass = _bands(log_density, low, width)
    mass = np.exp(log_mass - quadrature.log_sum(log_mass))
    # A band narrows as the square of its width. Segments that hold little may stay coarse.
    pieces = np.sqrt(np.minimum(depth, 1) * np.minimum(100 * mass, 1) / _BAND).astype(int) + 1
    pieces[mass < 2.0 ** -(_BITS + 10)] = 0
    within = np.arange(pieces.sum()) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    width = np.repeat(width / np.maximum(pieces, 1), pieces)
    low = np.repeat(low, pieces) + within * width
    start, rise, depth, log_mass = _bands(log_density, low, width)
    cumulative = np.cumsum(np.exp(log_mass - log_mass.max()))
    ends = np.rint(cumulative / cumulative[-1] * 2.0**_BITS).astype(np.int64)
    return np.column_stack([low, width / rise, np.expm1(rise), start, depth]), ends


class Envelopes:
    """`log_density(positions, keys)` is the family, and `edges(key)` resolves one member."""

    def __init__(
        self, log_density: Callable[[Array, float | Array], Array], edges: Callable[[float], Array]
    ) -> None:
        self._log_density, self._edges = log_density, edges
        self._forget()

    def _forget(self) -> None:
        # One tuple, replaced whole, so that a thread never sees half an update.
        self._kept: tuple[NDArray, ...] = (
            np.array([np.inf]),
            np.zeros(1, np.int64),
            np.empty((0, 5)),
            np.empty(0, np.int64),
        )

    def _add(self, wanted: Array) -> tuple[NDArray, ...]:
        if len(np.union1d(self._kept[0], wanted)) > 2 * _MOST_MEMBERS:
            self._forget()
        keys, bases, segments, ends = self._kept
        new = np.setdiff1d(wanted, keys)
        new_bases = (len(keys) - 1 + np.arange(len(new))) << _BITS
        made = [self._member(key) for key in new]
        segments = np.concatenate([segments, *(table for table, _ in made)])
        ends = np.concatenate([ends, *(b + e for b, (_, e) in zip(new_bases, made, strict=True))])
        keys, bases = np.append(keys, new), np.append(bases, new_bases)
        order = np.argsort(keys)
        self._kept = kept = keys[order], bases[order], segments, ends
        return kept

    def _member(self, key: float) -> tuple[Array, NDArray]:
        return _envelope(lambda positions: self._log_density(positions, key), self._edges(key))

    def draw(self, rng: np.random.Generator, wanted: Array) -> Array:
        """One position for each key in a flat array."""
        if len(wanted) > _MOST_MEMBERS and len(distinct := np.unique(wanted)) > _MOST_MEMBERS:
            drawn, lower = np.empty(len(wanted)), wanted < distinct[len(distinct) // 2]
            drawn[lower] = self.draw(rng, wanted[lower])
            drawn[~lower] = self.draw(rng, wanted[~lower])
            return drawn
        keys, bases, segments, ends = self._kept
        members = keys.searchsorted(wanted)
        if (keys[members] != wanted).any():
            keys, bases, segments, ends = self._add(wanted)
            members = keys.searchsorted(wanted)
        pick, along = rng.random((2, len(wanted)))
        segment = ends.searchsorted(bases[members] + (pick * 2.0**_BITS).astype(np.int64), "right")
        low, scale, growth, start, depth = segments.take(segment, axis=0).T
        climbed = np.log1p(along * growth)
        drawn, slack = low + scale * climbed, rng.standard_exponential(len(wanted))
        undecided = np.flatnonzero(slack < depth)
        if len(undecided):
            heights = (start + climbed - slack)[undecided]
            refused = undecided[self._log_density(drawn[undecided], wanted[undecided]) < heights]
            if len(refused):
                drawn[refused] = self.draw(rng, wanted[refused])
        return drawn
