"""What the parts of the fidelity experiment share. Each has its own rules, tables and figures."""

from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import ClassVar

from aifa.approximations.protocols import SupportsGibbsUpdate, SupportsWeightDraws, missing_methods
from aifa.approximations.registry import find
from aifa.audit.provenance import Settings
from aifa.experiments.fidelity.cases import FEATURES, MIXTURE, Case
from aifa.harness.grid import covers
from aifa.harness.plan import Plan
from aifa.harness.rules import Rule


def has_sampler(name: str, case: Case, atoms: int) -> bool:
    """Whether it covers the process, and has the model's update of sizes."""
    update = SupportsWeightDraws if case.model == MIXTURE else SupportsGibbsUpdate
    return not missing_methods(find(name), [update]) and covers(name, case.process, atoms)


def cases_of(settings: Settings) -> list[Case]:
    found = []
    for d, data in product(settings["mixture_discounts"], settings["mixture_data"]):
        case = Case(MIXTURE, data, [settings["mixture_concentration"], *([d] if d else [])])
        # The control runs on every other process.
        if not d or any(covers(name, case.process) for name in settings["approximations"]):
            found.append(case)
    grids = (settings[key] for key in ("discounts", "concentrations", "feature_data"))
    for d, c, data in product(*grids):
        found += [Case(FEATURES, data, [settings["mass"], c, d])] * (c + d > 0)
    return found


def timing_file(plan: Plan, fit_file: str) -> str:
    place = fit_file.removeprefix(f"{plan.folder}/fits/").removesuffix(".npz")
    return f"{plan.folder}/fits/speed/{place}.json"


class Part(Plan):
    name = "fidelity"
    title = "Fidelity to the exact posterior"
    summary = ""
    part: ClassVar[str]

    @cached_property
    def own(self) -> Settings:
        return self.settings[self.part]

    @property
    def used(self) -> list[str]:
        """The approximations that it runs."""
        raise NotImplementedError

    def log(self, name: str) -> str:
        return super().log(f"{self.part}/{name}")

    def summing_rules(self) -> list[Rule]:
        rules = (rule for rule in super().summing_rules() if rule.outputs)
        return [replace(r, name=r.name.replace("_", f"_{self.part}_", 1)) for r in rules]
