"""The fidelity experiment's grid and files."""

from functools import cached_property
from itertools import product
from typing import Any, ClassVar

import numpy as np

from aifa.approximations.protocols import SupportsGibbsUpdate, SupportsWeightDraws, missing_methods
from aifa.approximations.registry import build, find
from aifa.experiments.fidelity.cases import EXACT, FEATURES, MIXTURE, SECOND, Case
from aifa.harness.grid import CONTROL, Wildcards, control_grid, covers, slug, trials_of
from aifa.harness.plan import Cost, Plan, Stage


def _serves(name: str, case: Case, atoms: int) -> bool:
    """Whether it covers the process, and has the model's update of sizes."""
    update = SupportsWeightDraws if case.model == MIXTURE else SupportsGibbsUpdate
    return not missing_methods(find(name), [update]) and covers(name, case.process, atoms)


class Fidelity(Plan):
    name = "fidelity"
    title = "Fidelity to the exact posterior"
    summary = (
        "On small problems the infinite model's posterior is sampled by a collapsed Gibbs sampler, "
        "and each finite model's by its blocked Gibbs sampler. The distance between the two is the "
        "total variation of the number of clusters or features. A cell `differs` if that is more "
        "than twice its noise; one whose chains have not mixed is flagged and never ranked."
    )
    tables: ClassVar = {
        "needs": "The least K from which the distance stays within the tolerance on every data "
        "set, and the K that the worst case asks for the same tolerance.",
        "summary": "Each cell's distances from the exact posterior, with the second exact run's as "
        "the floor, and the worst-case distance at the same K.",
        "counts": "The posterior of the number of clusters or features.",
    }
    figures: ClassVar = {
        "distance": "Distance against K. Hollow points have not mixed; grey is twice the noise.",
        "measures": "Errors of the pairs' matrix and of the held-out log density, against K.",
        "overasking": "The posterior's distance against the worst-case distance at the same K.",
    }

    @cached_property
    def _cases(self) -> dict[str, Case]:
        own, found = self.settings, []
        for data in own["mixture_data"]:
            found.append(Case(MIXTURE, data, [own["mixture_concentration"]]))
        for d, c, data in product(own["discounts"], own["concentrations"], own["feature_data"]):
            found += [Case(FEATURES, data, [own["mass"], c, d])] * (c + d > 0)
        return {case.name: case for case in found}

    @cached_property
    def _finite(self) -> list[tuple[Case, str, int]]:
        grid = sorted(self.settings["atoms"])
        grids = {CONTROL: control_grid(grid)} | dict.fromkeys(self.settings["approximations"], grid)
        cells = product(self._cases.values(), sorted(grids, key=lambda name: name == CONTROL))
        return [(c, name, k) for c, name in cells for k in grids[name] if _serves(name, c, k)]

    def check(self) -> None:
        self.require_use(name for _, name, _ in self._finite)
        once = {(case.prior, name): (case, name, k) for case, name, k in reversed(self._finite)}
        for case, name, atoms in once.values():
            prior, counts = build(name, case.process, atoms), np.zeros(atoms, int)
            if case.model == FEATURES:
                prior.gibbs_update(np.random.default_rng(0), -1.0 - np.arange(atoms), counts, 2)

    def prepare(self, wildcards: Wildcards) -> str:
        model, data, process = case = self._cases[wildcards.case]
        # Every process is given the same real points.
        seed = self.seed(case.name) if data == "simulated" else self.seed(model, data)
        settings: dict[str, Any] = {"model": model, "data": data, "process": process, "seed": seed}
        return self.step("prepare:prepare", **settings, **self.pick("observations"))

    def fit(self, wildcards: Wildcards) -> str:
        name, atoms = self.approximation(wildcards, EXACT, SECOND), int(wildcards.atoms)
        settings = {"case": self._cases[wildcards.case], "approximation": name, "atoms": atoms}
        settings |= self.pick("warmup", "kept", "most_thinning")
        settings |= self.trial_seeds(wildcards, wildcards.case, name, atoms)
        return self.step("fit:fit", [name] if atoms else [], **settings)

    def fit_cost(self, wildcards: Wildcards) -> Cost:
        steps = len(trials_of(wildcards)) * self.settings["kept"] * self.settings["most_thinning"]
        points = max(self.settings["observations"], 50)
        return Cost(500, 30 + steps * points * (points + int(wildcards.atoms)) * 3e-8)

    def worst_case(self, wildcards: Wildcards) -> str:
        cells = [cell for cell in self._finite if cell[1] != CONTROL]
        names = {name for _, name, _ in cells}
        settings = self.pick("tolerance", "draws") | {"cells": cells, "seed": self.seed("worst")}
        return self.step("worst_case:measure", names, names=list(self._cases), **settings)

    def prepared(self, wildcards: Wildcards) -> list[str]:
        return [self.data(f"{name}.npz") for name in self._cases]

    def _fits(self) -> list[str]:
        exact = [(case, name, 0) for case in self._cases.values() for name in (EXACT, SECOND)]
        cells = (f"{case.name}/{slug(name)}/K{atoms}" for case, name, atoms in exact + self._finite)
        chains = self.settings["chains"]
        return [file for cell in cells for file in self.trial_files(cell, chains, chains)]

    def timing_file(self, fit_file: str) -> str:
        """The manifest knows timings by the word `speed` in their path."""
        place = fit_file.removeprefix(f"{self.folder}/fits/").removesuffix(".npz")
        return f"{self.folder}/fits/speed/{place}.json"

    def tabulate_inputs(self, wildcards: Wildcards) -> dict[str, Any]:
        return {"fits": self._fits(), "worst": self.fit_file("worst-case")}

    def tabulate(self, wildcards: Wildcards) -> str:
        return self.step("tabulate:tabulate", **self.pick("chains", "tolerance"))

    @property
    def _cost_outputs(self) -> dict[str, list[str]]:
        return {
            "table": [f"{self.folder}/speed/fidelity.{suffix}" for suffix in ("csv", "tex")],
            "figure": [f"{self.folder}/figures/speed_fidelity.{s}" for s in ("png", "pdf")],
        }

    @property
    def results(self) -> list[str]:
        return [*super().results, *(file for pair in self._cost_outputs.values() for file in pair)]

    def section(self, files: list[str]) -> dict[str, Any]:
        section = super().section(files)
        section["tables"].append(
            ["speed/fidelity.csv", "What an effective draw costs, in CPU time."]
        )
        return section

    def stages(self) -> list[Stage]:
        def inputs(wildcards: Wildcards) -> dict[str, Any]:
            timings = [self.timing_file(file) for file in self._fits()]
            return {"summary": self.table_files["summary"], "timings": timings}

        step = self.step("cost:measure", **self.pick("chains"))
        return [
            *super().stages(),
            Stage("cost", inputs, self._cost_outputs, lambda _: step, "cost"),
        ]
