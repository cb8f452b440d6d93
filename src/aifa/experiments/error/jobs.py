"""The files, settings and seeds of the jobs in `workflow/rules/error.smk`."""

from functools import cached_property
from itertools import product

from aifa.approximations.registry import build
from aifa.error.ratios import has_exact_distance
from aifa.experiments.error import costs
from aifa.harness.experiment import Experiment, csv_files, paper_config
from aifa.harness.grid import in_range, slug
from aifa.harness.plan import Job
from aifa.harness.provenance import Files, Settings
from aifa.processes.families import BetaProcess

# The control of E4 and E5 runs whether or not the config lists it.
_CONTROL = "bondesson"


class Error(Experiment):
    name = "error"

    @cached_property
    def _processes(self) -> dict[str, list[list[float]]]:
        """For each approximation, the beta processes of the grid that it covers."""
        covered: dict[str, list[list[float]]] = {}
        names, grid = (
            dict.fromkeys([*self.settings["approximations"], _CONTROL]),
            self.settings["atom_grid"],
        )
        for parameters in product(*self.pick("masses", "concentrations", "discounts").values()):
            if sum(parameters[1:]) > 0:
                for name in in_range(names, process := BetaProcess(*parameters), atoms=grid):
                    measured = has_exact_distance(build(name, process, max(grid)))
                    self.require(
                        measured, "approximations", f"{name!r} has no exact distance; subclass IFA"
                    )
                    covered.setdefault(name, []).append([*parameters])
        return covered

    def check(self) -> None:
        self.require_use(self._processes)

    @property
    def grids(self) -> Settings:
        keys = ("observations", "atoms", "atom_grid", "observation_grid", "draws", "tolerance")
        return self.pick(*keys) | {"seed": self.seed()}

    def features(self, approximation: str) -> Job:
        name = self.approximation(approximation, _CONTROL)
        settings = {"approximation": name, "processes": self._processes.get(name, []), **self.grids}
        if name == "aifa":
            settings["claimed_discounts"] = paper_config()["estimation"]["discounts"]
        fits = {"fits": f"fits/error/beta/{approximation}.npz"}
        return self.job("fit:beta_bernoulli", fits, {}, settings, [name], costs.distances)

    @cached_property
    def other_pairs(self) -> Job:
        fits, names = {"fits": "fits/error/others.npz"}, ["aifa", "exchangeable"]
        return self.job("fit:other_pairs", fits, {}, self.grids, names, costs.distances)

    @cached_property
    def convergence(self) -> Job:
        fits, grid = {"fits": "fits/error/limits.npz"}, self.pick("atom_grid")
        return self.job("convergence:measure", fits, {}, grid, cost=costs.convergence)

    @cached_property
    def fits(self) -> list[str]:
        """The beta process under each approximation, and then the other pairs."""
        names = dict.fromkeys([*self.settings["approximations"], *self._processes])
        return [*(self.features(slug(name)).file for name in names), self.other_pairs.file]

    @cached_property
    def tabulate(self) -> Job:
        inputs: Files = {"fits": self.fits, "limits": self.convergence.file}
        tables = self.table_names("atoms", "distance", "features", "convergence")
        return self.job("tabulate:tabulate", tables, inputs)

    @cached_property
    def plot(self) -> Job:
        names = ("against_atoms", "against_observations", "bounds", "features", "convergence")
        return self.job("plot:plot", self.figure_names(*names), csv_files(self.tabulate))
