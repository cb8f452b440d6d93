"""An IFA's atom size as a Pyro distribution."""

import math
from collections.abc import Sequence

import numpy as np
import torch
from pyro.distributions import TorchDistribution, constraints

from aifa.exceptions import InputError
from aifa.languages.protocols import IndependentPrior
from aifa.numerics.densities import Numerical
from aifa.numerics.elementwise import Numeric
from aifa.numerics.failures import OutOfRange
from aifa.numerics.quadrature import Array
from aifa.numerics.size import Size, size_from_log
from aifa.processes import batches
from aifa.processes.ranges import Range

_LOSS_THAT_MATTERS = 0.02


def _log_size(size: Size) -> Numeric:
    return size.log


def _constraint(allowed: Range) -> constraints.Constraint:
    if math.isfinite(allowed.high):
        return constraints.half_open_interval(allowed.low, allowed.high)
    lower = constraints.greater_than_eq if allowed.includes_low else constraints.greater_than
    return lower(allowed.low)


def draw_log_sizes(
    approximation: IndependentPrior, shape: torch.Size
) -> tuple[np.random.Generator, Array]:
    """Seeded from torch's generator, and each from its own member of the batch."""
    batches.refuse_tracing("A draw from to_pyro or pyro_counts")
    process = approximation.process
    rng = np.random.default_rng(int(torch.randint(2**62, (), device="cpu")))
    plain, own = batches.members(process), tuple(batches.batch_shape(process))
    index = np.broadcast_to(np.arange(len(plain)).reshape(own), tuple(shape))
    logs = np.empty(index.shape)
    for number, member in enumerate(plain):
        one = batches.with_process(approximation, member)
        logs[index == number] = one.draw(rng, int((index == number).sum()))
    return rng, logs


class AtomSize(TorchDistribution):
    """θ ~ ν_K. Tensor parameters of the process give the batch shape, and get gradients.

    Draws are clamped to the smallest normal float, and samplers never see the mass below it. Where
    that mass matters, they are refused.
    """

    def __init__(self, approximation: IndependentPrior, shape: torch.Size | None = None) -> None:
        self.approximation = approximation
        process = approximation.process
        self._like = next(iter(batches.tensor_parameters(process).values()), None)
        self._losses: dict[torch.dtype, float] = {}
        # The process has checked its parameters; torch would check them again on every step.
        shape = batches.batch_shape(process) if shape is None else shape
        super().__init__(shape, validate_args=False)

    @property
    def arg_constraints(self) -> dict[str, constraints.Constraint]:
        ranges = self.approximation.process.ranges
        return {name: _constraint(allowed) for name, allowed in ranges.items()}

    @property
    def support(self) -> constraints.Constraint:
        # Samplers and automatic guides ask for this, and then move θ itself.
        self._refuse_loss(self._new(torch.empty(())).dtype, "a sampler or an automatic guide")
        upper = self.approximation.process.upper
        return constraints.positive if math.isinf(upper) else constraints.interval(0.0, upper)

    def __repr__(self) -> str:
        return f"AtomSize({self.approximation})"

    def expand(self, batch_shape: Sequence[int], _instance: object = None) -> "AtomSize":
        wider = AtomSize(self.approximation, torch.broadcast_shapes(self.batch_shape, batch_shape))
        wider._losses = self._losses
        return wider

    @property
    def _in_double(self) -> IndependentPrior:
        process = batches.in_double(self.approximation.process)
        return batches.with_process(self.approximation, process)

    def _new(self, values: torch.Tensor) -> torch.Tensor:
        return values.to(torch.empty(()) if self._like is None else self._like)

    @property
    def mean(self) -> torch.Tensor:
        batches.refuse_tracing("The mean of to_pyro")
        finite = self._in_double
        means = []
        for member in batches.tensor_members(finite.process):
            (plain,) = batches.members(member)
            weighted = batches.with_process(finite, plain)._numerical.tilted(_log_size)
            try:
                weighted.log_normaliser  # noqa: B018
            except OutOfRange:
                means.append(batches.as_double(member, math.inf))
                continue
            one = batches.with_process(finite, member)
            density = Numerical(one.log_kernel, plain.upper).tilted(_log_size)
            log_total = batches.log_integral(member, density, weighted.edges)
            means.append((log_total - one.log_normaliser).exp())
        own = batches.batch_shape(finite.process)
        return self._new(torch.stack(means).reshape(own)).expand(self.batch_shape)

    def _lost_mass(self, dtype: torch.dtype) -> float:
        """The prior's mass below the smallest normal float."""
        finite = self._in_double
        process = finite.process
        ends = math.log(torch.finfo(dtype).tiny) - np.array([0.0, 1.0])
        device = torch.device("cpu") if self._like is None else self._like.device
        ends = torch.as_tensor(
            ends.reshape(2, *[1] * len(batches.batch_shape(process))), device=device
        )
        with torch.no_grad():
            logs = finite.log_kernel(size_from_log(ends, process.upper))
            at, below = logs - finite.log_normaliser
            # Down there the density is a power of θ.
            return float((at.exp() / (at - below).clamp(min=1e-300)).max())

    def _loses_mass(self, dtype: torch.dtype) -> bool:
        if dtype not in self._losses:
            self._losses[dtype] = self._lost_mass(dtype)
        # A learnt parameter feels the loss of all K atoms.
        atoms = 1 if self._like is None else self.approximation.atoms
        return self._losses[dtype] * atoms > _LOSS_THAT_MATTERS

    def _refuse_loss(self, dtype: torch.dtype, use: str) -> None:
        if self._loses_mass(dtype):
            raise InputError(
                f"to_pyro: {self._losses[dtype]:.2%} of this prior lies below the smallest {dtype} "
                f"number, so {use} would give a wrong posterior; use pyro_log_sizes or pyro_counts"
            )

    def log_prob(self, value: torch.Tensor) -> torch.Tensor:
        # Float64, because c/K − 1 rounds to −1 in float32.
        finite = self._in_double
        log_sizes = value.double().clamp(min=torch.finfo(torch.float64).tiny).log()
        density = finite.log_density(log_sizes, normalised=False) - finite.log_normaliser
        # In this order, since looking at the values waits for a GPU.
        tiny = torch.finfo(value.dtype).tiny
        if self._loses_mass(value.dtype) and ((value > 0) & (value <= tiny)).any():
            self._refuse_loss(value.dtype, "draws that were rounded up to it")
        density = density.masked_fill(value < 0, -math.inf).to(value.dtype)
        return density + density.new_zeros(self.batch_shape)

    def sample(self, sample_shape: Sequence[int] = ()) -> torch.Tensor:
        _, logs = draw_log_sizes(self.approximation, self.shape(torch.Size(sample_shape)))
        sizes = self._new(torch.from_numpy(logs)).exp()
        limits = torch.finfo(sizes.dtype)
        highest = min(self.approximation.process.upper * (1 - limits.eps), limits.max)
        return sizes.clamp(limits.tiny, highest)
