"""Trait allocations, drawn from a target process or given, and their ratio Q/P under an IFA.

Both laws factorise over the k traits that occur, and a trait enters only through its total s:

    log Q/P = Σ_traits log(K q_s / p_s) + Σ_{j<k} log(1 − j/K) + (K − k) log q₀ + Λ.

p_s is the target's expected number of traits with one given history of total s, and Λ that of all
traits. q_s is the probability of that history for one atom, and q₀ that of never occurring.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property, partial
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import betaln, exprel, gammaln

from aifa.approximations.automated import AIFA
from aifa.approximations.independent import IFA
from aifa.approximations.protocols import FinitePrior, SupportsColumnProbabilities
from aifa.approximations.simplex import FSD
from aifa.error.traits import expected_traits, likelihood_for, seen_sizes
from aifa.exceptions import InputError
from aifa.numerics import elementwise as ew
from aifa.numerics.densities import Numerical
from aifa.numerics.moments import edges_with, log_moments, peak_marks
from aifa.numerics.quadrature import Array
from aifa.processes.crm import CRM
from aifa.processes.families import BetaProcess, GammaProcess
from aifa.processes.ibp import IBP
from aifa.processes.kinds import Partitioning, Process
from aifa.processes.likelihoods import Bernoulli, Likelihood, NegativeBinomial, Poisson

# Fewer allocations are drawn where each is large, to keep within this many stored numbers.
_MOST_ENTRIES = 12_000_000
_LEAST_DRAWS = 200
_PILOT_DRAWS = 200


# What the ratio asks of an approximation depends on the kind of allocation.
Finite = TypeVar("Finite", bound=FinitePrior)


class Ratio(NamedTuple):
    per_trait: Array  # log(K q_s / p_s) for each of `totals`
    log_unused: float  # log q₀


class Allocations(ABC, Generic[Finite]):
    """`counts[i, j]` is the number of traits with total `totals[j]` in the i-th draw."""

    counts: sparse.csr_array
    totals: NDArray
    expected_traits: float

    def __init__(self, process: Process, likelihood: Likelihood | None, observations: int) -> None:
        self.process, self.likelihood, self.observations = process, likelihood, observations

    @abstractmethod
    def _draw(self, rng: np.random.Generator, draws: int) -> None:
        """Sets `counts` and `totals`."""

    @abstractmethod
    def _ratio(self, approximation: Finite) -> Ratio: ...

    def under(self, process: Process) -> "Allocations":
        """The same allocations, with another process as their target."""
        other = _empty(process, self.likelihood, self.observations)
        other.counts, other.totals = self.counts, self.totals
        return other

    @cached_property
    def traits(self) -> NDArray[np.int64]:
        return self.counts.sum(axis=1).astype(np.int64)

    def traits_from(self, total: float) -> NDArray[np.int64]:
        """How many traits have at least this total."""
        return (self.counts @ (self.totals >= total)).astype(np.int64)

    def spread_among(self, rows: NDArray[np.intp]) -> NDArray[np.intp]:
        """A few of the rows, from the fewest traits to the most, on which to tune a quadrature."""
        by_traits = rows[np.argsort(self.traits[rows], kind="stable")]
        return by_traits[np.unique(np.linspace(0, len(rows) - 1, _PILOT_DRAWS).astype(int))]

    def log_likelihood_ratios(self, approximation: Finite) -> Array:
        ratio, atoms = self._ratio(approximation), approximation.atoms
        traits = self.traits
        # More traits than atoms have probability 0.
        labels = ew.log1p(-np.minimum(np.arange(traits.max()) / atoms, 1))
        unused = (atoms - traits) * ratio.log_unused + self.expected_traits
        return self.counts @ ratio.per_trait + np.append(0, np.cumsum(labels))[traits] + unused

    def _collect(self, traits: NDArray, totals: NDArray) -> None:
        """`totals` lists the traits of the first draw, then of the second, and so on."""
        self.totals = np.unique(totals)
        columns = self.totals.searchsorted(totals)
        csr_parts = (np.ones(len(columns)), columns, np.append(0, np.cumsum(traits)))
        self.counts = sparse.csr_array(csr_parts, shape=(len(traits), len(self.totals)))
        self.counts.sum_duplicates()


def _affordable(draws: int, entries_each: float) -> int:
    most = int(_MOST_ENTRIES / (1 + entries_each))
    if most < _LEAST_DRAWS:
        raise InputError(
            f"an allocation has about {entries_each:,.0f} distinct traits, and the limit is "
            f"{_MOST_ENTRIES // _LEAST_DRAWS:,}"
        )
    return min(draws, most)


class _Features(Allocations[SupportsColumnProbabilities]):
    """Beta–Bernoulli: the number of columns with m ones is Poisson, independently across m."""

    process: BetaProcess

    def __init__(self, process: BetaProcess, likelihood: Bernoulli, observations: int) -> None:
        super().__init__(process, likelihood, observations)
        self.expected_traits = IBP(process).expected_features(observations)

    def _draw(self, rng: np.random.Generator, draws: int) -> None:
        process, observations = self.process, self.observations
        ones = np.arange(1, observations + 1)
        log_rates = IBP(process).column_log_rates(observations, ones)
        rates = np.exp(log_rates - np.log(ones) - betaln(ones, observations - ones + 1))
        common, rare = ones[rates > 1], np.cumsum(np.where(rates > 1, 0, rates))
        draws = _affordable(draws, len(common) + rare[-1])
        traits = rng.poisson(rare[-1], draws)
        drawn = np.searchsorted(rare, rng.random(traits.sum()) * rare[-1], side="right") + 1
        self._collect(traits, drawn)
        frequent = sparse.csr_array(
            rng.poisson(rates[common - 1], (draws, len(common))), dtype=float
        )
        self.counts = sparse.hstack([self.counts, frequent], format="csr")
        self.totals = np.append(self.totals, common)

    @cached_property
    def _log_rates(self) -> Array:
        return IBP(self.process).column_log_rates(self.observations, self.totals)

    def _ratio(self, approximation: SupportsColumnProbabilities) -> Ratio:
        logs = approximation.column_log_probabilities(self.observations, np.append(0, self.totals))
        return Ratio(math.log(approximation.atoms) + logs[1:] - self._log_rates, logs[0])


class _Counts(Allocations[IFA]):
    """Traits with counts, under a likelihood that is conjugate to the process."""

    process: CRM
    likelihood: Likelihood

    @abstractmethod
    def _conjugate_ratio(self, process: CRM, exponent: float) -> Ratio:
        """For the AIFA at discount 0, whose `exponent` is c/K."""

    def _ratio(self, approximation: IFA) -> Ratio:
        """The approximation may be that of a process with another mass, as a control's is."""
        ratio = self._ratio_to_own_process(approximation)
        masses = float(approximation.process.log_intensity - self.process.log_intensity)
        return ratio._replace(per_trait=ratio.per_trait + masses)

    def _ratio_to_own_process(self, approximation: IFA) -> Ratio:
        process, atoms = approximation.process, approximation.atoms
        if type(approximation) is AIFA and not process.discount:
            return self._conjugate_ratio(process, math.exp(process.log_intensity) / atoms)
        totals, setting = self.totals.astype(float), (self.likelihood, self.observations)
        posteriors = process.conjugate_form(-process.discount, self.likelihood, totals, setting[1])
        assert posteriors is not None
        finite, target = approximation._numerical, Numerical(process.log_kernel, process.upper)
        edges = edges_with(finite, peak_marks(posteriors))
        tilt = partial(self.likelihood.log_tilt, observations=self.observations)
        # On the same nodes, the rounding in two huge logarithms is the same.
        logs = log_moments(finite, edges, tilt, totals) - log_moments(target, edges, tilt, totals)
        unused = float(ew.log1p(-min(approximation._chance_seen(*setting), 1 - 1e-16)))
        return Ratio(logs + math.log(atoms) - approximation.log_normaliser, unused)


