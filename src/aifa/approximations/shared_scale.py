"""The law of the scale that exchangeable atoms share, given their counts.

With the sizes integrated out, counts n_1 … n_K of the labelled atoms have the probability

    ∫ H(s) Π_k m_{n_k}(s) d(log s),

where m_n is a moment of the `WeightedMeasure`. H does not depend on the counts, so s is drawn from
a table, and no sampler has to carry it from one sweep to the next.

For sizes, H = s T′(s) exp(−T(s)) / K!. Weights are gamma sizes over their sum. Writing that sum's
power −N as an integral over U gives each size the rate τ = 1 + U. A change of unit takes τ out of
the moments and leaves the weights as they are, so that s stands for the prior's scale over τ, and

    H(s) = ∫ sτ t′(sτ) G(t(sτ)) (U/τ)^N τ^(Kd) d(log U) / Γ(N),
    G(t) = Π_{j=0…K} (α + jd) (1 + dt)^(−α/d−K−1) / K!.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, gammaln

from aifa.approximations.weighted_measure import WeightedMeasure
from aifa.numerics import elementwise as ew
from aifa.numerics import peaks
from aifa.numerics.failures import OutOfRange
from aifa.numerics.quadrature import Array, log_sum
from aifa.processes.families import GammaProcess
from aifa.processes.kinds import Partitioning

_CELLS, _MOST_CELLS = 128, 4096
_MOST_TABLES, _MOST_ROWS = 64, 2048


class _Grid(NamedTuple):
    low: float
    width: float
    cells: int


class SharedScale(ABC):
    def __init__(self, measure: WeightedMeasure, atoms: int) -> None:
        self.measure, self.atoms = measure, atoms
        self._tables: dict[_Grid, tuple[Array, Array, Array, dict[float, Array]]] = {}

    @abstractmethod
    def log_factor(self, log_scales: Array) -> Array:
        """log H."""

    def _table(self, grid: _Grid, totals: Array) -> tuple[Array, Array, Array]:
        """Positions, log H as their density, and the log moments. A sampler asks for few."""
        table = self._tables.get(grid)
        if table is None or len(table[3]) > _MOST_ROWS:
            if len(self._tables) >= _MOST_TABLES:
                self._tables.clear()
            positions = np.linspace(grid.low, grid.low + grid.width, grid.cells + 1)
            log_scales, log_slopes = peaks.log_scale_at(positions)
            base = self.log_factor(log_scales) + log_slopes if table is None else table[2]
            table = self._tables[grid] = positions, log_scales, base, {}
        positions, log_scales, base, rows = table
        if new := [total for total in totals.tolist() if total not in rows]:
            rows.update(zip(new, self.measure.log_moments(log_scales, np.array(new)), strict=True))
        return positions, base, np.array([rows[total] for total in totals.tolist()])

    def posterior(self, totals: Array, repeats: np.ndarray) -> tuple[Array, Array]:
        """Equally spaced positions across the posterior, and the log integrand at each."""
        from aifa.numerics.scale_kernel import survey

        grid = _Grid(peaks.LOWEST, peaks.HIGHEST - peaks.LOWEST, _CELLS)
        while True:
            positions, base, rows = self._table(grid, totals)
            logs = base + repeats @ rows
            first, past, imbalance = survey(logs)
            low, high = positions.item(first), positions.item(past)
            if not (low > peaks.LOWEST and high < peaks.HIGHEST):
                raise OutOfRange(f"the scale of {self.atoms} atoms is too extreme for floats")
            # Windows lie on a lattice, so that similar counts meet the same table.
            narrower = 2.0 ** math.ceil(math.log2((high - low) * 8 / 7))
            if narrower < grid.width:
                grid = _Grid(low // (narrower / 8) * (narrower / 8), narrower, _CELLS)
                continue
            # A narrow peak beside a long tail shows as a gap between the odd and the even nodes.
            if imbalance < 1e-4 or grid.cells >= _MOST_CELLS:
                return positions, logs
            grid = grid._replace(cells=2 * grid.cells)

    def draw(self, rng: np.random.Generator, counts: Array) -> tuple[Array, float]:
        """The log sizes and log s, from their posterior."""
        from aifa.numerics.scale_kernel import draw_tabulated

        totals = np.array(sorted(set(counts.tolist())), float)
        members = totals.searchsorted(counts)
        positions, logs = self.posterior(totals, np.bincount(members).astype(float))
        position = draw_tabulated(positions, logs, rng.random(), rng.random())
        log_scale = float(peaks.log_scale_at(position)[0])
        return self.measure.draw(rng, log_scale, totals, members), log_scale


class ScaleOfSizes(SharedScale):
    def log_factor(self, log_scales: Array) -> Array:
        log_mass, log_slope = self.measure.log_mass(log_scales)
        # Past the cap the factor must still fall faster than the K moments rise.
        mass = np.exp(np.minimum(log_mass, 300)) * np.maximum(log_mass - 299, 1)
        return log_slope - mass - gammaln(self.atoms + 1)


class ScaleOfWeights(SharedScale):
    def __init__(self, process: Partitioning, atoms: int, observations: float) -> None:
        super().__init__(WeightedMeasure.of(GammaProcess(discount=process.discount)), atoms)
        self._process, self._observations = process, observations

    def _log_prior_factor(self, log_scales: Array) -> Array:
        concentration, discount = self._process.concentration, self._process.discount
        log_mass, log_slope = self.measure.log_mass(log_scales)
        count = self.atoms + 1
        # Below this, d changes no digit, and α/d could overflow.
        if discount < 1e-100:
            rising, decay = count * math.log(concentration), concentration * np.exp(log_mass)
        else:
            shape = concentration / discount
            rising = count * math.log(discount) + float(ew.log_rising(shape, count))
            decay = (shape + count) * ew.softplus(math.log(discount) + log_mass)
        return log_slope + rising - decay - gammaln(count)

    def _over_rates(self, log_scales: Array) -> tuple[Array, Array]:
        """The terms of H, a row for each scale, and log(U/τ) at each."""
        observations, power = self._observations, self.atoms * self._process.discount

        def log_u_at(points: Array) -> Array:
            # The tails fall as U^N and U^(−α), which may be very slowly.
            return math.log1p(observations) + 2 * np.sinh(points)

        def log_terms(points: Array) -> Array:
            log_u = log_u_at(points)
            log_rates = ew.softplus(log_u)
            logs = self._log_prior_factor(log_scales[:, None] + log_rates) + power * log_rates
            return logs - observations * ew.softplus(-log_u) + np.log(2 * np.cosh(points))

        points, log_steps = peaks.row_nodes(log_terms, len(log_scales), 18.0, 96)
        logs = log_terms(points) + log_steps[:, None] - gammaln(observations)
        return logs, -ew.softplus(-log_u_at(points))

    def log_factor(self, log_scales: Array) -> Array:
        if not self._observations:
            return self._log_prior_factor(log_scales)
        return log_sum(self._over_rates(log_scales)[0])

    def factor_slopes(self, log_scales: Array) -> Array:
        """The derivative of log H in N."""
        logs, log_shares = self._over_rates(log_scales)
        chances = np.exp(logs - log_sum(logs)[:, None])
        return (chances * log_shares).sum(axis=1) - digamma(self._observations)
