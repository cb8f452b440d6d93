"""The mixture of dp_mixture.py, by blocked Gibbs sampling in NumPy from the prior's own updates.

python examples/blocked_gibbs.py [FIGURE] [DRAWS]
"""

import sys
from functools import cache
from itertools import islice

import numpy as np
from wine import points, report

from aifa.approximations import Exchangeable
from aifa.error import check_fit
from aifa.processes import DirichletProcess

ATOMS, STEP = 25, 0.1
SWEEPS = int(sys.argv[2]) if len(sys.argv) > 2 else 10_000
rng = np.random.default_rng(0)


@cache  # A prior keeps the tables that it builds, so log α moves on a fine lattice.
def prior_at(place):
    return Exchangeable(DirichletProcess(np.exp(STEP * place)), ATOMS)


def of_place(place, counts):  # α ~ Gamma(1, 1), with the weights integrated out
    return prior_at(place).log_evidence(counts) + STEP * place - np.exp(STEP * place)


def of_spread(log_spread, squares):  # the spread is LogNormal(−1, 0.5)
    fit = -points.size * log_spread - squares / (2 * np.exp(2 * log_spread))
    return fit - 2 * (log_spread + 1) ** 2


def metropolis(log_target, now, other, given):
    gain = log_target(other, given) - log_target(now, given)
    return other if -rng.exponential() < gain else now


def chain():
    place, log_spread, labels = 0, -1.0, rng.integers(5, size=len(points))
    while True:
        counts, variance = np.bincount(labels, minlength=ATOMS), np.exp(2 * log_spread)
        place = metropolis(of_place, place, place + rng.integers(-12, 13), counts)
        log_weights = prior_at(place).draw_log_weights(rng, counts)
        doubt = 1 / (1.5**-2 + counts[:, None] / variance)  # the centres are Normal(0, 1.5²)
        centres = rng.normal(doubt * (np.eye(ATOMS)[labels].T @ points) / variance, doubt**0.5)
        joint = log_weights - ((points[:, None] - centres) ** 2).sum(-1) / (2 * variance)
        labels = (joint + rng.gumbel(size=joint.shape)).argmax(-1)
        other = log_spread + 1.5 * rng.normal() / points.size**0.5
        squares = ((points - centres[labels]) ** 2).sum()
        log_spread = metropolis(of_spread, log_spread, other, squares)
        yield np.exp(STEP * place), np.exp(log_spread), *labels


runs = np.array([list(islice(chain(), SWEEPS // 5, SWEEPS)) for _ in range(2)])
draws, labels = {"concentration": runs[..., 0], "spread": runs[..., 1]}, runs[..., 2:]

check = check_fit(Exchangeable(DirichletProcess(draws["concentration"]), ATOMS), labels=labels)
print(check)
report(labels, **draws)
