"""Distances, bounds and numbers of atoms along the grids."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass, field, replace
from functools import partial
from typing import Any

from aifa.approximations.automated import AIFA
from aifa.approximations.independent import IFA
from aifa.approximations.protocols import ProcessApproximation
from aifa.approximations.registry import find
from aifa.approximations.simplex import TSB
from aifa.approximations.truncations import Bondesson
from aifa.data.storage import Arrays
from aifa.error.allocations import Allocations
from aifa.error.bounds import (
    atoms_by_bound,
    atoms_by_theorem,
    lower_bound,
    paper_upper_bound,
    upper_bound,
)
from aifa.error.choice import choose_atoms
from aifa.error.distance import RESOLUTION, distance_on, sample_target
from aifa.error.floors import fewest_atoms_possible, floor
from aifa.harness.grid import covers
from aifa.harness.packed_tables import pack
from aifa.numerics.seeds import derive_seed
from aifa.processes.dirichlet import DirichletProcess, PitmanYorProcess
from aifa.processes.families import BetaProcess, GammaProcess
from aifa.processes.ibp import IBP
from aifa.processes.kinds import Process
from aifa.processes.likelihoods import Likelihood, NegativeBinomial

FEATURES = "beta-Bernoulli"
# The setting of the paper's estimation experiment, which claim H6 is about.
PAPER_ATOMS, PAPER_OBSERVATIONS = 100_000, 1000
MODELS = {FEATURES: BetaProcess, "Dirichlet": DirichletProcess, "Pitman-Yor": PitmanYorProcess}
_BOUNDS = (0.5, 0.1, 0.01, 0.001)


def describe(model: str, process: Process, approximation: str) -> dict[str, object]:
    named = {key: getattr(process, key, None) for key in ("mass", "concentration")}
    discount = getattr(process, "discount", 0.0)
    return {"model": model, **named, "discount": discount, "approximation": approximation}


def _truncation_grid(
    kind: type, process: Process, observations: int, grid: list[int], widen: bool
) -> list[int]:
    """Its bound falls from 1 to nothing between two K of an IFA's grid, so K are added there."""
    added = [atoms_by_theorem(kind, process, observations, bound) for bound in _BOUNDS if widen]
    bounds = {k: upper_bound(kind(process, k), observations) for k in [*grid, *added] if k}
    return sorted(atoms for atoms, bound in bounds.items() if bound and bound >= RESOLUTION)


def _controls(
    target: Allocations, prior: ProcessApproximation, likelihood: Likelihood | None
) -> dict[str, float | None]:
    """For E3, the distance with half the mass. For E4, the AIFA's bound at a truncation's K."""
    halved, bound = None, None
    if type(prior) is AIFA:
        wrong = replace(prior.process, mass=prior.process.mass / 2)  # type: ignore[type-var]
        halved = distance_on(target, AIFA(wrong, prior.atoms))
    if type(prior) is Bondesson:
        independent = AIFA(prior.process, prior.atoms)
        bound = lower_bound(independent, target.observations, likelihood=likelihood)
    return {
        "half_mass": halved and halved.total_variation,
        "half_mass_error": halved and halved.standard_error,
        "aifa_lower_bound": bound,
    }


