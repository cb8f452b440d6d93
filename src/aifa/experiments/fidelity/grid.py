"""The cases of a config, and the approximations that can run on each."""

from itertools import product

from aifa.approximations.protocols import (
    SupportsGibbsUpdate,
    SupportsWeightDraws,
    has_dust,
    missing_methods,
)
from aifa.approximations.registry import find
from aifa.experiments.fidelity.cases import FEATURES, MIXTURE, Case
from aifa.harness.grid import covers
from aifa.harness.provenance import Settings


def is_worth_sampling(name: str, case: Case, atoms: int) -> bool:
    """Without a discount dust gains little, which the ranking shows without a sampler."""
    is_idle = has_dust(find(name)) and not case.process.discount
    return not is_idle and covers(name, case.process, atoms)


def has_sampler(name: str, case: Case, atoms: int) -> bool:
    """Whether it covers the process, and has the model's update of sizes."""
    update = SupportsWeightDraws if case.model == MIXTURE else SupportsGibbsUpdate
    return not missing_methods(find(name), [update]) and is_worth_sampling(name, case, atoms)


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
