"""Approximations by name, measured on one set of draws: the rows that the two commands print."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from aifa.approximations.automated import AIFA
from aifa.approximations.independent import IFA
from aifa.approximations.protocols import ProcessApproximation
from aifa.approximations.registry import CONTROLS, REGISTERED, find
from aifa.error.allocations import Allocations
from aifa.error.bounds import atoms_by_theorem, lower_bound, upper_bound
from aifa.error.choice import choose_on
from aifa.error.conditions import check_conditions
from aifa.error.distance import (
    MOST_ATOMS,
    MOST_OBSERVATIONS,
    Distance,
    distance_on,
    has_exact_distance,
    is_truncation,
    sample_target,
)
from aifa.error.floors import fewest_atoms_possible, floor
from aifa.exceptions import InputError
from aifa.processes.kinds import Process
from aifa.processes.likelihoods import Likelihood

# The keys are those of the commands' JSON.
Row = dict[str, Any]


@dataclass(frozen=True)
class Comparison:
    """With `document_atoms`, the model is the modified HDP and `units` counts its documents."""

    process: Process
    likelihood: Likelihood | None
    units: int
    document_atoms: int | None
    draws: int
    seed: int

    @property
    def _observations(self) -> int:
        return self.units * (self.document_atoms or 1)

    @cached_property
    def _allocations(self) -> Allocations:
        setting = self.process, self._observations, self.likelihood
        return sample_target(*setting, self.draws, self.seed)

    def covering(self) -> list[str]:
        """The registered approximations that have an exact distance for this model."""

        def covers(name: str) -> bool:
            try:
                return has_exact_distance(find(name)(self.process, 2), self.likelihood)
            except InputError:
                return False

        return [name for name in REGISTERED if name not in CONTROLS and covers(name)]

    def _is_measurable(self, built: ProcessApproximation) -> bool:
        """Beyond the limits of the exact distance, a truncation still has its bound to show."""
        if not has_exact_distance(built, self.likelihood):
            return False
        within = self._observations <= MOST_OBSERVATIONS and built.atoms <= MOST_ATOMS
        return within or not is_truncation(built)

    def _row(self, built: ProcessApproximation, found: Distance | None, error: float | None) -> Row:
        row: Row = found._asdict() if found else dict.fromkeys(Distance._fields)
        row["measures"] = "total variation"
        if self.document_atoms:
            row["measures"] = "upper bound for the modified HDP (total variation at D·T draws)"
        row |= {"floor": None, "fewest_atoms_possible": None}
        if isinstance(built, IFA):
            likelihood = self.likelihood
            row["floor"] = floor(
                self.process, built.atoms, self._observations, likelihood=likelihood
            )
            if error is not None and 0 < error < 1:
                goal = self.process, self._observations, error
                row["fewest_atoms_possible"] = fewest_atoms_possible(*goal, likelihood=likelihood)
        return row

    def distance(self, name: str, atoms: int) -> Row:
        built = find(name)(self.process, atoms)
        found = distance_on(self._allocations, built) if self._is_measurable(built) else None
        lower = lower_bound(built, self._observations, likelihood=self.likelihood)
        return self._row(built, found, found.total_variation if found else None) | {
            "upper_bound": upper_bound(built, self._observations, likelihood=self.likelihood),
            # The mixture's lower bound says nothing of the HDP, whose distance may be smaller.
            "lower_bound": None if self.document_atoms else lower,
        }

    def _by_theorem(self, name: str, tolerance: float) -> int | None:
        goal = self.process, self._observations, tolerance
        return atoms_by_theorem(find(name), *goal, likelihood=self.likelihood)

    def choice(self, name: str, tolerance: float, limit: int) -> Row:
        kind, atoms, found = find(name), None, None
        if self._is_measurable(kind(self.process, limit)):
            atoms, found = choose_on(self._allocations, kind, self.process, tolerance, limit)
        row = self._row(kind(self.process, atoms or limit), found, tolerance)
        return {"atoms": atoms, **row, "atoms_by_theorem": self._by_theorem(name, tolerance)}

    def rivals(self, name: str, atoms: int, tolerance: float) -> dict[str, int]:
        """The others that meet the tolerance with under half so many atoms, and how many they take.

        A truncation is taken at its bound, which costs nothing to invert.
        """
        half, found = (atoms - 1) // 2, {}
        for other in self.covering() if half else []:
            if other == name:
                continue
            built = find(other)(self.process, half)
            if is_truncation(built):
                found[other] = self._by_theorem(other, tolerance)
            elif distance_on(self._allocations, built).upper_limit <= tolerance:
                goal = self.process, tolerance, half
                found[other] = choose_on(self._allocations, type(built), *goal).atoms
        enough = [(needed, other) for other, needed in found.items() if needed and needed <= half]
        return {other: needed for needed, other in sorted(enough)}

    def why_no_bound(self, name: str) -> str:
        failure = find(name) is AIFA and check_conditions(self.process, self.likelihood).failure
        return f"none ({failure or 'no theorem applies'})"
