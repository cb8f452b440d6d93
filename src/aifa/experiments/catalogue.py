"""The experiments, in the order of the report."""

from aifa.experiments.denoising.jobs import Denoising
from aifa.experiments.dispersion.jobs import Dispersion
from aifa.experiments.error.jobs import Error
from aifa.experiments.estimation.jobs import Estimation
from aifa.experiments.factors.jobs import Factors
from aifa.experiments.fidelity.jobs import Fidelity
from aifa.experiments.speed.jobs import Speed
from aifa.experiments.topics.jobs import Topics
from aifa.harness.experiment import Experiment

EXPERIMENTS: list[type[Experiment]] = [
    Fidelity,
    Denoising,
    Topics,
    Factors,
    Estimation,
    Dispersion,
    Error,
    Speed,
]
