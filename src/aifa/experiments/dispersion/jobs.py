"""The files, settings and seeds of the jobs in `workflow/rules/dispersion.smk`."""

from functools import cached_property
from itertools import product

from aifa.experiments.dispersion import costs
from aifa.experiments.dispersion.statements import DATA
from aifa.harness.experiment import Experiment, csv_files
from aifa.harness.grid import control_grid
from aifa.harness.plan import Job, files_of
from aifa.harness.provenance import Settings

_DATA_SETS_PER_JOB = 10
_SAMPLER = ("sampler", "drop_rate_prior")


class Dispersion(Experiment):
    """A case is a true shape τ."""

    name = "dispersion"

    def check(self) -> None:
        allowed = not self.settings["drop_rate_prior"] or self.settings["sampler"] == "paper"
        self.require(allowed, "drop_rate_prior", "needs `sampler: paper`")

    def _data(self, case: str) -> Settings:
        process = self.pick("mass", "concentration", "upper")
        return self.pick(*DATA) | {"shape": float(case), "process": process}

    def prepare(self, case: str) -> Job:
        settings = self._data(case) | {"seed": self.seed(case)}
        return self.job("prepare:prepare", {"data": f"data/dispersion/{case}.npz"}, {}, settings)

    def fit(self, case: str, atoms: int, chain: int) -> Job:
        settings = self.pick("word_concentration", "warmup", "iterations", *_SAMPLER)
        settings |= {"atoms": atoms, "chain": chain, "seed": self.seed(case, atoms, chain)}
        return self.job(
            "fit:fit",
            {"fits": f"fits/dispersion/{case}/K{atoms}/chain-{chain}.npz"},
            {"data": self.prepare(case).file},
            settings | {"process": self._data(case)["process"]},
            cost=costs.chains,
        )

    def coverage(self, case: str, first: int, last: int) -> Job:
        settings = {
            key: self.settings["coverage"][key] for key in ("atoms", "warmup", "iterations")
        }
        settings |= self.pick(*_SAMPLER) | self.trials(first, last, "coverage", case)
        fits = {"fits": f"fits/dispersion/{case}/coverage/trials-{first}-{last}.npz"}
        return self.job(
            "coverage:fit", fits, {}, settings | {"data": self._data(case)}, cost=costs.chains
        )

    @cached_property
    def _cases(self) -> list[str]:
        return [str(shape) for shape in sorted(self.settings["shapes"])]

    def _chains(self, cases: list[str], grid: list[int]) -> list[str]:
        points = product(cases, grid, range(1, self.settings["chains"] + 1))
        return files_of(self.fit(*point) for point in points)

    @cached_property
    def data_sets(self) -> list[str]:
        return files_of(map(self.prepare, self._cases))

    @cached_property
    def fits(self) -> list[str]:
        """Each true τ, K and chain."""
        return self._chains(self._cases, sorted(self.settings["atoms"]))

    @cached_property
    def poisson(self) -> list[str]:
        """The control: data with τ = 1, at the middle K."""
        atoms = control_grid(self.settings["atoms"])
        return self._chains(["1.0"], [atoms[len(atoms) // 2]])

    @cached_property
    def repeats(self) -> list[str]:
        """One chain on each of many fresh data sets."""
        sizes = self.settings["coverage"]["data_sets"], _DATA_SETS_PER_JOB
        return files_of(self.at_each(self.coverage, zip(self._cases), *sizes))

    @cached_property
    def tabulate(self) -> Job:
        return self.job(
            "tabulate:tabulate",
            self.table_names("posterior", "topics", "coverage", "intervals", "controls"),
            {
                "data": self.data_sets,
                "fits": self.fits,
                "repeats": self.repeats,
                "poisson": self.poisson,
            },
            {"data_sets": self.settings["coverage"]["data_sets"]},
            cost=costs.tabulate,
        )

    @cached_property
    def plot_fits(self) -> Job:
        figures = self.figure_names("posterior", "traces", "topics")
        return self.job("plot:plot_fits", figures, {"data": self.data_sets, "fits": self.fits})

    @cached_property
    def plot(self) -> Job:
        intervals = {"intervals": csv_files(self.tabulate)["intervals"]}
        return self.job("plot:plot", self.figure_names("coverage"), intervals)

    @property
    def from_fits(self) -> list[Job]:
        return [self.tabulate, self.plot_fits]
