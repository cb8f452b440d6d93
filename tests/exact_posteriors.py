"""Draws from the infinite models of the examples, by samplers that share no code with the sites."""

import numpy as np
from scipy import special, stats

from aifa.inference.features.samplers import Collapsed, Variances
from aifa.processes import BetaProcess


def _metropolis(rng, value, log_density, step):
    moved = value * np.exp(step * rng.standard_normal())
    gain = log_density(moved) - log_density(value) + np.log(moved / value)
    return moved if np.log(rng.random()) < gain else value


def hierarchical_mixture(rng, points, groups, sweeps):
    """Teh et al.'s direct assignment, with the centres integrated out of the labels' update."""
    size, concentration, likeness, spread, kept = len(points), 1.0, 4.0, 0.4, []
    labels, shared = np.zeros(size, int), np.array([0.5, 0.5])  # the last is the unused rest
    members = np.bincount(groups)
    for _ in range(sweeps):
        counts, sums = (
            np.zeros((len(members), size + len(shared))),
            np.zeros((size + len(shared), 2)),
        )
        np.add.at(counts, (groups, labels), 1)
        np.add.at(sums, labels, points)
        for n, (point, group) in enumerate(zip(points, groups, strict=True)):
            counts[group, labels[n]] -= 1
            sums[labels[n]] -= point
            used = len(shared)
            doubt = 1 / (1.5**-2 + counts[:, :used].sum(0) / spread**2)
            squares = ((point - sums[:used] * doubt[:, None] / spread**2) ** 2).sum(1)
            odds = (counts[group, :used] + likeness * shared) / (doubt + spread**2)
            odds = (odds * np.exp(-squares / (2 * (doubt + spread**2)))).cumsum()
            labels[n] = odds.searchsorted(rng.random() * odds[-1])
            if labels[n] == used - 1:
                taken = rng.beta(1, concentration)
                shared = np.append(shared[:-1], shared[-1] * np.array([taken, 1 - taken]))
            counts[group, labels[n]] += 1
            sums[labels[n]] += point
        live, labels = np.unique(labels, return_inverse=True)
        counts, shapes = counts[:, live], likeness * shared[live]
        seats = np.arange(size)[:, None, None]
        opens = (rng.random((size, *counts.shape)) < shapes / (shapes + seats)) & (seats < counts)
        tables = opens.sum((0, 1))

        def of_concentration(a, clusters=len(live), total=tables.sum()):  # noqa: B008
            return clusters * np.log(a) - a - np.log(a + np.arange(total)).sum()

        def of_likeness(c, total=tables.sum()):  # noqa: B008
            rising = special.gammaln(c + members) - special.gammaln(c)
            return (total + 3) * np.log(c) - c - rising.sum()

        concentration = _metropolis(rng, concentration, of_concentration, 1.0)
        likeness = _metropolis(rng, likeness, of_likeness, 0.7)
        shared = rng.dirichlet([*tables, concentration])
        doubt = 1 / (1.5**-2 + counts.sum(0)[:, None] / spread**2)
        centres = rng.normal(sums[live] * doubt / spread**2, doubt**0.5)

        def of_spread(s, squares=((points - centres[labels]) ** 2).sum()):  # noqa: B008
            return -(points.size + 1) * np.log(s) - squares / (2 * s**2) - 2 * (np.log(s) + 1) ** 2

        spread = _metropolis(rng, spread, of_spread, 0.15)
        kept.append([concentration, likeness, spread, len(live)])
    names = "concentration", "likeness", "spread", "clusters"
    return dict(zip(names, np.array(kept)[sweeps // 10 :].T, strict=True))


def indian_buffet(rng, data, noise, sweeps):
    """Given the matrix, a Gamma(2, 2) mass is conjugate."""
    mass, uses, kept = 1.0, np.zeros((len(data), 1)), []
    harmonic = (1 / np.arange(1, len(data) + 1)).sum()
    for _ in range(sweeps):
        sampler = Collapsed(rng, data, Variances(1.0, noise**2), BetaProcess(mass))
        sampler.uses = uses
        sampler.step()
        uses, mass = sampler.uses, rng.gamma(2 + sampler.in_use) / (2 + harmonic)
        kept.append([mass, sampler.in_use])
    return dict(zip(("mass", "features"), np.array(kept)[sweeps // 10 :].T, strict=True))


def latent_features(rng, sightings, visits, draws):
    """The beta process's own likelihood on a grid, with each species' missed sites summed out."""
    sites, found = len(sightings), (sightings > 0).sum(0)
    axes = np.linspace(1, 9, 81), np.linspace(0.005, 0.795, 80), np.linspace(0.33, 0.46, 27)
    logs, present = np.zeros([len(axis) for axis in axes]), np.arange(1, sites + 1)
    for j, d in enumerate(axes[1]):
        columns = special.betaln(present - d, sites - present + 1 + d) - special.betaln(
            1 - d, 1 + d
        )
        for k, detection in enumerate(axes[2]):
            log_miss = visits * np.log1p(-detection)
            rate = special.comb(sites, present) * np.exp(columns) @ -np.expm1(present * log_miss)
            missed = present - found[:, None]
            each = special.comb(sites - found[:, None], missed) * np.exp(
                columns + missed * log_miss
            )
            seen = stats.binom.logpmf(sightings[sightings > 0], visits, detection).sum()
            logs[:, j, k] = (len(found) + 1) * np.log(axes[0]) - axes[0] * (rate + 0.5)
            logs[:, j, k] += seen + np.log(each.sum(1)).sum()
    cells = np.unravel_index(
        rng.choice(logs.size, draws, p=special.softmax(logs).ravel()), logs.shape
    )
    names = "mass", "discount", "detection"
    return {name: axis[at] for name, axis, at in zip(names, axes, cells, strict=True)}
