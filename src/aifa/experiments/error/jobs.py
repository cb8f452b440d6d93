"""The files, settings and seeds of the jobs in `workflow/rules/error.smk`."""

from functools import cached_property
from itertools import product

from aifa.approximations.registry import build
from aifa.error.ratios import has_exact_distance
from aifa.experiments.error import costs
from aifa.experiments.error.fit import FEATURES, MODELS, OTHER_PAIRS
from aifa.harness.experiment import Experiment, csv_files, paper_config
from aifa.harness.grid import covers, in_range, slug
from aifa.harness.plan import Job, files_of
from aifa.harness.provenance import Files, Settings
from aifa.processes.families import BetaProcess

# The control of E4 and E5 runs whether or not the config lists it.
_CONTROL = "bondesson"


class Error(Experiment):
    name = "error"

    @property
    def _betas(self) -> list[list[float]]:
        """The parameters of the grid's beta processes that exist."""
        grid = product(*self.pick("masses", "concentrations", "discounts").values())
        return [[*parameters] for parameters in grid if sum(parameters[1:]) > 0]

    @cached_property
    def _processes(self) -> dict[str, list[list[float]]]:
        """For each approximation, the beta processes of the grid that it covers."""
        covered: dict[str, list[list[float]]] = {}
        names, grid = (
            dict.fromkeys([*self.settings["approximations"], _CONTROL]),
            self.settings["atom_grid"],
        )
        for parameters in self._betas:
            for name in in_range(names, process := BetaProcess(*parameters), atoms=grid):
                measured = has_exact_distance(build(name, process, max(grid)))
                self.require(
                    measured, "approximations", f"{name!r} has no exact distance; subclass IFA"
                )
                covered.setdefault(name, []).append(parameters)
        return covered

    @cached_property
    def _atoms_only(self) -> dict[str, list[tuple[str, list[float]]]]:
        """For each approximation, the further processes on which only its atoms are found."""
        rivals, found = self.settings["rivals"], {}
        partitions = [("Pitman-Yor", [1.0, d]) for d in self.settings["pitman_yor_discounts"]]
        features = [(FEATURES, parameters) for parameters in self._betas]
        with_curves = {name for model, _, name, *_ in OTHER_PAIRS if model == "Dirichlet"}
        for name in dict.fromkeys([*self.settings["approximations"], *rivals, "tsb"]):
            cases = partitions + features * (name in rivals and name not in self._processes)
            if cases and name not in with_curves:
                cases = [("Dirichlet", [1.0]), *cases]
            if cases := [case for case in cases if covers(name, MODELS[case[0]](*case[1]), 100)]:
                built = build(name, MODELS[cases[0][0]](*cases[0][1]), 100)
                self.require(has_exact_distance(built), "rivals", f"{name!r} has no exact distance")
                found[name] = cases
        return found

    def check(self) -> None:
        self.require_use([*self._processes, *self._atoms_only])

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

    def atoms_only(self, approximation: str) -> Job:
        name = self.approximation(approximation, *self._atoms_only)
        settings = {"approximation": name, "cases": self._atoms_only[name], **self.grids}
        fits = {"fits": f"fits/error/atoms/{approximation}.npz"}
        return self.job("fit:atoms_only", fits, {}, settings, [name], costs.atoms_only)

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
        """The beta process under each approximation, the other pairs, and the atoms alone."""
        names = dict.fromkeys([*self.settings["approximations"], *self._processes])
        jobs = [*(self.features(slug(name)) for name in names), self.other_pairs]
        return files_of([*jobs, *(self.atoms_only(slug(name)) for name in self._atoms_only)])

    @cached_property
    def tabulate(self) -> Job:
        inputs: Files = {"fits": self.fits, "limits": self.convergence.file}
        tables = self.table_names("atoms", "distance", "features", "convergence")
        return self.job("tabulate:tabulate", tables, inputs)

    @cached_property
    def plot(self) -> Job:
        names = ("against_atoms", "against_observations", "bounds", "features", "convergence")
        return self.job("plot:plot", self.figure_names(*names), csv_files(self.tabulate))

    @cached_property
    def traits(self) -> Job:
        """The paper's footnote is about its own dispersion experiment."""
        paper = paper_config()["dispersion"]
        keys = ("shapes", "documents", "mass", "concentration", "upper")
        settings = {key: paper[key] for key in keys} | {"atoms": self.settings["trait_atoms"]}
        return self.job("traits:tabulate", self.table_names("traits"), {}, settings)

    @property
    def from_tables(self) -> list[Job]:
        return super().from_tables + [self.traits] * bool(self.settings["trait_atoms"])
