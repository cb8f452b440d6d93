"""The dispersion experiment's grid, files and claims."""

from itertools import product
from typing import Any, ClassVar

from aifa.harness.grid import Wildcards, trials_of
from aifa.harness.plan import Claim, Cost, Plan

_USABLE = "; inconclusive where R-hat is above {margins[C3_usable]:g}"
_DATA = ("true_atoms", "documents", "words", "word_concentration")
POSTERIOR = (*_DATA, "mass", "concentration", "upper", "drop_rate_prior")
_FIT = (*POSTERIOR, "warmup", "iterations")
_GRIDS = ("shapes", "atoms")
_DATA_SETS_PER_JOB = 10


class Dispersion(Plan):
    name = "dispersion"
    title = "Dispersion estimation"
    summary = (
        "Counts are drawn from a large AIFA of the Xgamma–CMP process, and the shape τ is sampled "
        "under smaller ones. Counts are overdispersed for τ < 1 and underdispersed for τ > 1."
    )
    tables: ClassVar = {
        "posterior": "The posterior of τ in each panel, with its diagnostics.",
        "topics": "The most used true topics, and their matches in the first chain's last state.",
        "coverage": "How many 95% intervals hold the true τ, over data sets drawn afresh.",
        "intervals": "The posterior of τ on each of those data sets, from one chain.",
    }
    figures: ClassVar = {
        "posterior": "The posterior of τ. Titles give the percentile at which the truth falls.",
        "coverage": "The median and 95% interval of τ on each fresh data set.",
        "traces": "τ along up to eight chains, with the warm-up shaded.",
        "topics": "The most used true topics, and their matches at the largest K.",
    }
    claims: ClassVar = {
        "C1": Claim(
            "The posterior tells over- from underdispersion",
            "mass on the true side of 1",
            "at least {margin:.0%} of the mass on the true side in every panel" + _USABLE,
            "posterior",
            _FIT,
            _GRIDS,
        ),
        "C2": Claim(
            "95% intervals contain the true τ",
            "in all six panels",
            "the truth's quantile between 0.025 and 0.975 in every panel" + _USABLE,
            "posterior",
            _FIT,
            _GRIDS,
        ),
        "C3": Claim(
            "The chains converge",
            "R-hat below 1.01",
            "R-hat below {margin:g} in every panel",
            "posterior",
            (*_FIT, "sampler"),
            _GRIDS,
        ),
    }

    @property
    def _process(self) -> dict[str, float]:
        return self.pick("mass", "concentration", "upper")

    def check(self) -> None:
        shortcut = self.settings["drop_rate_prior"]
        self.require(
            not shortcut or self.settings["sampler"] == "paper",
            "drop_rate_prior",
            "needs `sampler: paper`",
        )

    def prepare(self, wildcards: Wildcards) -> str:
        sizes = self.pick(*_DATA)
        shape, seed = float(wildcards.case), self.seed(wildcards.case)
        return self.step("prepare:prepare", shape=shape, process=self._process, seed=seed, **sizes)

    def fit(self, wildcards: Wildcards) -> str:
        settings = self.pick(
            "word_concentration", "warmup", "iterations", "sampler", "drop_rate_prior"
        )
        settings |= {"atoms": int(wildcards.atoms), "chain": int(wildcards.chain)}
        seed = self.seed(wildcards.case, wildcards.atoms, wildcards.chain)
        return self.step("fit:fit", process=self._process, seed=seed, **settings)

    def coverage(self, wildcards: Wildcards) -> str:
        data = self.pick(*_DATA) | {"shape": float(wildcards.case), "process": self._process}
        settings = {
            key: self.settings["coverage"][key] for key in ("atoms", "warmup", "iterations")
        }
        settings |= self.pick("sampler", "drop_rate_prior")
        settings |= self.trial_seeds(wildcards, "coverage", wildcards.case)
        return self.step("coverage:fit", data=data, **settings)

    def _cost(self, atoms: int, iterations: int) -> Cost:
        tokens = self.settings["documents"] * self.settings["mass"] * 1.5
        each = (tokens + 5000) * (200 + atoms) * 2.5e-10
        each *= 10 if self.settings["sampler"] == "paper" else 1
        return Cost(600 + tokens / 500, 60 + each * iterations)

    def fit_cost(self, wildcards: Wildcards) -> Cost:
        return self._cost(
            int(wildcards.atoms), self.settings["warmup"] + self.settings["iterations"]
        )

    def coverage_cost(self, wildcards: Wildcards) -> Cost:
        own = self.settings["coverage"]
        return self._cost(
            own["atoms"], len(trials_of(wildcards)) * (own["warmup"] + own["iterations"])
        )

    def plot_inputs(self, wildcards: Wildcards) -> dict[str, Any]:
        shapes, chains = sorted(self.settings["shapes"]), range(1, self.settings["chains"] + 1)
        cells = product(shapes, sorted(self.settings["atoms"]), chains)
        return {
            "data": [self.data(f"{shape}.npz") for shape in shapes],
            "fits": [self.fit_file("{}/K{}/chain-{}".format(*cell)) for cell in cells],
        }

    def tabulate_inputs(self, wildcards: Wildcards) -> dict[str, Any]:
        batching = self.settings["coverage"]["data_sets"], _DATA_SETS_PER_JOB
        cells = (f"{shape}/coverage" for shape in sorted(self.settings["shapes"]))
        repeats = [file for cell in cells for file in self.trial_files(cell, *batching)]
        return self.plot_inputs(wildcards) | {"repeats": repeats}

    def tabulate(self, wildcards: Wildcards) -> str:
        return self.step("tabulate:tabulate", data_sets=self.settings["coverage"]["data_sets"])