@dataclass
class Sweep:
    observations: int
    atoms: int
    atom_grid: list[int]
    observation_grid: list[int]
    draws: int
    tolerance: float
    seed: int
    distances: list[dict[str, Any]] = field(default_factory=list)
    choices: list[dict[str, object]] = field(default_factory=list)

    def lines(self, process: Process, name: str) -> Iterator[tuple[str, int, list[int]]]:
        """What varies, the N, and the K at which distances are found."""
        kind, lines = find(name), [("atoms", self.observations, sorted(self.atom_grid))]
        lines += [("observations", count, [self.atoms]) for count in sorted(self.observation_grid)]
        for varying, observations, grid in lines:
            if kind in (Bondesson, TSB):
                grid = _truncation_grid(kind, process, observations, grid, varying == "atoms")
            if grid := [atoms for atoms in grid if covers(name, process, atoms)]:
                yield varying, observations, grid

    def add(
        self,
        model: str,
        process: Process,
        name: str,
        truncation: type | None,
        likelihood: Likelihood | None = None,
    ) -> None:
        kind, label, seed = find(name), describe(model, process, name), self._seed(model, process)
        independent = issubclass(kind, IFA)
        for varying, observations, grid in self.lines(process, name):
            target = sample_target(process, observations, likelihood, self.draws, seed)
            for atoms in grid:
                setting = kind(process, atoms), observations
                truncated = truncation and upper_bound(truncation(process, atoms), observations)
                self.distances.append(
                    {**label, "varying": varying, "observations": observations, "atoms": atoms}
                    | distance_on(target, setting[0])._asdict()
                    | {"upper_bound": paper_upper_bound(*setting, likelihood=likelihood)}
                    | {"lower_bound": lower_bound(*setting, likelihood=likelihood)}
                    | {"truncation_bound": truncated, "traits": target.counts.sum(axis=1).mean()}
                    | {
                        "floor": floor(process, atoms, observations, likelihood=likelihood)
                        if independent
                        else None
                    }
                    | _controls(target, setting[0], likelihood)
                )
        self.choose(model, process, name, truncation, likelihood)

    def _seed(self, model: str, process: Process) -> int:
        """Approximations of one process share its draws."""
        return derive_seed(self.seed, model, *astuple(process))  # type: ignore[arg-type]

    def choose(
        self,
        model: str,
        process: Process,
        name: str,
        truncation: type | None = None,
        likelihood: Likelihood | None = None,
    ) -> None:
        kind, label, seed = find(name), describe(model, process, name), self._seed(model, process)
        goal, independent = (process, self.observations, self.tolerance), issubclass(kind, IFA)
        choice = choose_atoms(kind, *goal, likelihood=likelihood, draws=self.draws, seed=seed)
        # The claims are about the paper's theorems, so the library's other bound is left out.
        by_paper = partial(paper_upper_bound, observations=self.observations, likelihood=likelihood)
        self.choices.append(
            {**label, "tolerance": self.tolerance, "atoms": choice.atoms}
            | {"atoms_by_theorem": atoms_by_bound(by_paper, kind, process, self.tolerance)}
            | {"truncation_atoms": truncation and atoms_by_theorem(truncation, *goal)}
            | {
                "fewest_atoms_possible": fewest_atoms_possible(*goal, likelihood=likelihood)
                if independent
                else None
            }
        )

    def packed(self, **more: list[dict[str, object]]) -> dict[str, Arrays]:
        headline = [row["total_variation"] for row in self.distances]
        return pack(headline, distance=self.distances, atoms=self.choices, **more)


def _features(name: str, process: BetaProcess, observations: int, atoms: int) -> dict[str, object]:
    expected = find(name)(process, atoms).expected_features(observations)
    return (
        describe(FEATURES, process, name)
        | {"observations": observations, "atoms": atoms, "expected": expected}
        | {"target": IBP(process).expected_features(observations)}
    )


def feature_cases(
    name: str, processes: list[BetaProcess], claimed_discounts: Sequence[float], sweep: Sweep
) -> list[tuple[BetaProcess, int, int]]:
    """Each process, N and K. `claimed_discounts` are those of H6, which need not be on the grid."""
    paper = PAPER_OBSERVATIONS, PAPER_ATOMS
    sizes = sorted({paper, *((sweep.observations, atoms) for atoms in sweep.atom_grid)})
    independent = processes if issubclass(find(name), IFA) else []
    cases = [(p, *size) for p in independent for size in sizes if covers(name, p, size[1])]
    cases += [(BetaProcess(3.0, 1.0, discount), *paper) for discount in claimed_discounts]
    return list(dict.fromkeys(cases))


def beta_bernoulli(
    approximation: str,
    processes: list[list[float]],
    claimed_discounts: Sequence[float] = (),
    **grids: Any,
) -> dict[str, Arrays]:
    sweep, betas = Sweep(**grids), [BetaProcess(*parameters) for parameters in processes]
    for process in betas:
        truncates = process.discount == 0 and process.concentration >= 1
        sweep.add(FEATURES, process, approximation, Bondesson if truncates else None)
    cases = feature_cases(approximation, betas, claimed_discounts, sweep)
    return sweep.packed(features=[_features(approximation, *case) for case in cases])


# The other pairs with theorems, at parameters that meet the paper's condition.
OTHER_PAIRS: list[tuple[str, Process, str, type | None, Likelihood | None]] = [
    ("gamma-Poisson", GammaProcess(1.0, 1.0), "aifa", None, None),
    ("beta-negative binomial", BetaProcess(0.5, 2.0), "aifa", None, NegativeBinomial(1.0)),
    *(("Dirichlet", DirichletProcess(1.0), n, TSB, None) for n in ("fsd", "tsb", "exchangeable")),
]


def other_pairs(**grids: Any) -> dict[str, Arrays]:
    sweep = Sweep(**grids)
    for pair in OTHER_PAIRS:
        sweep.add(*pair)
    return sweep.packed()


def atoms_only(
    approximation: str, cases: list[tuple[str, list[float]]], **grids: Any
) -> dict[str, Arrays]:
    """A case is a model and its parameters."""
    sweep = Sweep(**grids)
    for model, parameters in cases:
        sweep.choose(model, MODELS[model](*parameters), approximation)
    return pack([row["atoms"] or 0 for row in sweep.choices], atoms=sweep.choices)  # type: ignore[misc]
