"""The fidelity experiment's grid and files."""

from functools import cached_property
from itertools import product
from typing import ClassVar

import numpy as np

from aifa.approximations.registry import build
from aifa.audit.provenance import Call, Files, Settings
from aifa.experiments.fidelity.cases import EXACT, FEATURES, SECOND, Case
from aifa.experiments.fidelity.engines.plan import Engines
from aifa.experiments.fidelity.part import Part, cases_of, has_sampler, timing_file
from aifa.experiments.fidelity.ranking.plan import Ranking
from aifa.harness.grid import CONTROL, control_grid, slug, trials_of
from aifa.harness.plan import Plan, Section
from aifa.harness.rules import Cost, Rule, Wildcards


class Fidelity(Plan):
    """The blocked samplers' long chains on a few data sets. Its parts hold the rest."""

    name = Part.name
    title = Part.title
    summary = (
        "On small problems a collapsed Gibbs sampler draws from the infinite model's posterior. "
        "The ranking reweights those draws, on many data sets, to each finite model's posterior. "
        "On a few data sets each finite model's own blocked Gibbs sampler runs too, which checks "
        "the reweighting and measures the cost. There a point `differs` if its distance is more "
        "than twice its noise, and one whose chains have not mixed is flagged."
    )
    tables: ClassVar = {
        "needs": "Blocked samplers: the least K from which the count's distance stays within the "
        "tolerance on each of their data sets, and the K that the worst case asks for.",
        "summary": "Blocked samplers: each point's distances from the exact posterior, with the "
        "second exact run's as the floor, the worst case, and the same distance `reweighted`.",
        "counts": "The posterior of the number of clusters or features.",
    }
    figures: ClassVar = {
        "distance": "Blocked samplers: the count's distance against K. Hollow points have not "
        "mixed; grey is twice the noise.",
        "measures": "Errors of the pairs' matrix and of the held-out log density, against K.",
        "overasking": "The posterior's distance against the worst-case distance at the same K.",
    }

    @cached_property
    def _cases(self) -> dict[str, Case]:
        return {case.name: case for case in cases_of(self.settings)}

    @cached_property
    def _parts(self) -> list[Part]:
        stored = None if self._stored is None else list(map(str, self._stored))
        parts = (kind(self.config, stored) for kind in (Ranking, Engines))
        return [part for part in parts if part.used]

    @cached_property
    def _finite(self) -> list[tuple[Case, str, int]]:
        grid = sorted(self.settings["atoms"])
        grids = {CONTROL: control_grid(grid)} | dict.fromkeys(self.settings["approximations"], grid)
        points = product(self._cases.values(), sorted(grids, key=lambda name: name == CONTROL))
        return [(c, name, k) for c, name in points for k in grids[name] if has_sampler(name, c, k)]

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
                    "timing": timing_file(self, self.fit_file(fit)),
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
            Rule(
                "fidelity_check",
                inputs=lambda wildcards: {"exact": self._fits_of(self._exact(EXACT))},
                outputs={"fits": self.fit_file("reweighted")},
                call=self.reweighted,
                log=self.log("reweighted"),
                cost=self.reweighted_cost,
            ),
        ]

    def check(self) -> None:
        sampled = [name for _, name, _ in self._finite]
        self.require_use([*sampled, *(name for part in self._parts for name in part.used)])
        once = {(case.prior, name): (case, name, k) for case, name, k in reversed(self._finite)}
        for case, name, atoms in once.values():
            prior, counts = build(name, case.process, atoms), np.zeros(atoms, int)
            if case.model == FEATURES:
                prior.gibbs_update(np.random.default_rng(0), -1.0 - np.arange(atoms), counts, 2)

    def check_files(self) -> None:
        for part in self._parts:
            part.check_files()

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

    def reweighted(self, wildcards: Wildcards) -> Call:
        points = [point for point in self._finite if point[1] != CONTROL]
        names = {name for _, name, _ in points}
        return self.call("check:measure", names, cells=points, **self.pick("chains"))

    def reweighted_cost(self, wildcards: Wildcards) -> Cost:
        draws = self.settings["chains"] * self.settings["kept"]
        seconds = 2 + len(self._finite) * (0.05 + draws * 5e-6)
        return Cost(500 + len(self._cases) * draws * 2e-3, seconds)

    def prepared(self, wildcards: Wildcards) -> list[str]:
        return [self.data(f"{name}.npz") for name in self._cases]

    def _exact(self, *names: str) -> list[tuple[Case, str, int]]:
        return [(case, name, 0) for case in self._cases.values() for name in names]

    def _fits_of(self, cells: list[tuple[Case, str, int]]) -> list[str]:
        points = (f"{case.name}/{slug(name)}/K{atoms}" for case, name, atoms in cells)
        chains = self.settings["chains"]
        return [file for point in points for file in self.trial_files(point, chains, chains)]

    def _fits(self) -> list[str]:
        return self._fits_of(self._exact(EXACT, SECOND) + self._finite)

    def tabulate_inputs(self, wildcards: Wildcards) -> Files:
        others = {"worst": self.fit_file("worst-case"), "checks": self.fit_file("reweighted")}
        return {"fits": self._fits(), **others}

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
        costs = [file for pair in self._cost_outputs.values() for file in pair]
        return [*super().results, *costs, *(file for part in self._parts for file in part.results)]

    def all_rules(self) -> list[Rule]:
        return [*super().all_rules(), *(rule for part in self._parts for rule in part.all_rules())]

    def section(self) -> Section:
        section = super().section()
        for first in (part.section() for part in reversed(self._parts)):
            section["tables"][:0], section["figures"][:0] = first["tables"], first["figures"]
        section["tables"].append(
            ["speed/fidelity.csv", "What an effective draw costs, in CPU time."]
        )
        return section

    def summing_rules(self) -> list[Rule]:
        def inputs(wildcards: Wildcards) -> Files:
            timings = [timing_file(self, file) for file in self._fits()]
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
