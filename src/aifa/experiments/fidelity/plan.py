"""The fidelity experiment's grid and files."""

from functools import cached_property
from itertools import product
from typing import ClassVar

import numpy as np

from aifa.approximations.protocols import SupportsGibbsUpdate, SupportsWeightDraws, missing_methods
from aifa.approximations.registry import build, find
from aifa.audit.provenance import Call, Files, Settings
from aifa.experiments.fidelity.cases import EXACT, FEATURES, MIXTURE, SECOND, Case
from aifa.harness.grid import CONTROL, control_grid, covers, slug, trials_of
from aifa.harness.plan import Plan, Section
from aifa.harness.rules import Cost, Rule, Wildcards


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
        "total variation of the number of clusters or features. A point `differs` if that is more "
        "than twice its noise; one whose chains have not mixed is flagged and never ranked."
    )
    tables: ClassVar = {
        "needs": "The least K from which the distance stays within the tolerance on every data "
        "set, and the K that the worst case asks for the same tolerance.",
        "summary": "Each point's distances from the exact posterior, with the second exact run's "
        "as the floor, and the worst-case distance at the same K.",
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
        points = product(self._cases.values(), sorted(grids, key=lambda name: name == CONTROL))
        return [(c, name, k) for c, name in points for k in grids[name] if _serves(name, c, k)]

    def rules(self) -> list[Rule]:
        """Small data sets → chains of the exact and each finite model; and the worst case."""
        data, fit = self.data("{case}.npz"), "{case}/{approximation}/K{atoms}/trials-{first}-{last}"
        return [
            Rule(
                "fidelity_prepare",
                outputs={"data": data},
                call=self.prepare,
                log=self.log("prepare/{case}"),
                light=True,
            ),
            Rule(
                "fidelity_fit",
                inputs={"data": data},
                outputs={
                    "fits": self.fit_file(fit),
                    "timing": self.timing_file(self.fit_file(fit)),
                },
                call=self.fit,
                log=self.log(fit),
                cost=self.fit_cost,
                timings=("timing",),
            ),
            Rule(
                "fidelity_worst_case",
                inputs=lambda wildcards: {"data": self.prepared(wildcards)},
                outputs={"fits": self.fit_file("worst-case")},
                call=self.worst_case,
                log=self.log("worst-case"),
                cost=lambda wildcards: Cost(seconds=20),
            ),
        ]

    def check(self) -> None:
        self.require_use(name for _, name, _ in self._finite)
        once = {(case.prior, name): (case, name, k) for case, name, k in reversed(self._finite)}
        for case, name, atoms in once.values():
            prior, counts = build(name, case.process, atoms), np.zeros(atoms, int)
            if case.model == FEATURES:
                prior.gibbs_update(np.random.default_rng(0), -1.0 - np.arange(atoms), counts, 2)

    def prepare(self, wildcards: Wildcards) -> Call:
        model, data, process = case = self._cases[wildcards.case]
        # Every process is given the same real points.
        seed = self.seed(case.name) if data == "simulated" else self.seed(model, data)
        settings: Settings = {"model": model, "data": data, "process": process, "seed": seed}
        return self.call("prepare:prepare", **settings, **self.pick("observations"))

    def fit(self, wildcards: Wildcards) -> Call:
        name, atoms = self.approximation(wildcards, EXACT, SECOND), int(wildcards.atoms)
        settings = {"case": self._cases[wildcards.case], "approximation": name, "atoms": atoms}
        settings |= self.pick("warmup", "kept", "most_thinning")
        settings |= self.trial_seeds(wildcards, wildcards.case, name, atoms)
        return self.call("fit:fit", [name] if atoms else [], **settings)

    def fit_cost(self, wildcards: Wildcards) -> Cost:
        steps = len(trials_of(wildcards)) * self.settings["kept"] * self.settings["most_thinning"]
        points = max(self.settings["observations"], 50)
        return Cost(500, 3 + steps * points * (points + int(wildcards.atoms)) * 3e-9)

    def worst_case(self, wildcards: Wildcards) -> Call:
        points = [point for point in self._finite if point[1] != CONTROL]
        names = {name for _, name, _ in points}
        settings = self.pick("tolerance", "draws") | {"cells": points, "seed": self.seed("worst")}
        return self.call("worst_case:measure", names, names=list(self._cases), **settings)

    def prepared(self, wildcards: Wildcards) -> list[str]:
        return [self.data(f"{name}.npz") for name in self._cases]

    def _fits(self) -> list[str]:
        exact = [(case, name, 0) for case in self._cases.values() for name in (EXACT, SECOND)]
        points = (
            f"{case.name}/{slug(name)}/K{atoms}" for case, name, atoms in exact + self._finite
        )
        chains = self.settings["chains"]
        return [file for point in points for file in self.trial_files(point, chains, chains)]

    def timing_file(self, fit_file: str) -> str:
        place = fit_file.removeprefix(f"{self.folder}/fits/").removesuffix(".npz")
        return f"{self.folder}/fits/speed/{place}.json"

    def tabulate_inputs(self, wildcards: Wildcards) -> Files:
        return {"fits": self._fits(), "worst": self.fit_file("worst-case")}

    def tabulate(self, wildcards: Wildcards) -> Call:
        return self.call("tabulate:tabulate", **self.pick("chains", "tolerance"))

    @property
    def _cost_outputs(self) -> dict[str, list[str]]:
        return {
            "table": [f"{self.folder}/speed/fidelity.{suffix}" for suffix in ("csv", "tex")],
            "figure": [f"{self.folder}/figures/speed_fidelity.{s}" for s in ("png", "pdf")],
        }

    @property
    def results(self) -> list[str]:
        return [*super().results, *(file for pair in self._cost_outputs.values() for file in pair)]

    def section(self) -> Section:
        section = super().section()
        section["tables"].append(
            ["speed/fidelity.csv", "What an effective draw costs, in CPU time."]
        )
        return section

    def summing_rules(self) -> list[Rule]:
        def inputs(wildcards: Wildcards) -> Files:
            timings = [self.timing_file(file) for file in self._fits()]
            return {"summary": self.table_files["summary"], "timings": timings}

        cost = Rule(
            "fidelity_cost",
            inputs=inputs,
            outputs=self._cost_outputs,
            call=lambda wildcards: self.call("cost:measure", **self.pick("chains")),
            log=self.log("cost"),
            light=True,
            timings=tuple(self._cost_outputs),
            heading=self.title,
        )
        return [*super().summing_rules(), cost]
