"""The files, settings and seeds of the jobs in `workflow/rules/fidelity.smk`.

These are the blocked samplers' long chains on a few data sets. The two parts hold the rest.
"""

from functools import cached_property
from itertools import product

import numpy as np

from aifa.approximations.protocols import has_dust
from aifa.approximations.registry import build
from aifa.experiments.fidelity import costs
from aifa.experiments.fidelity.cases import EXACT, FEATURES, SECOND, Case
from aifa.experiments.fidelity.engines.jobs import Engines
from aifa.experiments.fidelity.grid import cases_of, has_sampler
from aifa.experiments.fidelity.ranking.jobs import Ranking
from aifa.harness.experiment import Experiment, csv_files
from aifa.harness.grid import CONTROL, control_grid, slug
from aifa.harness.plan import Job, Plan, files_of
from aifa.harness.provenance import Files, Settings

Point = tuple[Case, str, int]


class Fidelity(Experiment):
    name, has_claims = "fidelity", False

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.ranking, self.engines = Ranking(plan), Engines(plan, self.prepare)

    @cached_property
    def _cases(self) -> dict[str, Case]:
        return {case.name: case for case in cases_of(self.settings)}

    @cached_property
    def _finite(self) -> list[Point]:
        grid = sorted(self.settings["atoms"])
        grids = {CONTROL: control_grid(grid)} | dict.fromkeys(self.settings["approximations"], grid)
        points = product(self._cases.values(), sorted(grids, key=lambda name: name == CONTROL))
        return [(c, name, k) for c, name in points for k in grids[name] if has_sampler(name, c, k)]

    def check(self) -> None:
        self.engines.check()
        sampled = [name for _, name, _ in self._finite]
        self.require_use([*sampled, *self.ranking.used, *self.engines.used])
        once = {(case.prior, name): (case, name, k) for case, name, k in reversed(self._finite)}
        for case, name, atoms in once.values():
            prior = build(name, case.process, atoms)
            counts = np.zeros(atoms + has_dust(prior), int)
            if case.model == FEATURES:
                prior.gibbs_update(np.random.default_rng(0), -1.0 - np.arange(atoms), counts, 2)

    def prepare(self, case: str) -> Job:
        model, data, process = self._cases[case]
        # Every process is given the same real points.
        seed = self.seed(case) if data == "simulated" else self.seed(model, data)
        settings: Settings = {"model": model, "data": data, "process": process, "seed": seed}
        settings |= self.pick("observations")
        return self.job("prepare:prepare", {"data": f"data/fidelity/{case}.npz"}, {}, settings)

    def fit(self, case: str, approximation: str, atoms: int, first: int, last: int) -> Job:
        name = self.approximation(approximation, EXACT, SECOND)
        settings = {"case": self._cases[case], "approximation": name, "atoms": atoms}
        settings |= self.pick("warmup", "kept", "most_thinning")
        point = f"fidelity/{case}/{approximation}/K{atoms}/trials-{first}-{last}"
        return self.job(
            "fit:fit",
            {"fits": f"fits/{point}.npz", "timing": f"fits/speed/{point}.json"},
            {"data": self.prepare(case).file},
            settings | self.trials(first, last, case, name, atoms),
            [name] if atoms else [],
            costs.fit,
        )

    def _chains(self, points: list[Point]) -> list[Job]:
        cells = ((case.name, slug(name), atoms) for case, name, atoms in points)
        return self.at_each(self.fit, cells, self.settings["chains"], self.settings["chains"])

    def _exact(self, *names: str) -> list[Point]:
        return [(case, name, 0) for case in self._cases.values() for name in names]

    @cached_property
    def data_sets(self) -> list[str]:
        return files_of(map(self.prepare, self._cases))

    @cached_property
    def exact_fits(self) -> list[str]:
        return files_of(self._chains(self._exact(EXACT)))

    @cached_property
    def fits(self) -> list[str]:
        """Two runs of the exact sampler on each data set, and each approximation at each K."""
        return files_of(self._chains(self._exact(EXACT, SECOND) + self._finite))

    @cached_property
    def timings(self) -> list[str]:
        return [str(self.plan.makers[file].outputs["timing"]) for file in self.fits]

    @cached_property
    def _measured(self) -> list[Point]:
        return [point for point in self._finite if point[1] != CONTROL]

    @cached_property
    def worst_case(self) -> Job:
        settings = self.pick("draws") | {"seed": self.seed("worst")}
        return self.job(
            "worst_case:measure",
            {"fits": "fits/fidelity/worst-case.npz"},
            {"data": self.data_sets},
            settings | {"cells": self._measured, "names": list(self._cases)},
            [name for _, name, _ in self._measured],
            costs.worst_case,
        )

    @cached_property
    def reweighted(self) -> Job:
        return self.job(
            "check:measure",
            {"fits": "fits/fidelity/reweighted.npz"},
            {"exact": self.exact_fits},
            self.pick("chains") | {"cells": self._measured},
            [name for _, name, _ in self._measured],
            costs.reweighted,
        )

    @cached_property
    def tabulate(self) -> Job:
        inputs: Files = {
            "fits": self.fits,
            "worst": self.worst_case.file,
            "checks": self.reweighted.file,
        }
        tables = self.table_names("summary", "counts")
        return self.job("tabulate:tabulate", tables, inputs, self.pick("chains"))

    @cached_property
    def plot(self) -> Job:
        figures = self.figure_names("distance")
        return self.job("plot:plot", figures, csv_files(self.tabulate))

    @cached_property
    def cost(self) -> Job:
        inputs: Files = {"summary": csv_files(self.tabulate)["summary"], "timings": self.timings}
        table = {"table": ["speed/fidelity.csv", "speed/fidelity.tex"]}
        return self.job("cost:measure", table, inputs, self.pick("chains"))

    @cached_property
    def cost_plot(self) -> Job:
        figure = {"figure": ["figures/speed_fidelity.png", "figures/speed_fidelity.pdf"]}
        inputs: Files = {"cost": self.cost.file, "summary": csv_files(self.tabulate)["summary"]}
        return self.job("cost:plot", figure, inputs, self.pick("tolerance"))

    @property
    def from_fits(self) -> list[Job]:
        return [self.tabulate, self.cost, *self.ranking.from_fits, *self.engines.from_fits]

    @property
    def from_tables(self) -> list[Job]:
        return [self.plot, self.cost_plot, *self.ranking.from_tables]
