"""Chains of fixed length on one data set, kept in the form that reweighting needs.

A prior also changes how the next point is allocated. So each draw comes with a few draws of that
allocation, and with the test points' densities given each.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aifa.experiments.fidelity.cases import NOISE, Case
from aifa.experiments.fidelity.fit import advance, start
from aifa.experiments.fidelity.reweight import tally
from aifa.inference.features import samplers as features
from aifa.inference.mixture import samplers as mixture
from aifa.numerics.seeds import generator

_NEXT_POINTS = 2


class Lengths(NamedTuple):
    chains: int
    warmup: int
    kept: int
    thinning: int


class Draws(NamedTuple):
    """The first two axes are the chain and the draw."""

    tallies: NDArray
    next_tallies: NDArray  # with one more point; the third axis is that point's draw
    log_densities: NDArray  # of each test point, given that draw

    @property
    def in_use(self) -> NDArray:
        return self.tallies.sum(axis=-1, dtype=np.int64)


def _next_of_mixture(
    rng: np.random.Generator, draw: mixture.Draw, test: NDArray
) -> tuple[NDArray, NDArray]:
    edges, atoms = draw.weights.cumsum(), len(draw.weights)
    chosen = edges.searchsorted((rng.random() + np.arange(_NEXT_POINTS)) / _NEXT_POINTS * edges[-1])
    precisions = draw.precisions[chosen, None]
    terms = np.log(precisions / (2 * math.pi)) - precisions * (test - draw.means[chosen, None]) ** 2
    counts = np.bincount(draw.labels, minlength=atoms)
    return counts + (chosen[:, None] == np.arange(atoms)), terms.sum(axis=2) / 2


def _next_of_features(
    rng: np.random.Generator, draw: features.Draw, test: NDArray
) -> tuple[NDArray, NDArray]:
    rows = rng.random((_NEXT_POINTS, len(draw.sizes))) < draw.sizes
    terms = math.log(2 * math.pi * NOISE) + (test - (rows @ draw.features)[:, None]) ** 2 / NOISE
    return draw.uses.sum(axis=0).astype(np.int64) + rows, terms.sum(axis=2) / -2


def sample(
    seed: int, case: Case, training: NDArray, test: NDArray, prior: object, lengths: Lengths
) -> Draws:
    """Of the finite `prior`, or of the infinite model if that is None."""
    shape, count = (lengths.chains, lengths.kept), len(training)
    # Three digits of a log density are far finer than its spread across draws.
    found = Draws(
        np.empty((*shape, count), np.uint16),
        np.empty((*shape, _NEXT_POINTS, count + 1), np.uint16),
        np.empty((*shape, _NEXT_POINTS, len(test)), np.float16),
    )
    for chain in range(lengths.chains):
        rng = generator(seed, "chain", chain)
        sampler = start(rng, case, training, prior)
        advance(sampler, lengths.warmup)
        for number in range(lengths.kept):
            advance(sampler, lengths.thinning)
            if isinstance(draw := sampler.draw(), mixture.Draw):
                counts, logs = _next_of_mixture(rng, draw, test)
            else:
                counts, logs = _next_of_features(rng, draw, test)
            found.tallies[chain, number] = tally(sampler.counts, count)
            found.next_tallies[chain, number] = [tally(row, count + 1) for row in counts]
            found.log_densities[chain, number] = np.maximum(logs, -1e4)
    return found
