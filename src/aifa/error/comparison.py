"""Approximations by name, measured on one set of draws: the rows that the two commands print."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from aifa.approximations.automated import AIFA
from aifa.approximations.independent import IFA
from aifa.approximations.protocols import ProcessApproximation
from aifa.approximations.registry import CONTROLS, REGISTERED, find
from aifa.error.bounds import atoms_by_theorem, lower_bound, paper_upper_bound, upper_bound
from aifa.error.choice import choose_on
from aifa.error.conditions import check_conditions
from aifa.error.distance import MOST_ATOMS, MOST_OBSERVATIONS, Distance, is_truncation
from aifa.error.floors import fewest_atoms_possible, floor
from aifa.error.parameter_draws import draws_shape
from aifa.error.ratios import has_exact_distance, least_on_an_atom
from aifa.error.target import Target, target_for
from aifa.exceptions import InputError
from aifa.processes.kinds import Process
from aifa.processes.likelihoods import Likelihood

# The keys are those of the commands' JSON.
Row = dict[str, Any]
# Each floor at a given K, and the fewest atoms that it allows at a given error.
IFA_FLOORS = "floor", "fewest_atoms_possible"
ANY_FLOORS = "floor_for_any_prior", "fewest_atoms_for_any_prior"
DUST_FLOORS = "floor_with_dust", "fewest_atoms_with_dust"
# What a note recommends. To search among all the truncations would take many seconds.
_WITH_DISCOUNT, _WITHOUT = ("exchangeable-dust", "tsb"), ("tsb", "exchangeable")


@dataclass(frozen=True)
class Comparison:
    """With `document_atoms`, the model is the modified HDP and `units` counts its documents."""

    process: Process
    likelihood: Likelihood | None
    units: int
    document_atoms: int | None
    draws: int
    seed: int
    # Whether arrays of parameters are the corners of a range, and not draws.
    is_range: bool = False

    @property
    def _observations(self) -> int:
        return self.units * (self.document_atoms or 1)

    @cached_property
    def _target(self) -> Target:
        setting = self.process, self._observations, self.likelihood
        return target_for(*setting, self.draws, self.seed, self.is_range)

    @property
    def is_known(self) -> bool:
        """Floors and bounds are given only where each parameter is one number."""
        return not draws_shape(self.process)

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
        return row | self._floors(built, error)

    def _floors(self, built: ProcessApproximation, error: float | None) -> Row:
        row: Row = {}
        total = least_on_an_atom(built)
        kinds = {
            IFA_FLOORS: isinstance(built, IFA),
            ANY_FLOORS: total == 1,
            DUST_FLOORS: total == 2,
        }
        for (at_atoms, at_error), binds in kinds.items():
            row |= {at_atoms: None, at_error: None}
            # The HDP's distance may be less.
            if (
                not (binds and self.is_known and has_exact_distance(built, self.likelihood))
                or self.document_atoms
            ):
                continue
            model = self.process, self._observations
            options: Row = {"likelihood": self.likelihood, "independent": at_atoms in IFA_FLOORS}
            options["dust"] = total == 2
            row[at_atoms] = floor(self.process, built.atoms, self._observations, **options)
            if error is not None and 0 < error < 1:
                row[at_error] = fewest_atoms_possible(*model, error, **options)
        return row

    def distance(self, name: str, atoms: int) -> Row:
        built = find(name)(self.process, atoms)
        found = self._target.distance(find(name), atoms) if self._is_measurable(built) else None
        lower = lower_bound(built, self._observations, likelihood=self.likelihood)
        return self._row(built, found, found.total_variation if found else None) | {
            "upper_bound": upper_bound(built, self._observations, likelihood=self.likelihood),
            # The mixture's lower bound says nothing of the HDP, whose distance may be smaller.
            "lower_bound": None if self.document_atoms else lower,
        }

    def choice(self, name: str, tolerance: float, limit: int) -> Row:
        kind, atoms, found, by_theorem = find(name), None, None, None
        if self._is_measurable(kind(self.process, limit)):
            atoms, found = choose_on(self._target, kind, tolerance, limit)
        if self.is_known:
            goal = self.process, self._observations, tolerance
            by_theorem = atoms_by_theorem(kind, *goal, likelihood=self.likelihood)
        row = self._row(kind(self.process, atoms or limit), found, tolerance)
        return {"atoms": atoms, **row, "atoms_by_theorem": by_theorem}

    def rivals(self, name: str, atoms: int, tolerance: float) -> dict[str, int]:
        """The best others that meet the tolerance with under half so many atoms, and how many.

        They are the recommended one for the process, and the best of the IFAs.
        """
        half, covering = (atoms - 1) // 2, self.covering()
        choices = _WITH_DISCOUNT if np.any(self.process.discount) else _WITHOUT
        first = [one for one in choices if one in covering][:1]
        found: dict[str, int] = {}
        for others in (first, [one for one in covering if issubclass(find(one), IFA)]):
            best, limit = {}, half
            for other in others:
                if other == name or not limit:
                    continue
                kind = find(other)
                # One trial rules out most IFAs, whose searches are long.
                if (
                    issubclass(kind, IFA)
                    and self._target.distance(kind, limit, tolerance)[0] > tolerance
                ):
                    continue
                if needed := choose_on(self._target, kind, tolerance, limit).atoms:
                    best, limit = {other: needed}, needed - 1
            found |= best
        return dict(sorted(found.items(), key=lambda item: item[1]))

    def remark_on_bound(self, name: str) -> str:
        """Why the upper bound is not the paper's, in brackets after a space, or nothing."""
        if not self.is_known:
            return " (no theorem covers a range or draws of a parameter)"
        built = find(name)(self.process, MOST_ATOMS)
        if paper_upper_bound(built, self._observations, likelihood=self.likelihood) is not None:
            return ""
        if not isinstance(built, IFA):
            return " (no theorem applies)"
        failure = type(built) is AIFA and check_conditions(self.process, self.likelihood).failure
        return f" (by quadrature; the paper has none{f': {failure}' if failure else ''})"
