"""How much of a posterior has more atoms in use than a finite fit ever showed.

Reweighted draws give the infinite model's posterior of the number in use, but only up to K. A
Conway–Maxwell–Poisson curve, which can be narrower or wider than a Poisson, is fitted to that part
and continued.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import gammaln, log_softmax

from aifa.numerics.quadrature import Array, log_sum

# The curve is followed to this multiple of the largest number seen.
_REACH = 4
# The draws count as at most so many independent ones, beside a weak pull towards a Poisson.
_MOST_EVIDENCE = 1000
# The lowest numbers are left out of the fit, up to this share of the weight.
_LOWEST_SHARE = 0.05


class Unseen(NamedTuple):
    last_seen: int
    chances: Array  # of last_seen + 1 atoms in use, last_seen + 2, and so on

    def beyond(self, atoms: int) -> float:
        return float(self.chances[max(atoms - self.last_seen, 0) :].sum().clip(0, 1))


def extrapolate(in_use: NDArray[np.int64], weights: Array, atoms: int) -> Unseen:
    """`weights` sum to 1."""
    # Below K, the next number was open to the sampler, so its absence is an observation.
    first, last = int(in_use.min()), min(int(in_use.max()) + 1, atoms)
    if first == last:
        # Every draw is full, and nothing says by how much the posterior passes K.
        return Unseen(last, np.full(last, 1 / last))
    seen = np.bincount(in_use - first, weights, last - first + 1)
    # The curve starts at its first number, so a rare low one would shape all of it.
    rare = min(int(seen.cumsum().searchsorted(_LOWEST_SHARE)), len(seen) - 2)
    first, kept = first + rare, seen[rare:].sum()
    seen = seen[rare:] / kept
    steps = np.arange(_REACH * last + 10 - first)
    centre = seen @ steps[: len(seen)]
    # The slope and the curvature are measured at the centre, so that they are fitted apart.
    bend = gammaln(steps + 1) - steps * np.log(centre + 0.5)
    evidence = min(1 / float(weights @ weights), _MOST_EVIDENCE)

    def log_curve(parameters: Array) -> Array:
        return parameters[0] * steps - np.exp(parameters[1]) * bend

    def misfit(parameters: Array) -> float:
        logs = log_softmax(log_curve(parameters)[: len(seen)])
        return float(parameters[1] ** 2 / 2 - evidence * seen @ logs)

    logs = log_curve(minimize(misfit, [0.0, 0.0], bounds=[(-30, 30), (-5, 5)]).x)
    # The curve's height is set where it leaves the draws, so that a poor fit elsewhere is harmless.
    edge = slice(max(len(seen) - max(2, len(seen) // 8), 0), len(seen))
    log_odds = logs[len(seen) :] - log_sum(logs[edge]) + np.log(kept * seen[edge].sum() + 1e-300)
    return Unseen(last, np.exp(log_odds - log_sum(np.append(log_odds, 0.0))))
