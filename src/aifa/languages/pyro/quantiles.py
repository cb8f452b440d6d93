"""An IFA's size as a differentiable function of a standard normal score with the same quantile.

The distribution function is summed over pieces in torch, so it has gradients in the process's
parameters. Between knots the position (logit θ or log θ) is a cubic in the score.
"""

import math

import numpy as np
import torch
from scipy.special import ndtri_exp

from aifa.languages.protocols import IndependentPrior
from aifa.numerics.densities import Numerical
from aifa.numerics.quadrature import Array
from aifa.processes import batches

# Lobatto's five points and weights on (0, 1). The ends lie just inside, for densities that jump.
_POINTS = np.array([1e-9, (1 - (3 / 7) ** 0.5) / 2, 0.5, (1 + (3 / 7) ** 0.5) / 2, 1 - 1e-9])
_WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180
# Log probabilities at which the table ends. Data push sizes up far more often than down.
_LOWEST, _HIGHEST = -50.0, -300.0


def _knots(density: Numerical) -> Array:
    """The density's panels, each cut evenly until a cubic serves every piece."""
    nodes, log_terms = density.terms
    log_terms = np.maximum(log_terms - density.log_normaliser, -1000)
    below = np.logaddexp.accumulate(log_terms)
    above = np.logaddexp.accumulate(log_terms[::-1])[::-1]
    first = max(int(np.argmax(below > _LOWEST)) - 1, 0)
    last = min(len(nodes) - int(np.argmax(above[::-1] > _HIGHEST)), len(nodes) - 1)
    held, edges = slice(first, last + 1), density.edges
    tails = np.minimum(np.minimum(below, above)[held], math.log(0.5))
    scores = np.where(below[held] < above[held], 1, -1) * ndtri_exp(tails)
    nodes = nodes[held]
    logs = np.maximum(density.log_integrand(nodes), -1e6)
    # Work is counted in pieces: for the score, for the cubic's slope and for Lobatto's rule.
    slopes = np.minimum(abs(np.diff(logs + scores**2 / 2)), 1) * np.where(abs(scores[1:]) < 6, 8, 1)
    work = 20 * np.diff(np.arcsinh(scores / 4)) + slopes + np.minimum(abs(np.diff(logs)), 200) / 4
    edges = np.array([nodes[0], *edges[(nodes[0] < edges) & (edges < nodes[-1])], nodes[-1]])
    done = np.interp(edges, nodes, np.append(0, np.cumsum(work)))
    pieces = np.append(0, np.cumsum(np.diff(done).astype(int) + 1))
    return np.interp(np.arange(pieces[-1] + 1), pieces, edges)


def _cubic(
    at: torch.Tensor, x: torch.Tensor, y: torch.Tensor, slopes: torch.Tensor
) -> torch.Tensor:
    """Hermite's interpolant, from each piece's slopes at its two ends. Beyond the knots, a line."""
    piece = (torch.searchsorted(x.detach(), at.detach().contiguous(), right=True) - 1).clamp(
        0, len(x) - 2
    )
    table = torch.stack([x[:-1], x.diff(), y[:-1], y.diff(), *slopes.unbind(-1)])
    start, width, height, rise, entering, leaving = table[:, piece]
    part = (at - start) / width
    inside = part.clamp(0, 1)
    # A slope of at most three chords keeps the cubic rising.
    entering, leaving = ((end * width).minimum(3 * rise) - rise for end in (entering, leaving))
    return height + part * rise + inside * (1 - inside) * entering.lerp(-leaving, inside)


class Quantiles:
    """For an IFA whose parameters are floats, or float64 tensors of one number each."""

    def __init__(self, approximation: IndependentPrior) -> None:
        (plain,) = batches.members(approximation.process)
        cuts = _knots(batches.with_process(approximation, plain)._numerical)
        widths = np.diff(cuts)[:, None]
        points, weights, knots = (
            batches.as_double(approximation.process, values)
            for values in (cuts[:-1, None] + widths * _POINTS, widths * _WEIGHTS, cuts)
        )
        self.upper = plain.upper
        logs = Numerical(approximation.log_kernel, self.upper).log_integrand(points)
        heights = (logs - logs.detach().max()).clamp(min=-340).exp()
        masses = (heights * weights).sum(1)
        # Each tail is summed from its own end, or the upper one would round away.
        below, above = masses.cumsum(0)[:-1], masses.flip(0).cumsum(0).flip(0)[1:]
        total, lower = masses.sum(), below < above
        scores = torch.special.ndtri(torch.where(lower, below, above) / total)
        self._scores, self.positions = torch.where(lower, scores, -scores), knots[1:-1]
        normal = (-self._scores.square() / 2).exp() * (total / math.sqrt(2 * math.pi))
        self._slopes = normal.unfold(0, 2, 1) / heights[1:-1, ::4]

    def position_of(self, scores: torch.Tensor) -> torch.Tensor:
        return _cubic(scores.double(), self._scores, self.positions, self._slopes)

    def score_of(self, positions: torch.Tensor) -> torch.Tensor:
        return _cubic(positions, self.positions, self._scores, 1 / self._slopes)
