"""The estimation experiment's grid, files and claims."""

from typing import ClassVar

from aifa.approximations.protocols import SupportsColumnProbabilities
from aifa.audit.provenance import Call, Files
from aifa.harness.grid import in_range, slug, trials_of, unslug
from aifa.harness.plan import Claim, Plan
from aifa.harness.rules import Cost, Rule, Wildcards
from aifa.processes.families import BetaProcess

EXACT, GRID = "exact", "aifa-grid"
# The sweep that serves approximations which exist only at concentration 0.
STABLE = "discount at concentration 0"
# These need no Monte Carlo likelihood, so they get no curves.
_AUTOMATED = ("aifa", "matched")
_CENTRE = {"mass": 3.0, "concentration": 1.0, "discount": 0.25}


SIZES = ("observations", "atoms")


def _recovery(parameter: str, grid: str, margin: str) -> Claim:
    statement = f"The AIFA recovers the {parameter} as the exact IBP does"
    rule = f"AIFA − exact within {margin} at every true value"
    paper, fits = (
        "comparable medians and error bars",
        f"/{parameter}_(?P<truth>[^/]+)/(aifa|exact)/",
    )
    return Claim(statement, paper, rule, "estimates", SIZES, (grid,), fits)


class Estimation(Plan):
    name = "estimation"
    title = "Hyperparameter estimation"
    summary = (
        "Mass, concentration and discount are estimated by maximum likelihood from IBP draws. "
        "`aifa-grid` is the paper's grid search, which is refined around the true values; no "
        "other estimator sees the truth, except that a sweep at concentration 0 holds it there."
    )
    tables: ClassVar = {
        "summary": "Median and 20% and 80% quantiles of the estimates.",
        "estimates": "The estimates from each matrix.",
        "curves": "Negative log-likelihood of one matrix against the discount.",
        "minimisers": "The discount that each Monte Carlo batch picks, and the one by quadrature.",
    }
    figures: ClassVar = {
        "estimates": "Median estimates, with bars from the 20% to the 80% quantile.",
        "curves": "One matrix's likelihood, with mass and concentration at their true values.",
    }
    claims: ClassVar = {
        "H1": _recovery("discount", "discounts", "{margin:g}"),
        "H2": _recovery("mass", "masses", "{margin:.0%}"),
        "H3": _recovery("concentration", "concentrations", "{margin:g}"),
        "H4": Claim(
            "Monte Carlo likelihoods of BFRY and GenPar are too noisy to use",
            "the minimiser cannot be read off",
            "the minimiser's standard deviation across batches, or its bias, above {margin:g}",
            "minimisers",
            (*SIZES, "curves.draws"),
            fits="/(?P<name>bfry|genpar)",
        ),
        "H5": Claim(
            "BFRY and GenPar cannot be used to estimate the discount",
            "quadrature fails on them",
            "contradicted if, by quadrature, both are within {margins[H1]:g} of the exact IBP",
            "estimates",
            SIZES,
            ("discounts",),
            fits="/(stable|discount)_(?P<truth>[^/]+)/((?P<name>bfry|genpar)|exact)/",
        ),
    }

    def _covering(self, concentration: float) -> list[str]:
        process = BetaProcess(**_CENTRE | {"concentration": concentration})
        needs, atoms = [SupportsColumnProbabilities], [self.settings["atoms"]]
        return in_range(self.settings["approximations"], process, needs, atoms)

    def rules(self) -> list[Rule]:
        """IBP draws → estimates; and the likelihood's curves."""
        batch, curve = "{case}/trials-{first}-{last}", "curves/{approximation}"
        matrices, fit = self.data(f"{batch}.npz"), "{case}/{approximation}/trials-{first}-{last}"
        return [
            Rule(
                "estimation_prepare",
                outputs={"matrices": matrices},
                call=self.prepare,
                log=self.log(f"prepare/{batch}"),
                light=True,
            ),
            Rule(
                "estimation_fit",
                inputs={"matrices": matrices},
                outputs={"fits": self.fit_file(fit)},
                call=self.fit,
                log=self.log(fit),
                cost=self.fit_cost,
            ),
            Rule(
                "estimation_curve",
                outputs={"fits": self.fit_file(curve)},
                call=self.curve,
                log=self.log(curve),
                cost=self.curve_cost,
            ),
        ]

    def check(self) -> None:
        self.require_use(self._covering(0.0) + self._covering(1.0))

    def _cases(self) -> dict[str, tuple[str, dict[str, float]]]:
        """Each case's sweep and true parameters."""
        grids = {"discount": "discounts", "mass": "masses", "concentration": "concentrations"}
        cases = {
            f"{name}_{value}": (name, _CENTRE | {name: value})
            for name, key in grids.items()
            for value in sorted(self.settings[key])
        }
        for value in sorted(filter(None, self.settings["discounts"])):
            cases[f"stable_{value}"] = STABLE, _CENTRE | {"concentration": 0.0, "discount": value}
        return cases

    def prepare(self, wildcards: Wildcards) -> Call:
        sweep, truth = self._cases()[wildcards.case]
        settings = self.pick("observations") | self.trial_seeds(wildcards, wildcards.case)
        return self.call("prepare:prepare", sweep=sweep, truth=truth, **settings)

    def fit(self, wildcards: Wildcards) -> Call:
        sweep, truth = self._cases()[wildcards.case]
        name = unslug(wildcards.approximation, [EXACT, GRID, *self.settings["approximations"]])
        if name == GRID:
            return self.call("fit:search_grid", truth=truth, label=GRID, **self.pick("atoms"))
        known = {"concentration": 0.0} if sweep == STABLE else {}
        atoms, uses = (None, []) if name == EXACT else (self.settings["atoms"], [name])
        return self.call("fit:optimise", uses, approximation=name, atoms=atoms, known=known)

    def fit_cost(self, wildcards: Wildcards) -> Cost:
        each = 0.2 + self.settings["observations"] / 5000
        quick = wildcards.approximation in (EXACT, GRID)
        return Cost(500, 2 + len(trials_of(wildcards)) * each / (5 if quick else 1))

    def curve(self, wildcards: Wildcards) -> Call:
        name = unslug(wildcards.approximation, self.settings["approximations"])
        truth = _CENTRE | {"concentration": 1.0 if name in self._covering(1.0) else 0.0}
        settings = self.pick("observations", "atoms") | self.settings["curves"]
        seed = self.seed("curves", truth["concentration"])
        return self.call(
            "curves:measure", [name], approximation=name, truth=truth, seed=seed, **settings
        )

    def curve_cost(self, wildcards: Wildcards) -> Cost:
        curves = self.settings["curves"]
        return Cost(500 + curves["draws"] / 2000, 10 + curves["batches"] * curves["draws"] * 1.1e-5)

    def tabulate_inputs(self, wildcards: Wildcards) -> Files:
        names, points = self.settings["approximations"], []
        usual = [EXACT, *self._covering(1.0), *[GRID] * ("aifa" in names)]
        for case, (sweep, _) in self._cases().items():
            chosen = [EXACT, *self._covering(0.0)] if sweep == STABLE else usual
            points += [f"{case}/{slug(name)}" for name in chosen]
        batching = self.settings["trials"], self.settings["trials_per_job"]
        return {
            "fits": [file for point in points for file in self.trial_files(point, *batching)],
            "likelihoods": [
                self.fit_file(f"curves/{slug(name)}") for name in names if name not in _AUTOMATED
            ],
        }

    def tabulate(self, wildcards: Wildcards) -> Call:
        return self.call("tabulate:tabulate", **self.pick("trials"))
