"""One atom's total count, with its size integrated out."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import cast, get_args

import numpy as np
import torch
from numpy.typing import ArrayLike
from pyro.distributions import TorchDistribution, constraints

from aifa.exceptions import InputError
from aifa.languages.protocols import IndependentPrior
from aifa.languages.pyro.atom_size import draw_log_sizes
from aifa.numerics import elementwise as ew
from aifa.numerics import quadrature
from aifa.numerics.densities import Numerical
from aifa.numerics.moments import edges_with, peak_marks
from aifa.numerics.quadrature import Array
from aifa.numerics.size import size_at
from aifa.processes import batches
from aifa.processes.crm import CRM
from aifa.processes.likelihoods import (
    Bernoulli,
    Likelihood,
    NegativeBinomial,
    Poisson,
    check_likelihood,
)
from aifa.processes.ranges import check_count, check_totals

# The likelihoods whose sum over observations has a closed form.
_Summable = Bernoulli | Poisson | NegativeBinomial


class AtomCount(TorchDistribution):
    """θ ~ ν_K, and the sum of N counts from the likelihood at θ."""

    arg_constraints: dict[str, constraints.Constraint] = {}  # noqa: RUF012

    def __init__(
        self,
        approximation: IndependentPrior,
        observations: int,
        likelihood: Likelihood | None = None,
    ) -> None:
        process = approximation.process
        likelihood = likelihood or (Bernoulli() if process.upper == 1 else Poisson())
        check_likelihood(likelihood, process.upper)
        if type(likelihood) not in get_args(_Summable):
            raise InputError("pyro_counts needs Bernoulli, Poisson or NegativeBinomial counts")
        self._likelihood = cast(_Summable, likelihood)
        self._observations = check_count("observations", observations)
        self._like = next(iter(batches.tensor_parameters(process).values()), torch.empty(()))
        self._approximation = batches.with_process(approximation, batches.in_double(process))
        super().__init__(batches.batch_shape(process), validate_args=False)

    @property
    def support(self) -> constraints.Constraint:
        if isinstance(self._likelihood, Bernoulli):
            return constraints.integer_interval(0, self._observations)
        return constraints.nonnegative_integer

    def _log_ways(self, totals: torch.Tensor) -> torch.Tensor:
        """The base measure, summed over the histories with each total."""
        count, log_factorials = self._observations, (totals + 1).lgamma()
        if isinstance(self._likelihood, Bernoulli):
            return math.lgamma(count + 1) - log_factorials - (count - totals + 1).lgamma()
        if isinstance(self._likelihood, Poisson):
            return totals * math.log(count) - log_factorials
        failures = count * self._likelihood.failures
        return (totals + failures).lgamma() - ew.log_gamma(failures + 0 * totals) - log_factorials

    def _edges(self, process: CRM, totals: Array) -> Array:
        finite = batches.with_process(self._approximation, process)
        setting = self._likelihood, np.maximum(totals, 1), self._observations
        conjugate = process.conjugate_form(-process.discount, *setting)
        if conjugate is not None:
            return edges_with(finite._numerical, peak_marks(conjugate))
        family = finite._family(self._likelihood, self._observations)
        return reduce(np.union1d, (family.member(t).edges for t in totals), finite._numerical.edges)

    def _log_evidence(self, totals: torch.Tensor) -> torch.Tensor:
        finite, process = self._approximation, self._approximation.process
        closed = finite._conjugate_form(self._likelihood, totals, self._observations)
        if closed is not None:
            return closed.log_normaliser - finite.log_normaliser
        batches.refuse_tracing("pyro_counts without a closed form")
        distinct, index = totals.unique(return_inverse=True)
        each = (self._edges(member, ew.to_numpy(distinct)) for member in batches.members(process))
        column = (-1, *[1] * len(self.batch_shape))
        nodes, log_weights = (
            totals.new_tensor(values).reshape(column)
            for values in quadrature.nodes_and_log_weights(reduce(np.union1d, each))
        )
        # Normalised on the same nodes: K multiplies any error in the chance of a count of 0.
        prior = Numerical(finite.log_kernel, process.upper).log_integrand(nodes) + log_weights
        size = size_at(nodes, process.upper)
        tilts = self._likelihood.log_tilt(
            size, distinct.reshape(-1, 1, *column[1:]), self._observations
        )
        table = (prior.log_softmax(0) + tilts).logsumexp(1).flatten(1 if self.batch_shape else 0)
        if not self.batch_shape:
            return table[index]
        owners = torch.arange(table.shape[1], device=index.device).reshape(self.batch_shape)
        return table[index, owners]

    def log_prob(self, value: torch.Tensor) -> torch.Tensor:
        check_totals(value, self._observations * self._likelihood.largest_count, whole=True)
        totals = value.double()
        logs = self._log_ways(totals) + self._log_evidence(totals)
        return logs.to(torch.promote_types(value.dtype, self._like.dtype))

    def sample(self, sample_shape: Sequence[int] = ()) -> torch.Tensor:
        rng, logs = draw_log_sizes(self._approximation, self.shape(torch.Size(sample_shape)))
        count = self._observations
        if isinstance(self._likelihood, Bernoulli):
            totals: ArrayLike = rng.binomial(count, np.exp(logs))
        elif isinstance(self._likelihood, Poisson):
            totals = Poisson().draw(rng, logs + math.log(count))
        else:
            totals = NegativeBinomial(count * self._likelihood.failures).draw(rng, logs)
        return self._like.new_tensor(totals)