class _PoissonCounts(_Counts):
    """Gamma–Poisson. Without a discount, a trait's total has a logarithmic distribution."""

    def __init__(self, process: GammaProcess, likelihood: Poisson, observations: int) -> None:
        super().__init__(process, likelihood, observations)
        self._growth, discount = math.log1p(observations / process.rate), process.discount
        self.expected_traits = process.mass * process.rate * self._growth
        self.expected_traits *= exprel(discount * self._growth)

    def _draw(self, rng: np.random.Generator, draws: int) -> None:
        discount = self.process.discount
        traits = rng.poisson(self.expected_traits, _affordable(draws, self.expected_traits))
        if not discount:
            self._collect(traits, rng.logseries(-math.expm1(-self._growth), traits.sum()))
            return
        # Traits first occur at time t at a rate ∝ (λ + t)^(d−1), with size Gamma(1 − d, λ + t).
        log_rates = np.log1p(rng.random(traits.sum()) * math.expm1(discount * self._growth))
        means = np.expm1((self._growth - log_rates / discount).clip(0))
        means *= rng.standard_gamma(1 - discount, len(means))
        self._collect(traits, 1 + rng.poisson(means.clip(None, 1e18)))

    def _conjugate_ratio(self, process: CRM, exponent: float) -> Ratio:
        gain = ew.log_rising(self.totals.astype(float), exponent) - gammaln(1 + exponent)
        return Ratio(gain - exponent * self._growth, -exponent * self._growth)


