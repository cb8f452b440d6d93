"""The ranking's jobs: exact chains on many data sets, and each approximation's distances."""

from functools import cached_property, partial
from itertools import product

from aifa.approximations.registry import build
from aifa.error.ratios import has_exact_distance
from aifa.experiments.fidelity.cases import Case
from aifa.experiments.fidelity.grid import cases_of, has_sampler
from aifa.experiments.fidelity.ranking import costs
from aifa.harness.experiment import Experiment, csv_files
from aifa.harness.grid import CONTROL, covers, slug
from aifa.harness.plan import Job, files_of
from aifa.harness.provenance import Settings

_SETS_PER_JOB = 20


class Ranking(Experiment):
    name = "fidelity"

    @property
    def _own(self) -> Settings:
        return self.settings["ranking"]

    @cached_property
    def _priors(self) -> dict[str, Case]:
        cases = (case._replace(data="sets") for case in cases_of(self.settings))
        return {case.name: case for case in cases}

    def _grid(self, case: Case, name: str) -> list[int]:
        """A class without the ratio Q/P needs its blocked sampler, and gets that one's few K."""
        fine = [k for k in sorted(self._own["atoms"]) if covers(name, case.process, k)]
        if fine and has_exact_distance(build(name, case.process, fine[0])):
            return fine
        return [k for k in sorted(self.settings["atoms"]) if has_sampler(name, case, k)]

    @cached_property
    def _grids(self) -> dict[tuple[str, str], list[int]]:
        names = [name for name in self.settings["approximations"] if name != CONTROL]
        pairs = product(self._priors, names)
        return {(p, n): grid for p, n in pairs if (grid := self._grid(self._priors[p], n))}

    @property
    def used(self) -> list[str]:
        return [name for _, name in self._grids]

    def _sampling(self, prior: str) -> Settings:
        lengths = [self._own[key] for key in ("chains", "warmup", "kept", "thinning")]
        return {"case": self._priors[prior], "lengths": lengths}

    def exact(self, prior: str, observations: int, first: int, last: int) -> Job:
        # Every process of a model is given the same real points.
        seeds = self.trials(first, last, "ranking", self._priors[prior].model, observations)
        fits = f"fits/fidelity/ranking/{prior}/N{observations}/exact/trials-{first}-{last}.npz"
        settings = self._sampling(prior) | {"observations": observations} | seeds
        return self.job("fit:exact", {"fits": fits}, {}, settings, cost=costs.exact)

    def exact_fits(self, prior: str, observations: int) -> list[str]:
        sizes = self._own["data_sets"], _SETS_PER_JOB
        return files_of(self.at_each(self.exact, [(prior, observations)], *sizes))

    def distances(self, prior: str, observations: int, approximation: str) -> Job:
        name = self.approximation(approximation)
        grid = self._grids[prior, name]
        blocked = (
            self._own["most_blocked"] if has_sampler(name, self._priors[prior], grid[0]) else 0
        )
        settings = self._sampling(prior) | {"approximation": name, "grid": grid}
        settings |= {"data_sets": self._own["data_sets"], "most_blocked": blocked}
        return self.job(
            "fit:distances",
            {"fits": f"fits/fidelity/ranking/{prior}/N{observations}/{approximation}.npz"},
            {"exact": self.exact_fits(prior, observations)},
            settings | {"seed": self.seed("ranking", prior, observations, name)},
            [name],
            partial(costs.distances, observations),
        )

    @cached_property
    def fits(self) -> list[str]:
        """Each process, N and approximation."""
        points = product(self._priors, sorted(self._own["observations"]), self._grids)
        return files_of(
            self.distances(p, n, slug(name)) for p, n, (own, name) in points if own == p
        )

    @cached_property
    def tabulate(self) -> Job:
        tables = self.table_names("atoms", "ranking")
        return self.job("tabulate:tabulate", tables, {"fits": self.fits}, self.pick("tolerance"))

    @cached_property
    def plot(self) -> Job:
        return self.job(
            "plot:plot", self.figure_names("atoms", "ranking"), csv_files(self.tabulate)
        )

    @property
    def from_fits(self) -> list[Job]:
        return [self.tabulate] if self.used else []

    @property
    def from_tables(self) -> list[Job]:
        return [self.plot] if self.used else []
