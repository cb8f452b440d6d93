"""The engines' grid and files."""

from functools import cached_property
from importlib.util import find_spec
from itertools import product
from typing import ClassVar

from aifa.approximations.base import Approximation
from aifa.approximations.registry import build, find
from aifa.audit.provenance import Call, Files
from aifa.experiments.fidelity.cases import EXACT, MIXTURE, Case
from aifa.experiments.fidelity.engines.model import (
    BETA_STICKS,
    COLLAPSED,
    DIRICHLET,
    GIBBS,
    NUTS,
    SVI,
)
from aifa.experiments.fidelity.part import Part, cases_of, has_sampler, timing_file
from aifa.harness.grid import CONTROL, covers, slug, trials_of
from aifa.harness.plan import Section
from aifa.harness.rules import Cost, Rule, Wildcards

_TUTORIALS = (BETA_STICKS, DIRICHLET)
_LENGTHS = {GIBBS: "gibbs_sweeps", NUTS: "nuts_draws", SVI: "svi_steps"}
# The exact run is longer than a blocked one, since every error is measured against it.
_EXACT_LONGER = 2


def _runs(engine: str, name: str, case: Case, atoms: int) -> bool:
    if name in _TUTORIALS:
        return engine != GIBBS and atoms > 1 and (name == BETA_STICKS or not case.process.discount)
    if name == CONTROL or not covers(name, case.process, atoms):
        return False
    if engine == GIBBS:
        return has_sampler(name, case, atoms) and hasattr(find(name), "log_evidence")
    site = getattr(find(name), "numpyro_log_sizes", None)
    if site is Approximation.numpyro_log_sizes:
        return build(name, case.process, atoms)._formula() is not None
    return site is not None


class Engines(Part):
    part = "engines"
    tables: ClassVar = {
        "engines": "Each engine on a mixture whose concentration is unknown: its errors, and its "
        "effective draws for 1,000 sweeps or gradients."
    }
    figures: ClassVar = {}

    @cached_property
    def _cases(self) -> dict[str, Case]:
        first = (MIXTURE, self.settings["mixture_data"][0])
        cases = (case for case in cases_of(self.settings) if case[:2] == first)
        return {c.name: c for c in cases if self.own["pitman_yor"] or not c.process.discount}

    @cached_property
    def _points(self) -> list[tuple[str, str, str, int]]:
        names, found = [*self.settings["approximations"], *_TUTORIALS], []
        for key, case in self._cases.items():
            points = [
                (key, engine, name, atoms)
                for engine, name in product(_LENGTHS, names)
                for atoms in sorted(self.own[f"{engine}_atoms"])
                if _runs(engine, name, case, atoms)
            ]
            found += [(key, COLLAPSED, EXACT, 0), *points] if points else []
        return found

    @property
    def used(self) -> list[str]:
        return [name for _, _, name, _ in self._points]

    def check_files(self) -> None:
        self.require(
            find_spec("numpyro") is not None
            or not (self.own["nuts_atoms"] or self.own["svi_atoms"]),
            "fidelity.engines",
            "NUTS and SVI need NumPyro: pip install 'aifa[numpyro]', or set their atoms to []",
        )

    def rules(self) -> list[Rule]:
        point = "{case}/{engine}/{approximation}/K{atoms}/trials-{first}-{last}"
        fits = self.fit_file(f"engines/{point}")
        return [
            Rule(
                "fidelity_engines_fit",
                inputs={"data": self.data("{case}.npz")},
                outputs={"fits": fits, "timing": timing_file(self, fits)},
                call=self.fit,
                log=self.log(point),
                cost=self.fit_cost,
                timings=("timing",),
            )
        ]

    def _length(self, engine: str) -> int:
        if engine == COLLAPSED:
            return _EXACT_LONGER * self._length(GIBBS)
        return self.own[_LENGTHS[engine]]

    def fit(self, wildcards: Wildcards) -> Call:
        engine, name = wildcards.engine, self.approximation(wildcards, EXACT, *_TUTORIALS)
        point = engine, name, int(wildcards.atoms)
        return self.call(
            "gradients:fit" if engine in (NUTS, SVI) else "gibbs:fit",
            [] if name in (EXACT, *_TUTORIALS) else [name],
            case=self._cases[wildcards.case],
            point=point,
            length=self._length(engine),
            **self.trial_seeds(wildcards, self.part, wildcards.case, *point),
        )

    def fit_cost(self, wildcards: Wildcards) -> Cost:
        engine, atoms = wildcards.engine, int(wildcards.atoms)
        steps = len(trials_of(wildcards)) * self._length(engine)
        if engine in (NUTS, SVI):
            gradients = steps * (250 if engine == NUTS else 1)
            return Cost(1500, 25 + gradients * (10 + atoms) * 3.5e-6, steps * 1e-5)
        return Cost(500, 3 + steps * (150 + atoms) * 2.5e-6, steps * 1e-5)

    def _fits(self) -> list[str]:
        points = (f"engines/{c}/{e}/{slug(name)}/K{k}" for c, e, name, k in self._points)
        chains = self.settings["chains"]
        return [file for point in points for file in self.trial_files(point, chains, chains)]

    def tabulate_inputs(self, wildcards: Wildcards) -> Files:
        return {"fits": self._fits()}

    def tabulate(self, wildcards: Wildcards) -> Call:
        return self.call("tabulate:tabulate", **self.pick("chains"))

    @property
    def _seconds(self) -> list[str]:
        return [f"{self.folder}/speed/fidelity_engines.{suffix}" for suffix in ("csv", "tex")]

    @property
    def results(self) -> list[str]:
        return [*super().results, *self._seconds]

    def section(self) -> Section:
        section = super().section()
        section["tables"].append(["speed/fidelity_engines.csv", "The engines' CPU times."])
        return section

    def summing_rules(self) -> list[Rule]:
        seconds = Rule(
            "fidelity_engines_seconds",
            inputs=lambda wildcards: {
                **self.table_files,
                "timings": [timing_file(self, file) for file in self._fits()],
            },
            outputs={"table": self._seconds},
            call=lambda wildcards: self.call("tabulate:seconds", **self.pick("chains")),
            log=self.log("seconds"),
            light=True,
            timings=("table",),
            heading=self.title,
        )
        return [*super().summing_rules(), seconds]
