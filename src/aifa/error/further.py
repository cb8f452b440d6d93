"""Allocations of a posterior, continued by further observations as the process would draw them.

Data say nothing of those observations but through the present allocation. So the two models' laws
of the longer allocation, given the data, still differ by the ratio of their priors alone. That
shows a lack of spare atoms, which the present allocation does not.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from aifa.error.allocations import draw_allocations, given_allocations
from aifa.error.parameter_draws import ParameterDraws
from aifa.error.ratios import least_on_an_atom, log_prior_ratios
from aifa.error.search import Builder
from aifa.exceptions import InputError
from aifa.numerics.quadrature import Array
from aifa.processes.crm import CRM
from aifa.processes.families import GammaProcess
from aifa.processes.kinds import Process
from aifa.processes.likelihoods import Bernoulli, Likelihood, NegativeBinomial, Poisson, exposure
from aifa.processes.parameters import replaced

# Fewer continuations are drawn where each is large, to keep within this many stored numbers.
_MOST_ENTRIES = 8_000_000
_LEAST_ROWS, _PILOT_ROWS = 200, 8


@dataclass(frozen=True)
class Sample:
    """A row of counts for each draw, with that draw's parameters."""

    parameters: ParameterDraws
    counts: Array
    observations: int
    likelihood: Likelihood | None

    def take(self, rows: NDArray[np.intp]) -> "Sample":
        return replaced(self, parameters=self.parameters.take(rows), counts=self.counts[rows])

    def atoms_needed(self, approximation: Builder, atoms: int) -> NDArray[np.int64]:
        total = least_on_an_atom(approximation(self.parameters.at(0), atoms))
        return (self.counts >= total).sum(axis=1)

    def log_ratios(self, approximation: Builder, atoms: int) -> Array:
        """log Q/P of each draw, at its own parameters."""

        def at(process: Process, rows: NDArray[np.intp]) -> Array:
            given = given_allocations(
                process, self.counts[rows], self.observations, self.likelihood
            )
            return log_prior_ratios(given, approximation(process, atoms))

        logs = np.full(len(self.counts), -np.inf)
        if len(possible := np.flatnonzero(self.atoms_needed(approximation, atoms) <= atoms)):
            logs[possible] = self.parameters.take(possible).evaluate(at, possible)
        return logs

    def continued(self, rng: np.random.Generator, further: int) -> "Sample":
        if not further:
            return self
        grow = _grow_partitions if self.likelihood is None else _grow_traits
        counts = grow(rng, self, further)
        return replaced(self, counts=counts, observations=self.observations + further)

    def affordable_rows(self, rng: np.random.Generator, further: int, wanted: int) -> int:
        pilot = self.take(rng.integers(len(self.counts), size=_PILOT_ROWS))
        width = max(pilot.continued(rng, further).counts.shape[1], 1)
        _check_width(width)
        return min(wanted, _MOST_ENTRIES // width)


def _check_width(width: int) -> None:
    if width > (most := _MOST_ENTRIES // _LEAST_ROWS):
        raise InputError(f"the further observations use over {most:,} atoms, which is the limit")


def _grow_partitions(rng: np.random.Generator, sample: Sample, further: int) -> Array:
    """The blocks' weights are Dirichlet, and what they leave is broken as sticks."""
    counts, values = sample.counts, sample.parameters.values
    discount = values.get("discount", np.zeros(len(counts)))
    rest = values["concentration"] + discount * np.count_nonzero(counts, axis=1)
    sizes = rng.standard_gamma(np.column_stack([(counts - discount[:, None]).clip(0), rest]))
    joined = rng.multinomial(further, sizes / sizes.sum(axis=1, keepdims=True))
    left, opened = joined[:, -1], []
    while left.any():
        rest = rest + discount
        opened.append((left > 0) + rng.binomial((left - 1).clip(0), rng.beta(1 - discount, rest)))
        left = left - opened[-1]
        _check_width(len(opened))
    return np.column_stack([counts + joined[:, :-1], *opened])


def _unseen(process: CRM, likelihood: Likelihood, observations: int) -> CRM:
    """The atoms that no observation has used, which are a process of the same family."""
    name = "rate" if isinstance(process, GammaProcess) else "concentration"
    later = replaced(process, **{name: getattr(process, name) + exposure(likelihood, observations)})
    gain = float(np.exp(process.log_coefficient - later.log_coefficient))
    return replaced(later, mass=process.mass * gain)


def _pooled_counts(
    rng: np.random.Generator, likelihood: Likelihood, log_sizes: Array, observations: int
) -> NDArray:
    if isinstance(likelihood, Bernoulli):
        return rng.binomial(observations, np.exp(log_sizes))
    if isinstance(likelihood, NegativeBinomial):
        return NegativeBinomial(observations * likelihood.failures).draw(rng, log_sizes)
    return Poisson().draw(rng, log_sizes + np.log(observations))


def _grow_traits(rng: np.random.Generator, sample: Sample, further: int) -> Array:
    likelihood, counts = sample.likelihood, sample.counts.copy()
    opened: dict[int, NDArray] = {}
    assert likelihood is not None
    for process, rows in sample.parameters.groups():
        assert isinstance(process, CRM)
        block = counts[rows]
        used = block[block > 0]
        sizes = process.conjugate_form(-process.discount, likelihood, used, sample.observations)
        assert sizes is not None
        block[block > 0] += _pooled_counts(rng, likelihood, sizes.draw(rng), further)
        counts[rows] = block
        unseen = _unseen(process, likelihood, sample.observations)
        new = draw_allocations(rng, unseen, likelihood, further, len(rows))
        totals = np.repeat(new.totals[new.counts.indices], new.counts.data.astype(int))
        opened.update(zip(rows, np.split(totals, new.traits.cumsum()[:-1]), strict=True))
    added = np.zeros((len(counts), max(map(len, opened.values()))))
    for row, totals in opened.items():
        added[row, : len(totals)] = totals
    return np.hstack([counts, added])
