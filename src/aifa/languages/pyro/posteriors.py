"""Variational posteriors of the sites: each is its prior times a likelihood of pseudo-counts.

The prior is that of the hyperparameters just drawn, so the atoms that the data say nothing of
follow them at no cost. `log_prob` holds the pseudo-counts fixed: their score has mean zero, and
leaving it out removes the gradient's noise as the fit converges (Roeder, Wu and Duvenaud 2017).
"""

import math
from collections.abc import Sequence

import numpy as np
import torch
from pyro.distributions import Gamma, TorchDistribution, constraints

from aifa.languages.pyro import sites
from aifa.numerics import elementwise as ew
from aifa.numerics.moments import marks_around
from aifa.numerics.quadrature import Array, ladder_edges
from aifa.numerics.size import positions_of, size_at


class Posterior(TorchDistribution):
    """`counts` are the pseudo-counts for each atom, and `exposures` those against it."""

    arg_constraints: dict[str, constraints.Constraint] = {}  # noqa: RUF012
    has_rsample = True

    def __init__(self, site: sites.Site, counts: torch.Tensor, exposures: torch.Tensor) -> None:
        self.site, self.counts, self.exposures = site, counts, exposures
        super().__init__(torch.Size(), site.event_shape, validate_args=False)

    @property
    def support(self) -> constraints.Constraint:
        return self.site.support

    def _draw(self) -> torch.Tensor:
        raise NotImplementedError

    def rsample(self, sample_shape: Sequence[int] = ()) -> torch.Tensor:
        draws = [self._draw() for _ in range(math.prod(sample_shape))]
        return (
            torch.stack(draws)
            .reshape(self.shape(torch.Size(sample_shape)))
            .to(self.site.like.dtype)
        )


def _tilt_knots(counts: Array, exposures: Array, upper: float) -> Array:
    """Falling positions between which no atom's likelihood changes much."""
    peaks, sharp = np.log(np.maximum(counts, 1) / exposures), counts > 2
    spreads = np.sqrt(1 / counts[sharp] + (upper == 1) / exposures[sharp])
    low, high = max(-math.log(exposures.max()) - 8, -80), min(peaks.max() + 4, 40)
    marks = np.arange(math.floor(low), high, 0.5)
    marks = np.union1d(marks, marks_around(peaks[sharp], np.minimum(spreads, 0.5), 8))
    if upper != 1:
        marks = np.array([0.0, *positions_of(marks, upper)])
    return ladder_edges(marks)[::-1]


class TiltedScores(Posterior):
    """ν_K(θ) times θ^a (1−θ)^b, or times θ^a exp(−bθ) unless sizes are probabilities.

    In v, the prior's chance of a larger size, the prior is uniform. The factor is taken as linear
    in v between knots, which gives exact draws and an exact density.
    """

    def __init__(self, site: sites.Site, counts: torch.Tensor, exposures: torch.Tensor) -> None:
        super().__init__(site, counts, exposures)
        (table,) = site.tables
        marks = _tilt_knots(ew.to_numpy(counts), ew.to_numpy(exposures), table.upper)
        ends = table.positions[[0, -1]].tolist()
        knots = counts.new_tensor([ends[1], *marks[(ends[0] < marks) & (marks < ends[1])], ends[0]])
        chances = self._chance_above(table.score_of(knots[1:-1]))
        self._chances = torch.cat([chances.new_zeros(1), chances, chances.new_ones(1)])
        self._widths = self._chances.diff().clamp(min=1e-200)
        size = size_at(knots, table.upper)
        against = size.log_complement if table.upper == 1 else -size.value
        logs = torch.stack([counts, exposures], 1) @ torch.stack([size.log, against])
        self._factors = (logs - logs.detach().amax(1, keepdim=True)).clamp(min=-230).exp()

    @staticmethod
    def _chance_above(scores: torch.Tensor) -> torch.Tensor:
        return torch.special.erfc(scores.double() / math.sqrt(2)) / 2

    def _draw(self) -> torch.Tensor:
        factors, atoms = self._factors, torch.arange(len(self._factors), device=self.counts.device)
        ends = ((factors[:, :-1] + factors[:, 1:]) * self._widths).cumsum(1)
        target = ends[:, -1] * torch.rand_like(self.counts)
        piece = torch.searchsorted(ends.detach(), target.detach()[:, None]).squeeze(1)
        first, second = factors.gather(1, torch.stack([piece, piece + 1], 1)).unbind(1)
        quantile = 1 - (ends[atoms, piece] - target) / ((first + second) * self._widths[piece])
        quantile, lean = quantile.clamp(1e-15, 1), first / (first + second)
        part = quantile / (
            lean + (lean.square() + (1 - 2 * lean) * quantile).clamp(min=1e-30).sqrt()
        )
        chance = self._chances[piece] + part * self._widths[piece]
        return -torch.special.ndtri(chance.clamp(1e-200, 1 - 1e-16))

    def log_prob(self, value: torch.Tensor) -> torch.Tensor:
        factors, chance = self._factors.detach(), self._chance_above(value)
        piece = torch.searchsorted(self._chances.detach()[1:-1], chance.detach().contiguous())
        atoms = torch.arange(len(factors), device=value.device)
        part = ((chance - self._chances[piece]) / self._widths[piece]).clamp(0, 1)
        factor = factors[atoms, piece] * (1 - part) + factors[atoms, piece + 1] * part
        total = (factors[:, :-1] @ self._widths + factors[:, 1:] @ self._widths) / 2
        return self.site.log_prob(value) + (factor / total).log().sum(-1).to(value.dtype)


class TiltedGaps(Posterior):
    """Independent gamma gaps between log sizes. The true posterior's gaps are dependent."""

    def _gamma(self, counts: torch.Tensor, exposures: torch.Tensor) -> Gamma:
        return Gamma(1 + counts, 1 + exposures / self.site.rate, validate_args=False)

    def _draw(self) -> torch.Tensor:
        return self._gamma(self.counts, self.exposures).rsample().clamp(min=1e-30)

    def log_prob(self, value: torch.Tensor) -> torch.Tensor:
        held = self._gamma(self.counts.detach(), self.exposures.detach())
        return held.log_prob(value.double()).sum(-1).to(value.dtype)
