"""The law of the scale that exchangeable atoms share, given their counts.

With the sizes integrated out, counts n_1 … n_K of the labelled atoms have the probability

    ∫ H(s) Π_k m_{n_k}(s) d(log s),

where m_n is a moment of the `WeightedMeasure`. H does not depend on the counts, so s is drawn from
a table, and no sampler has to carry it from one sweep to the next.

`scale_factors` has H.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from aifa.approximations.scale_factors import NO_DISCOUNT, Factors, WeightFactors, with_poisson_dust
from aifa.approximations.weighted_measure import WeightedMeasure
from aifa.numerics import elementwise as ew
from aifa.numerics import peaks
from aifa.numerics.failures import OutOfRange
from aifa.numerics.quadrature import Array
from aifa.processes.families import GammaProcess
from aifa.processes.kinds import Partitioning
from aifa.processes.likelihoods import exposure

_CELLS, _MOST_CELLS = 128, 4096
_MOST_TABLES, _MOST_ROWS = 64, 2048
# In positions.
_STRETCH = 0.5


class _Grid(NamedTuple):
    low: float
    width: float
    cells: int


class _Table:
    """What is known at one grid's positions. A sampler asks for few j and n, and often."""

    def __init__(self, grid: _Grid, scale: "SharedScale") -> None:
        self.positions = np.linspace(grid.low, grid.low + grid.width, grid.cells + 1)
        self._log_scales, self._log_slopes = peaks.log_scale_at(self.positions)
        self._factors, self._measure = scale.factors(self._log_scales), scale.measure
        self._bases: dict[float, Array] = {}
        self._places: dict[float, int] = {}
        self.moments = np.empty((0, len(self.positions)))

    def base(self, in_dust: float) -> Array:
        """log H_j, as a density of the positions."""
        if in_dust not in self._bases:
            if len(self._bases) > _MOST_ROWS:
                self._bases.clear()
            self._bases[in_dust] = self._factors(np.array([in_dust]))[0] + self._log_slopes
        return self._bases[in_dust]

    def rows_of(self, totals: list[float]) -> np.ndarray:
        """Where `moments` has log m_n for each n."""
        if len(self._places) > _MOST_ROWS:
            self._places, self.moments = {}, self.moments[:0]
        if new := [total for total in totals if total not in self._places]:
            self._places |= {total: len(self.moments) + i for i, total in enumerate(new)}
            more = self._measure.log_moments(self._log_scales, np.array(new))
            self.moments = np.vstack([self.moments, more])
        return np.array([self._places[total] for total in totals])


class SharedScale(ABC):
    def __init__(self, measure: WeightedMeasure, atoms: int) -> None:
        self.measure, self.atoms = measure, atoms
        self._tables: dict[_Grid, _Table] = {}

    @abstractmethod
    def factors(self, log_scales: Array) -> Factors: ...

    @abstractmethod
    def _draw_dust(self, rng: np.random.Generator, log_scale: float, in_dust: float) -> float: ...

    def _table(self, grid: _Grid) -> _Table:
        if (table := self._tables.get(grid)) is None:
            if len(self._tables) >= _MOST_TABLES:
                self._tables.clear()
            table = self._tables[grid] = _Table(grid, self)
        return table

    def posterior(
        self, totals: Array, repeats: np.ndarray, in_dust: float = 0
    ) -> tuple[Array, Array]:
        """Equally spaced positions across the posterior, and the log integrand at each."""
        from aifa.numerics.scale_kernel import survey

        grid = _Grid(peaks.LOWEST, peaks.HIGHEST - peaks.LOWEST, _CELLS)
        asked = totals.tolist()
        while True:
            table = self._table(grid)
            positions, logs, rows = (
                table.positions,
                table.base(in_dust).copy(),
                table.rows_of(asked),
            )
            first, past, imbalance = survey(logs, table.moments, rows, repeats)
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
        """The log sizes and log s, from their posterior. Any dust comes last, in both arrays."""
        from aifa.numerics.scale_kernel import draw_tabulated

        in_dust, counts = float(counts[self.atoms :].sum()), counts[: self.atoms]
        totals = np.array(sorted(set(counts.tolist())), float)
        members = totals.searchsorted(counts)
        positions, logs = self.posterior(totals, np.bincount(members), in_dust)
        log_scale = 2 * math.sinh(draw_tabulated(positions, logs, rng.random(), rng.random()))
        log_sizes = self.measure.draw(rng, log_scale, totals, members)
        if self.measure.dust:
            log_sizes = np.concatenate([log_sizes, [self._draw_dust(rng, log_scale, in_dust)]])
        return log_sizes, log_scale


class ScaleOfSizes(SharedScale):
    def factors(self, log_scales: Array) -> Factors:
        measure = self.measure
        log_mass, log_slope = measure.log_mass(log_scales)
        # Past the cap the factor must still fall faster than the K moments rise.
        mass = np.exp(np.minimum(log_mass, 300)) * np.maximum(log_mass - 299, 1)
        logs = log_slope - mass - gammaln(self.atoms + 1)
        if not measure.dust:
            return lambda in_dust: logs[None]
        seen = exposure(measure.likelihood, measure.observations)
        return with_poisson_dust(logs, measure.log_dust(log_scales), seen)

    def _draw_dust(self, rng: np.random.Generator, log_scale: float, in_dust: float) -> float:
        return float(self.measure.log_dust(log_scale))


class ScaleOfWeights(SharedScale):
    def __init__(self, process: Partitioning, atoms: int, observations: float, dust: bool) -> None:
        super().__init__(WeightedMeasure.of(GammaProcess(discount=process.discount), dust), atoms)
        self.over_rates = WeightFactors(process, self.measure, atoms, observations)
        self._process = float(process.concentration), float(process.discount)
        self._observations = float(observations)
        self._points: dict[int, Array] = {}

    def factors(self, log_scales: Array) -> Factors:
        return self.over_rates(log_scales)

    def _points_near(self, log_scale: float) -> Array:
        """Nodes for U that serve a stretch of scales."""
        place = math.floor(math.asinh(log_scale / 2) / _STRETCH)
        if place not in self._points:
            ends = peaks.log_scale_at(_STRETCH * np.array([place, place + 0.5, place + 1]))[0]
            found = self.over_rates.points(ends)
            widest = (found.max() - found.min()) / np.ptp(found, axis=1).min()
            count = round(found.shape[1] * min(widest, 16) * 2 / 3)
            self._points[place] = np.linspace(found.min(), found.max(), count)
        return self._points[place]

    def _draw_dust(self, rng: np.random.Generator, log_scale: float, in_dust: float) -> float:
        from aifa.numerics.scale_kernel import draw_dust_of_weights

        (concentration, discount), log_mass = self._process, math.log(self._process[0])
        if discount >= NO_DISCOUNT:
            shape = concentration / discount + self.atoms + in_dust + 1
            log_mass = math.log(discount * rng.standard_gamma(shape))
        if self._observations:
            counts, points = (
                (self._observations, float(self.atoms), in_dust),
                self._points_near(log_scale),
            )
            setting = points, counts, self._process, self.measure.bumps
            return log_mass + draw_dust_of_weights(rng.random(2), log_scale, *setting)
        if discount >= NO_DISCOUNT:
            log_mass -= ew.softplus(
                math.log(discount) + self.measure.log_mass(np.array(log_scale))[0]
            )
        return float(log_mass + self.measure.log_dust(log_scale))
