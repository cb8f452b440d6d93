"""The factor experiment's grid, files and claims."""

from itertools import product
from typing import ClassVar

from aifa.approximations.protocols import SupportsPyro
from aifa.audit.provenance import Call, Files
from aifa.harness.grid import CONTROL, control_grid, covers, in_range, slug, trials_of
from aifa.harness.plan import Claim, Plan
from aifa.harness.rules import Cost, Rule, Wildcards
from aifa.processes.families import BetaProcess

FIT = (
    *("mass", "discount", "training_points", "test_points"),
    *("steps", "batch_size", "learning_rate", "predictive_draws"),
)
_SCORES = ("predictive_draws", "accurate_sets")
_GRIDS = ("concentrations", "atoms")


_UNIT = "relative gap in the score"


def _rival(name: str) -> Claim:
    rule = f"(AIFA − {name}) ÷ |{name}| within {{margin:.1%}} at every K, from the paper's start"
    fits = rf"factors/(?P<concentration>[^/]+)/ideal/(aifa|{name.lower()})/K(?P<atoms>\d+)/"
    statement = f"AIFA predicts as well as {name}"
    return Claim(statement, "similar at every K", rule, "predictive", FIT, _GRIDS, fits, _UNIT)


class Factors(Plan):
    name = "factors"
    paper_section = "6.3"
    title = "Factor analysis"
    summary = (
        "A linear–Gaussian feature model is fitted to power-law data by stochastic variational "
        "inference in Pyro, and scored on held-out points. The paper's `ideal` start is built "
        "from the true features; the `cold` start sees only the training points."
    )
    tables: ClassVar = {
        "summary": "Log-likelihood per test point by the paper's estimate: mean, deviation and "
        "best. `above_gaussian` is the accurate score, less that of one Gaussian.",
        "predictive": "The same for each fit.",
        "tuning": "The AIFA with offset a and width b = K^(−power), for each fit.",
    }
    figures: ClassVar = {
        "accurate": "The accurate score above one full-covariance Gaussian, and the fitted noise.",
        "predictive": "The paper's estimate, which decides the claims and rewards inflated noise.",
        "tuning": "The paper's estimate for settings of the AIFA's a and b.",
    }
    claims: ClassVar = {
        "F1": _rival("BFRY"),
        "F2": _rival("GenPar"),
        "F3": Claim(
            "The AIFA's a and b_K hardly matter",
            "no big impact",
            "every two settings within {margin:.1%} at every K",
            "tuning",
            FIT,
            (*_GRIDS, "tuning.offsets", "tuning.width_powers"),
            fits=r"/K(?P<atoms>\d+)/",
            unit=_UNIT,
            section="L.2",
        ),
    }

    def _process(self, concentration: float) -> list[float]:
        return [self.settings["mass"], concentration, self.settings["discount"]]

    def _rivals(self, concentration: float) -> list[str]:
        process = BetaProcess(*self._process(concentration))
        return in_range(
            self.settings["approximations"], process, [SupportsPyro], self.settings["atoms"]
        )

    def rules(self) -> list[Rule]:
        """Data sets → batched fits over K, starts and settings of the AIFA."""
        data = self.data("{case}.npz")
        fit = "{case}/{start}/{approximation}/K{atoms}/trials-{first}-{last}"
        return [
            Rule(
                "factors_prepare",
                outputs={"data": data},
                call=self.prepare,
                log=self.log("prepare/{case}"),
                light=True,
            ),
            Rule(
                "factors_fit",
                inputs={"data": data},
                outputs={"fits": self.fit_file(fit)},
                call=self.fit,
                log=self.log(fit),
                cost=self.fit_cost,
                uses_gpu=True,
            ),
        ]

    def check(self) -> None:
        self.require_use(n for c in self.settings["concentrations"] for n in self._rivals(c))

    def prepare(self, wildcards: Wildcards) -> Call:
        process = self._process(float(wildcards.case))
        sizes = self.pick("training_points", "test_points")
        return self.call("prepare:prepare", process=process, seed=self.seed(*process), **sizes)

    def _variants(self) -> dict[str, tuple[float, float]]:
        """The default setting is the plain AIFA, whose fits serve both comparisons."""
        tuning = self.settings["tuning"]
        pairs = product(tuning["offsets"], tuning["width_powers"])
        return {"aifa" if pair == (1, 1) else "aifa_{}_{}".format(*pair): pair for pair in pairs}

    def fit(self, wildcards: Wildcards) -> Call:
        atoms, options = int(wildcards.atoms), {}
        if wildcards.approximation.startswith("aifa_"):
            name, (offset, power) = "aifa", self._variants()[wildcards.approximation]
            options = {"offset": offset, "width": atoms**-power}
        else:
            name = self.approximation(wildcards, "aifa")
        settings = {
            "approximation": name,
            "options": options,
            "atoms": atoms,
            "start": wildcards.start,
        }
        settings |= self.trial_seeds(wildcards, wildcards.case, wildcards.start, atoms)
        settings |= {"schedule": self.pick("steps", "batch_size", "learning_rate")}
        settings |= self.pick(*_SCORES) | {"device": self.torch_device}
        return self.call("fit:fit", [name], **settings)

    def fit_cost(self, wildcards: Wildcards) -> Cost:
        width = len(trials_of(wildcards)) * int(wildcards.atoms)
        held = width * self.settings["training_points"] * 120 / 2**20
        trials, sets = len(trials_of(wildcards)), self.settings["accurate_sets"]
        step = 0.005 + width * 3e-6 if self.torch_device else trials * 1e-5 + width * 8e-7
        scoring = trials * (0.15 + sets * 5e-6) + width * (0.003 + sets * 5e-8)
        return Cost(600 + held, 3 + scoring + self.settings["steps"] * step)

    def _files(self, case: float, start: str, name: str, trials: int) -> list[str]:
        grid, folder = sorted(self.settings["atoms"]), name
        if name == CONTROL and name not in self.settings["approximations"]:
            grid = control_grid(grid)
        elif name not in self._variants():
            process, folder = BetaProcess(*self._process(case)), slug(name)
            grid = [atoms for atoms in grid if covers(name, process, atoms)]
        points = (f"{case}/{start}/{folder}/K{atoms}" for atoms in grid)
        shared = (case, start, name) == (self.settings["concentrations"][0], "ideal", "aifa")
        # One plan for a point that two comparisons read.
        trials = (
            max(self.settings["trials"], self.settings["tuning"]["trials"]) if shared else trials
        )
        return [
            f
            for point in points
            for f in self.trial_files(point, trials, self.settings["trials_per_job"])
        ]

    def tabulate_inputs(self, wildcards: Wildcards) -> Files:
        cases, tuning = self.settings["concentrations"], self.settings["tuning"]["trials"]
        starts, names = self.settings["starts"], self.settings["approximations"]
        series = [(c, s, name) for c in cases for s in starts for name in self._rivals(c)]
        if "ideal" in starts and "aifa" in names and CONTROL not in names:
            series += [(case, "ideal", CONTROL) for case in cases]
        return {
            "data": [self.data(f"{case}.npz") for case in cases],
            "fits": [
                file for point in series for file in self._files(*point, self.settings["trials"])
            ],
            "tuned": [
                f for name in self._variants() for f in self._files(cases[0], "ideal", name, tuning)
            ],
        }

    def tabulate(self, wildcards: Wildcards) -> Call:
        settings = self.pick("trials", *_SCORES) | {"variants": self._variants()}
        settings |= {"tuning_trials": self.settings["tuning"]["trials"], "seed": self.seed("truth")}
        return self.call("tabulate:tabulate", **settings)

    def tabulate_cost(self, wildcards: Wildcards) -> Cost:
        """The truth is scored with ten times a fit's sets of atoms."""
        sets = self.settings["accurate_sets"]
        return Cost(500 + sets / 40, 5 + len(self.settings["concentrations"]) * sets * 5e-4)
