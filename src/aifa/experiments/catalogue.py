"""The experiments, in the order of the report."""

from aifa.experiments.denoising.plan import Denoising
from aifa.experiments.dispersion.plan import Dispersion
from aifa.experiments.error.plan import Error
from aifa.experiments.estimation.plan import Estimation
from aifa.experiments.factors.plan import Factors
from aifa.experiments.fidelity.plan import Fidelity
from aifa.experiments.speed.plan import Speed
from aifa.experiments.topics.plan import Topics
from aifa.harness.plan import Plan

EXPERIMENTS: list[type[Plan]] = [
    Fidelity,
    Denoising,
    Topics,
    Factors,
    Estimation,
    Dispersion,
    Error,
    Speed,
]
