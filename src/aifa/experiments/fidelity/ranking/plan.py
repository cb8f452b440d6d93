"""The ranking's grid and files."""

from functools import cached_property
from itertools import product
from typing import ClassVar

from aifa.approximations.registry import build
from aifa.audit.provenance import Call, Files
from aifa.error.ratios import has_exact_distance
from aifa.experiments.fidelity.cases import EXACT, MIXTURE, Case
from aifa.experiments.fidelity.part import Part, cases_of, has_sampler
from aifa.harness.grid import CONTROL, covers, slug, trials_of
from aifa.harness.rules import Cost, Rule, Wildcards

_SETS_PER_JOB = 20


class Ranking(Part):
    part = "ranking"
    tables: ClassVar = {
        "atoms": "The K from which the mean distance of the whole allocation stays within the "
        "tolerance, with its 95% interval. Approximations whose intervals overlap share a rank.",
        "ranking": "Means over the data sets, with 95% intervals: the `distance` of the number of "
        "clusters or features, that of the whole allocation, and the gain in held-out log density.",
    }
    figures: ClassVar = {
        "atoms": "The atoms that each approximation needs, at the largest N.",
        "ranking": "The mean distance of the whole allocation against K, with its 95% interval. "
        "Dotted lines are the distance of the number of clusters or features.",
    }

    @cached_property
    def _priors(self) -> dict[str, Case]:
        cases = (case._replace(data="sets") for case in cases_of(self.settings))
        return {case.name: case for case in cases}

    def _grid(self, case: Case, name: str) -> list[int]:
        """A class without the ratio Q/P needs its blocked sampler, and gets that one's few K."""
        fine = [k for k in sorted(self.own["atoms"]) if covers(name, case.process, k)]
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

    @property
    def _lengths(self) -> list[int]:
        return [self.own[key] for key in ("chains", "warmup", "kept", "thinning")]

    def rules(self) -> list[Rule]:
        """Exact chains of many data sets → each approximation's distances at every K."""
        chains, curve = f"{EXACT}/trials-{{first}}-{{last}}", "{approximation}"
        place = "{prior}/N{observations}"
        return [
            Rule(
                "fidelity_ranking_exact",
                outputs={"fits": self.fit_file(f"ranking/{place}/{chains}")},
                call=self.exact,
                log=self.log(f"{place}/{chains}"),
                cost=self.exact_cost,
            ),
            Rule(
                "fidelity_ranking_distances",
                inputs=self.exact_files,
                outputs={"fits": self.fit_file(f"ranking/{place}/{curve}")},
                call=self.distances,
                log=self.log(f"{place}/{curve}"),
                cost=self.distances_cost,
            ),
        ]

    def exact(self, wildcards: Wildcards) -> Call:
        case, size = self._priors[wildcards.prior], int(wildcards.observations)
        # Every process of a model is given the same real points.
        seeds = self.trial_seeds(wildcards, self.part, case.model, size)
        return self.call("fit:exact", case=case, observations=size, lengths=self._lengths, **seeds)

    def exact_files(self, wildcards: Wildcards) -> Files:
        point = f"ranking/{wildcards.prior}/N{wildcards.observations}/{EXACT}"
        return {"exact": self.trial_files(point, self.own["data_sets"], _SETS_PER_JOB)}

    def _most_blocked(self, case: Case, name: str) -> int:
        atoms = self._grids[case.name, name][0]
        return self.own["most_blocked"] if has_sampler(name, case, atoms) else 0

    def distances(self, wildcards: Wildcards) -> Call:
        case, name = self._priors[wildcards.prior], self.approximation(wildcards)
        return self.call(
            "fit:distances",
            [name],
            case=case,
            approximation=name,
            grid=self._grids[case.name, name],
            data_sets=self.own["data_sets"],
            most_blocked=self._most_blocked(case, name),
            lengths=self._lengths,
            seed=self.seed(self.part, case.name, int(wildcards.observations), name),
        )

    def _seconds_a_set(self, wildcards: Wildcards, overhead: float = 0) -> float:
        case, (chains, warmup, kept, thinning) = self._priors[wildcards.prior], self._lengths
        size = int(wildcards.observations)
        sweep = (1 + 2 * case.process.discount) * 6e-7 * size
        if case.model != MIXTURE:
            sweep = 2e-6 * size ** (1 + case.process.discount / 2)
        return chains * ((warmup + kept * thinning) * (sweep + overhead) + kept * 1.5e-4)

    def _megabytes(self, wildcards: Wildcards, sets: int) -> float:
        draws = sets * self.own["chains"] * self.own["kept"]
        return draws * (6 * int(wildcards.observations) + 200) / 1e6

    def exact_cost(self, wildcards: Wildcards) -> Cost:
        sets = len(trials_of(wildcards))
        held, draws = self._megabytes(wildcards, sets), sets * self.own["chains"] * self.own["kept"]
        return Cost(500 + 3 * held, 3 + sets * self._seconds_a_set(wildcards), draws * 2.5e-4)

    def distances_cost(self, wildcards: Wildcards) -> Cost:
        case, name = self._priors[wildcards.prior], self.approximation(wildcards)
        sets, grid = self.own["data_sets"], self._grids[case.name, name]
        draws = sets * self.own["chains"] * self.own["kept"]
        blocked = sets * len(grid)
        if has_exact_distance(build(name, case.process, grid[0])):
            blocked = 2 * self._most_blocked(case, name)
        seconds = 3 + len(grid) * draws * 3e-6 + blocked * self._seconds_a_set(wildcards, 5e-4)
        return Cost(500 + 3 * self._megabytes(wildcards, sets) + draws * 4e-3, seconds)

    def tabulate_inputs(self, wildcards: Wildcards) -> Files:
        sizes, points = sorted(self.own["observations"]), []
        for prior, size in product(self._priors, sizes):
            points += [f"{prior}/N{size}/{slug(name)}" for p, name in self._grids if p == prior]
        return {"fits": [self.fit_file(f"ranking/{point}") for point in points]}

    def tabulate(self, wildcards: Wildcards) -> Call:
        return self.call("tabulate:tabulate", **self.pick("tolerance"))
