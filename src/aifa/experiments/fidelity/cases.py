"""A case is a model, a data set and a process."""

from typing import NamedTuple

from aifa.processes.dirichlet import DirichletProcess, PitmanYorProcess
from aifa.processes.families import BetaProcess

MIXTURE, FEATURES = "mixture", "features"
SIMULATED = "simulated"
# Two independent runs of the infinite model's sampler. The second measures the noise floor.
EXACT, SECOND = "exact", "exact-again"
# The feature model: its dimensions, and the variances of a feature and of the noise.
FEATURE_DIMENSIONS, SPREAD, NOISE = 4, 1.0, 0.5
MIXTURE_DIMENSIONS = 2
# Once the allocation's mean distance is below this, the ranking leaves out larger K.
NEGLIGIBLE = 1e-4

CaseFields = tuple[str, str, list[float]]  # a `Case` in a step's settings


class Case(NamedTuple):
    model: str
    data: str
    parameters: list[float]

    @property
    def process(self) -> DirichletProcess | PitmanYorProcess | BetaProcess:
        if self.model == FEATURES:
            return BetaProcess(*self.parameters)
        return (PitmanYorProcess if self.parameters[1:] else DirichletProcess)(*self.parameters)

    @property
    def prior(self) -> str:
        if self.model == MIXTURE:
            text = "Pitman–Yor α={:g} d={:g}" if self.parameters[1:] else "Dirichlet α={:g}"
            return text.format(*self.parameters)
        return "beta γ={:g} α={:g} d={:g}".format(*self.parameters)

    @property
    def name(self) -> str:
        return "_".join([self.model, self.data, *map(str, self.parameters)])

    @property
    def label(self) -> dict[str, str]:
        return {"model": self.model, "data": self.data, "prior": self.prior}