class _NegativeBinomialCounts(_Counts):
    """Beta–negative binomial: a size is drawn given that it occurs, and then its total."""

    process: BetaProcess

    def __init__(
        self, process: BetaProcess, likelihood: NegativeBinomial, observations: int
    ) -> None:
        super().__init__(process, likelihood, observations)
        self._failures = observations * likelihood.failures
        self.expected_traits = expected_traits(process, NegativeBinomial(self._failures), 1)

    def _draw(self, rng: np.random.Generator, draws: int) -> None:
        process, failures = self.process, self._failures
        pooled = NegativeBinomial(failures)
        traits = rng.poisson(self.expected_traits, _affordable(draws, 3 * self.expected_traits))
        sizes = seen_sizes(Numerical(process.log_kernel, 1.0), pooled, 1).draw(rng, traits.sum())
        # Closer to 1 than this, totals are so large that the ratio no longer depends on them.
        sizes = np.exp(sizes).clip(1e-300, 1 - 1e-11)
        # The total is a Poisson process of logarithmic jumps: place the first, then add the rest.
        rates = -failures * np.log1p(-sizes)
        first = -np.log1p(rng.random(len(sizes)) * np.expm1(-rates)) / rates
        means = rng.gamma(failures * (1 - first).clip(0)) * sizes / (1 - sizes)
        self._collect(traits, rng.logseries(sizes) + rng.poisson(means.clip(None, 1e18)))

    def _conjugate_ratio(self, process: CRM, exponent: float) -> Ratio:
        assert isinstance(process, BetaProcess)
        concentration, totals = process.concentration, self.totals.astype(float)
        prior, tail = ew.log_rising(concentration, exponent), concentration + self._failures
        gain = ew.log_rising(totals, exponent) - ew.log_rising(totals + tail, exponent)
        return Ratio(
            gain + prior - gammaln(1 + exponent), float(prior - ew.log_rising(tail, exponent))
        )


class _Partitions(Allocations[FSD]):
    """Blocks take the place of traits, and the EPPFs that of both laws."""

    process: Partitioning
    expected_traits = 0.0

    def _draw(self, rng: np.random.Generator, draws: int) -> None:
        process, observations = self.process, self.observations
        concentration, discount = process.concentration, process.discount
        scale = concentration + discount
        growth = math.log1p(observations / (scale + discount))
        draws = _affordable(draws, 1 + (scale + discount) * growth * exprel(discount * growth))
        left, active = np.full(draws, observations), np.arange(draws)
        owners: list[NDArray] = []
        sizes = []
        while len(active):
            breaks = rng.beta(1 - discount, scale + len(owners) * discount, len(active))
            sizes.append(1 + rng.binomial(left - 1, breaks))
            owners.append(active)
            left = left - sizes[-1]
            active, left = active[left > 0], left[left > 0]
        owner = np.concatenate(owners)
        self._collect(np.bincount(owner), np.concatenate(sizes)[np.argsort(owner, kind="stable")])

    def _ratio(self, approximation: FSD) -> Ratio:
        """For the FSD."""
        exponent = approximation.process.concentration / approximation.atoms
        return Ratio(
            ew.log_rising(self.totals.astype(float), exponent) - gammaln(1 + exponent), 0.0
        )


def _empty(process: Process, likelihood: Likelihood | None, observations: int) -> Allocations:
    if isinstance(process, Partitioning):
        return _Partitions(process, None, observations)
    if isinstance(process, BetaProcess) and isinstance(likelihood, Bernoulli):
        return _Features(process, likelihood, observations)
    if isinstance(process, GammaProcess) and isinstance(likelihood, Poisson):
        return _PoissonCounts(process, likelihood, observations)
    if isinstance(process, BetaProcess) and isinstance(likelihood, NegativeBinomial):
        return _NegativeBinomialCounts(process, likelihood, observations)
    raise InputError(
        "the exact distance covers beta–Bernoulli, gamma–Poisson, beta–negative binomial, "
        "and the Dirichlet and Pitman–Yor processes"
    )


def draw_allocations(
    rng: np.random.Generator,
    process: Process,
    likelihood: Likelihood | None,
    observations: int,
    draws: int,
) -> Allocations:
    drawn = _empty(process, likelihood, observations)
    drawn._draw(rng, draws)
    return drawn


def given_allocations(
    process: Process, counts: NDArray, observations: int, likelihood: Likelihood | None = None
) -> Allocations:
    """From a sampler: each row of `counts` has the blocks' sizes, or the traits' total counts.

    Zeros are ignored, so rows may be padded to any width.
    """
    given, used = _empty(process, likelihood_for(process, likelihood), observations), counts > 0
    given._collect(used.sum(axis=1), counts[used].astype(np.int64))
    return given
