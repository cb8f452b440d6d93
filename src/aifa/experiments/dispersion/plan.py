"""The dispersion experiment's grid, files and claims."""

from itertools import product
from typing import ClassVar

from aifa.audit.provenance import Call, Files
from aifa.harness.grid import control_grid, trials_of
from aifa.harness.plan import Claim, Plan
from aifa.harness.rules import Cost, Rule, Wildcards

_USABLE = "; inconclusive where R-hat is above {margins[C3_usable]:g}"
_DATA = ("true_atoms", "documents", "words", "word_concentration")
POSTERIOR = (*_DATA, "mass", "concentration", "upper", "drop_rate_prior")
_FIT = (*POSTERIOR, "warmup", "iterations")
_GRIDS = ("shapes", "atoms")
_PANEL = r"dispersion/(?P<shape>[^/]+)/K(?P<atoms>\d+)/"
_DATA_SETS_PER_JOB = 10


class Dispersion(Plan):
    name = "dispersion"
    paper_section = "6.5"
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
        "controls": "The controls: data with τ = 1, and each panel's chains cut short.",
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
            fits=_PANEL,
            unit="mass on the true side",
        ),
        "C2": Claim(
            "95% intervals contain the true τ",
            "in all six panels",
            "the truth's quantile between 0.025 and 0.975 in every panel" + _USABLE,
            "posterior",
            _FIT,
            _GRIDS,
            fits=_PANEL,
            unit="the truth's quantile",
            note="It has no control; the coverage over fresh data sets tests the intervals.",
        ),
        "C3": Claim(
            "The chains converge",
            "R-hat below 1.01",
            "R-hat below {margin:g} in every panel",
            "posterior",
            (*_FIT, "sampler"),
            _GRIDS,
            fits=_PANEL,
            unit="R-hat",
        ),
    }

    @property
    def _process(self) -> dict[str, float]:
        return self.pick("mass", "concentration", "upper")

    def rules(self) -> list[Rule]:
        """Counts → a job for each chain. The intervals' coverage comes from further data sets."""
        data, fit = self.data("{case}.npz"), "{case}/K{atoms}/chain-{chain}"
        coverage = "{case}/coverage/trials-{first}-{last}"
        return [
            Rule(
                "dispersion_prepare",
                outputs={"data": data},
                call=self.prepare,
                log=self.log("prepare/{case}"),
                light=True,
            ),
            Rule(
                "dispersion_fit",
                inputs={"data": data},
                outputs={"fits": self.fit_file(fit)},
                call=self.fit,
                log=self.log(fit),
                cost=self.fit_cost,
            ),
            Rule(
                "dispersion_coverage",
                outputs={"fits": self.fit_file(coverage)},
                call=self.coverage,
                log=self.log(coverage),
                cost=self.coverage_cost,
            ),
        ]

    def check(self) -> None:
        shortcut = self.settings["drop_rate_prior"]
        self.require(
            not shortcut or self.settings["sampler"] == "paper",
            "drop_rate_prior",
            "needs `sampler: paper`",
        )

    def prepare(self, wildcards: Wildcards) -> Call:
        sizes = self.pick(*_DATA)
        shape, seed = float(wildcards.case), self.seed(wildcards.case)
        return self.call("prepare:prepare", shape=shape, process=self._process, seed=seed, **sizes)

    def fit(self, wildcards: Wildcards) -> Call:
        settings = self.pick(
            "word_concentration", "warmup", "iterations", "sampler", "drop_rate_prior"
        )
        settings |= {"atoms": int(wildcards.atoms), "chain": int(wildcards.chain)}
        seed = self.seed(wildcards.case, wildcards.atoms, wildcards.chain)
        return self.call("fit:fit", process=self._process, seed=seed, **settings)

    def coverage(self, wildcards: Wildcards) -> Call:
        data = self.pick(*_DATA) | {"shape": float(wildcards.case), "process": self._process}
        settings = {
            key: self.settings["coverage"][key] for key in ("atoms", "warmup", "iterations")
        }
        settings |= self.pick("sampler", "drop_rate_prior")
        settings |= self.trial_seeds(wildcards, "coverage", wildcards.case)
        return self.call("coverage:fit", data=data, **settings)

    def _cost(self, atoms: int, iterations: int) -> Cost:
        tokens = self.settings["documents"] * self.settings["mass"] * 1.5
        each = (tokens + 5000) * (200 + atoms) * 1.2e-10
        each *= 20 if self.settings["sampler"] == "paper" else 1
        return Cost(600 + tokens / 500, 5 + each * iterations, iterations * 8e-6)

    def fit_cost(self, wildcards: Wildcards) -> Cost:
        return self._cost(
            int(wildcards.atoms), self.settings["warmup"] + self.settings["iterations"]
        )

    def coverage_cost(self, wildcards: Wildcards) -> Cost:
        own = self.settings["coverage"]
        return self._cost(
            own["atoms"], len(trials_of(wildcards)) * (own["warmup"] + own["iterations"])
        )

    def plot_inputs(self, wildcards: Wildcards) -> Files:
        shapes, chains = sorted(self.settings["shapes"]), range(1, self.settings["chains"] + 1)
        points = product(shapes, sorted(self.settings["atoms"]), chains)
        return {
            "data": [self.data(f"{shape}.npz") for shape in shapes],
            "fits": [self.fit_file("{}/K{}/chain-{}".format(*point)) for point in points],
        }

    def tabulate_inputs(self, wildcards: Wildcards) -> Files:
        batching = self.settings["coverage"]["data_sets"], _DATA_SETS_PER_JOB
        points = (f"{shape}/coverage" for shape in sorted(self.settings["shapes"]))
        repeats = [file for point in points for file in self.trial_files(point, *batching)]
        atoms, chains = control_grid(self.settings["atoms"]), range(1, self.settings["chains"] + 1)
        panel = f"1.0/K{atoms[len(atoms) // 2]}"
        poisson = [self.fit_file(f"{panel}/chain-{chain}") for chain in chains]
        return {**self.plot_inputs(wildcards), "repeats": repeats, "poisson": poisson}

    def tabulate(self, wildcards: Wildcards) -> Call:
        return self.call("tabulate:tabulate", data_sets=self.settings["coverage"]["data_sets"])

    def tabulate_cost(self, wildcards: Wildcards) -> Cost:
        draws = len(self.plot_inputs(wildcards)["fits"]) * self.settings["iterations"]
        return Cost(600 + draws * 1e-4, 5 + draws * 4e-6)
