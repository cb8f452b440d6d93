"""What `pyro_log_sizes` samples: K numbers whose prior hardly depends on the process's parameters.

Each site maps its numbers to log sizes, in float64. `posteriors` has what
`aifa.approximations.pyro_guide` puts in the place of some.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import cast

import pyro
import torch
from pyro.distributions import Exponential, Normal, TorchDistribution, constraints
from pyro.poutine.runtime import get_plates

from aifa.exceptions import InputError
from aifa.languages.protocols import IndependentPrior, Prior
from aifa.languages.pyro.arrays import TorchArrays
from aifa.languages.pyro.quantiles import Quantiles
from aifa.numerics import elementwise as ew
from aifa.numerics.size import size_at
from aifa.processes import batches
from aifa.processes.families import BetaProcess
from aifa.processes.kinds import Process


class _Noise:
    def __init__(self, batch: torch.Size, like: torch.Tensor) -> None:
        self._batch, self._zero = batch, like.new_zeros(())

    def log_gamma(self, shapes: torch.Tensor) -> torch.Tensor:
        shapes = shapes.expand(*self._batch, shapes.shape[-1])
        boosted = torch.distributions.Gamma(shapes + 1, 1.0, validate_args=False).rsample()
        return boosted.log() - torch.empty_like(shapes).exponential_() / shapes

    def standard(self, law: str, length: int) -> torch.Tensor:
        one = getattr(pyro.distributions, law)(self._zero, 1.0, validate_args=False)
        return one.rsample((*self._batch, length)).double()


class Site(TorchDistribution):
    """The numbers of the prior's formula, or independent scores if it has none."""

    arg_constraints: dict[str, constraints.Constraint] = {}  # noqa: RUF012
    support = constraints.real_vector
    has_rsample = True

    def __init__(self, approximation: Prior) -> None:
        given = approximation.process
        self.like = next(iter(batches.tensor_parameters(given).values()), torch.empty(()))
        if not self.like.is_floating_point():
            self.like = self.like.to(torch.get_default_dtype())
        self.process, self.atoms = batches.in_double(given), approximation.atoms
        self.approximation = batches.with_process(approximation, self.process)
        self.formula, self.arrays = self.approximation._formula(), TorchArrays(self.like.device)
        event = torch.Size([self.formula.length if self.formula else self.atoms])
        super().__init__(batches.batch_shape(given), event, validate_args=False)

    def parameter(self, name: str) -> torch.Tensor:
        """With a last dimension for the atoms."""
        return batches.as_double(self.process, getattr(self.process, name))[..., None]

    @property
    def _standard(self) -> TorchDistribution:
        return Normal(self.like.new_zeros(()), 1.0, validate_args=False)

    def rsample(self, sample_shape: Sequence[int] = ()) -> torch.Tensor:
        shape = self.shape(torch.Size(sample_shape))
        if self.formula is None:
            return self._standard.rsample(shape)
        noise = _Noise(shape[:-1], self.like)
        return self.formula.draw(self.arrays, noise).to(self.like.dtype)

    def log_prob(self, value: torch.Tensor) -> torch.Tensor:
        if self.formula is None:
            return self._standard.log_prob(value).sum(-1) + value.new_zeros(self.batch_shape)
        return self.formula.log_density(self.arrays, value.double()).to(value.dtype)

    def log_sizes(self, name: str, value: torch.Tensor) -> torch.Tensor:
        assert self.formula is not None
        return self.formula.log_sizes(self.arrays, value.double())


class Scores(Site):
    """An IFA: each size is the quantile of ν_K that its standard normal score has."""

    def _independent(self, process: Process) -> IndependentPrior:
        return batches.with_process(cast(IndependentPrior, self.approximation), process)

    @cached_property
    def tables(self) -> list[Quantiles]:
        return [Quantiles(self._independent(one)) for one in batches.tensor_members(self.process)]

    def log_sizes(self, name: str, value: torch.Tensor) -> torch.Tensor:
        if self.formula:
            return super().log_sizes(name, value)
        batches.refuse_tracing(f"pyro_log_sizes of this {type(self.approximation).__name__}")
        if len(self.tables) == 1:
            positions = self.tables[0].position_of(value)
        else:
            owners = torch.arange(len(self.tables)).reshape(*self.batch_shape, 1)
            value, owners = torch.broadcast_tensors(value, owners.to(value.device))
            positions = torch.zeros_like(value, dtype=torch.float64)
            for number, table in enumerate(self.tables):
                positions[owners == number] = table.position_of(value[owners == number])
        return size_at(positions, self.tables[0].upper).log


class Gaps(Site):
    """Bondesson: the gaps between arrivals. The marks V_k, if any, have a site of their own."""

    process: BetaProcess
    support = constraints.independent(constraints.positive, 1)

    @property
    def _standard(self) -> TorchDistribution:
        return Exponential(self.like.new_ones(()), validate_args=False)

    @property
    def rate(self) -> torch.Tensor:
        return self.parameter("mass") * self.parameter("concentration")

    def log_sizes(self, name: str, value: torch.Tensor) -> torch.Tensor:
        batches.refuse_tracing("pyro_log_sizes of Bondesson")
        logs, concentration = -value.double().cumsum(-1) / self.rate, self.process.concentration
        if not ew.is_tensor(concentration) and concentration == 1:
            return logs
        marks = pyro.sample(
            f"{name}_marks", Normal(self.like.new_zeros(self.atoms), 1.0).to_event(1)
        )
        log_rest = torch.special.log_ndtr(-marks.double()).clamp(max=-1e-300)
        return logs + ew.log1mexp(
            log_rest / (self.parameter("concentration") - 1).clamp(min=1e-100)
        )


def sample_log_sizes(name: str, site: type[Site], approximation: Prior) -> torch.Tensor:
    for plate in get_plates():
        # Pyro's own plates, of particles and of predictive draws, may have any size.
        if plate.size == approximation.atoms > 1 and "num_" not in plate.name:
            raise InputError(
                f"pyro_log_sizes returns all {plate.size} atoms at once: "
                f"call it outside the plate {plate.name!r}"
            )
    if formula := approximation._formula():
        formula.check_library("pyro_log_sizes", "torch")
    prior = site(approximation)
    logs = prior.log_sizes(name, pyro.sample(f"{name}_standardised", prior)).to(prior.like.dtype)
    if getattr(prior.process, "upper", 1.0) == 1:
        # A size that rounded to 1 would have an infinite logit.
        sizes, dust = logs.tensor_split([approximation.atoms], -1)
        logs = torch.cat([sizes.clamp(max=-torch.finfo(logs.dtype).tiny), dust], -1)
    return pyro.deterministic(name, logs, event_dim=1)
