"""The engines' jobs: Gibbs sampling, NUTS and SVI on one mixture."""

from collections.abc import Callable
from functools import cached_property
from importlib.util import find_spec
from itertools import product

from aifa.approximations.base import Approximation
from aifa.approximations.registry import build, find
from aifa.experiments.fidelity.cases import EXACT, MIXTURE, Case
from aifa.experiments.fidelity.engines import costs
from aifa.experiments.fidelity.engines.model import (
    BETA_STICKS,
    COLLAPSED,
    DIRICHLET,
    GIBBS,
    NUTS,
    SVI,
)
from aifa.experiments.fidelity.grid import cases_of, has_sampler, is_worth_sampling
from aifa.harness.experiment import Experiment, csv_files
from aifa.harness.grid import CONTROL, slug
from aifa.harness.plan import Job, Plan, files_of
from aifa.harness.provenance import Files

_TUTORIALS = (BETA_STICKS, DIRICHLET)
_LENGTHS = {GIBBS: "gibbs_sweeps", NUTS: "nuts_draws", SVI: "svi_steps"}
# The exact run is longer than a blocked one, since every error is measured against it.
_EXACT_LONGER = 2


def _runs(engine: str, name: str, case: Case, atoms: int) -> bool:
    if name in _TUTORIALS:
        return engine != GIBBS and atoms > 1 and (name == BETA_STICKS or not case.process.discount)
    if name == CONTROL or not is_worth_sampling(name, case, atoms):
        return False
    if engine == GIBBS:
        return has_sampler(name, case, atoms) and hasattr(find(name), "log_evidence")
    site = getattr(find(name), "numpyro_log_sizes", None)
    if site is Approximation.numpyro_log_sizes:
        return build(name, case.process, atoms)._formula() is not None
    return site is not None


class Engines(Experiment):
    name = "fidelity"

    def __init__(self, plan: Plan, prepare: Callable[[str], Job]) -> None:
        super().__init__(plan)
        self._own, self._prepare = self.settings["engines"], prepare

    @cached_property
    def _cases(self) -> dict[str, Case]:
        first = (MIXTURE, self.settings["mixture_data"][0])
        cases = (case for case in cases_of(self.settings) if case[:2] == first)
        return {c.name: c for c in cases if self._own["pitman_yor"] or not c.process.discount}

    @cached_property
    def _points(self) -> list[tuple[str, str, str, int]]:
        names, found = [*self.settings["approximations"], *_TUTORIALS], []
        for key, case in self._cases.items():
            points = [
                (key, engine, name, atoms)
                for engine, name in product(_LENGTHS, names)
                for atoms in sorted(self._own[f"{engine}_atoms"])
                if _runs(engine, name, case, atoms)
            ]
            found += [(key, COLLAPSED, EXACT, 0), *points] if points else []
        return found

    @property
    def used(self) -> list[str]:
        return [name for _, _, name, _ in self._points]

    def check(self) -> None:
        self.require(
            find_spec("numpyro") is not None
            or not (self._own["nuts_atoms"] or self._own["svi_atoms"]),
            "engines",
            "NUTS and SVI need NumPyro: pip install 'aifa[numpyro]', or set their atoms to []",
        )

    def _length(self, engine: str) -> int:
        if engine == COLLAPSED:
            return _EXACT_LONGER * self._length(GIBBS)
        return self._own[_LENGTHS[engine]]

    def fit(
        self, case: str, engine: str, approximation: str, atoms: int, first: int, last: int
    ) -> Job:
        name = self.approximation(approximation, EXACT, *_TUTORIALS)
        point = engine, name, atoms
        settings = {"case": self._cases[case], "point": point, "length": self._length(engine)}
        place = f"fidelity/engines/{case}/{engine}/{approximation}/K{atoms}/trials-{first}-{last}"
        return self.job(
            "gradients:fit" if engine in (NUTS, SVI) else "gibbs:fit",
            {"fits": f"fits/{place}.npz", "timing": f"fits/speed/{place}.json"},
            {"data": self._prepare(case).file},
            settings | self.trials(first, last, "engines", case, *point),
            [] if name in (EXACT, *_TUTORIALS) else [name],
            costs.fit,
        )

    @cached_property
    def fits(self) -> list[str]:
        """Each engine, approximation and K, and the collapsed sampler."""
        cells = ((case, engine, slug(name), atoms) for case, engine, name, atoms in self._points)
        return files_of(
            self.at_each(self.fit, cells, self.settings["chains"], self.settings["chains"])
        )

    @cached_property
    def timings(self) -> list[str]:
        return [str(self.plan.makers[file].outputs["timing"]) for file in self.fits]

    @cached_property
    def tabulate(self) -> Job:
        tables = self.table_names("engines")
        return self.job("tabulate:tabulate", tables, {"fits": self.fits}, self.pick("chains"))

    @cached_property
    def seconds(self) -> Job:
        table = {"table": ["speed/fidelity_engines.csv", "speed/fidelity_engines.tex"]}
        inputs: Files = {**csv_files(self.tabulate), "timings": self.timings}
        return self.job("tabulate:seconds", table, inputs, self.pick("chains"))

    @property
    def from_fits(self) -> list[Job]:
        return [self.tabulate, self.seconds] if self.used else []
