"""The estimation experiment's grid, files and claims."""

from typing import ClassVar

from aifa.approximations.protocols import SupportsColumnProbabilities
from aifa.audit.provenance import Call, Files
from aifa.harness.grid import in_range, slug, trials_of, unslug
from aifa.harness.plan import Claim, Plan
from aifa.harness.rules import Cost, Rule, Wildcards
from aifa.processes.families import BetaProcess

EXACT = "exact"
# Variants of the AIFA: by the paper's grid search, with a small offset, and with too few atoms.
GRID, OFFSET, FEW = VARIANTS = "aifa-grid", "aifa-offset", "aifa-few"
SMALL_OFFSET, ATOMS_A_FEATURE = 0.03, 3
# The sweep that serves approximations which exist only at concentration 0.
STABLE = "discount at concentration 0"
# Nobody would use Monte Carlo for these, so they get no curves. The AIFA's are H4's control.
_WITHOUT_CURVES = ("matched",)
_CENTRE = {"mass": 3.0, "concentration": 1.0, "discount": 0.25}


SIZES = ("observations", "atoms")


def _recovery(parameter: str, grid: str, margin: str, note: str = "") -> Claim:
    statement = f"The AIFA recovers the {parameter} as the exact IBP does"
    rule = f"AIFA − exact within {margin} at every true value, by maximum likelihood"
    section = "" if parameter == "discount" else "L.3"
    unit = "relative gap" if "%" in margin else f"{parameter}, AIFA − exact"
    paper, fits = (
        "comparable medians and error bars",
        f"/{parameter}_(?P<truth>[^/]+)/(aifa|exact)/",
    )
    return Claim(statement, paper, rule, "estimates", SIZES, (grid,), fits, unit, note, section)


class Estimation(Plan):
    name = "estimation"
    paper_section = "6.4"
    title = "Hyperparameter estimation"
    summary = (
        "Mass, concentration and discount are estimated by maximum likelihood from IBP draws. "
        "`aifa-grid` is the paper's grid search, which is refined around the true values; no "
        "other estimator sees the truth, except that a sweep at concentration 0 holds it there. "
        f"`{OFFSET}` has the offset a = {SMALL_OFFSET} and the width a/K, where the paper has "
        "a = 1. The control "
        f"`{FEW}` has only {ATOMS_A_FEATURE} atoms for each feature of the matrix. At the paper's "
        "K, `matched` uses the exact IBP's column rates, from which its own differ by less than "
        "rounding. Its agreement is therefore by construction, and is no test."
    )
    tables: ClassVar = {
        "summary": "Median and 20% and 80% quantiles of the estimates.",
        "estimates": "The estimates from each matrix.",
        "curves": "Negative log-likelihood of one matrix against the discount.",
        "minimisers": "The discount that each Monte Carlo batch picks, and the one by quadrature.",
        "quadrature": "The chance that an atom is never used, by our quadrature and by SciPy's at "
        "its defaults.",
    }
    figures: ClassVar = {
        "estimates": "Median estimates, with bars from the 20% to the 80% quantile.",
        "curves": "One matrix's likelihood, with mass and concentration at their true values.",
    }
    claims: ClassVar = {
        "H1": _recovery("discount", "discounts", "{margin:g}", "H1 and H6 are one finding."),
        "H2": _recovery("mass", "masses", "{margin:.0%}"),
        "H3": _recovery("concentration", "concentrations", "{margin:g}"),
        "H4": Claim(
            "Monte Carlo likelihoods of BFRY and GenPar are too noisy to use",
            "the minimiser cannot be read off",
            "the minimiser's standard deviation across batches, or its bias, above {margin:g}",
            "minimisers",
            (*SIZES, "curves.draws"),
            fits="/(?P<name>bfry|genpar)",
            unit="discount",
        ),
        "H5": Claim(
            "The AIFA is much more reliable than BFRY and GenPar for estimating the discount",
            "default quadrature overflows for them, and Monte Carlo is too noisy",
            "contradicted if, by our quadrature and H1's starts, both are within {margins[H1]:g} "
            "of the exact IBP",
            "estimates",
            SIZES,
            ("discounts",),
            fits="/(stable|discount)_(?P<truth>[^/]+)/((?P<name>bfry|genpar)|exact)/",
            unit="discount, rival − exact",
            note="It has no control, since it is itself a comparison with the rivals.",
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
        name = unslug(wildcards.approximation, [EXACT, *VARIANTS, *self.settings["approximations"]])
        if name == GRID:
            return self.call("fit:search_grid", truth=truth, label=GRID, **self.pick("atoms"))
        if name == OFFSET:
            atoms = self.settings["atoms"]
            return self.call("fit:with_offset", label=name, atoms=atoms, offset=SMALL_OFFSET)
        if name == FEW:
            return self.call("fit:with_few_atoms", label=name, atoms_a_feature=ATOMS_A_FEATURE)
        known = {"concentration": 0.0} if sweep == STABLE else {}
        atoms, uses = (None, []) if name == EXACT else (self.settings["atoms"], [name])
        return self.call("fit:optimise", uses, approximation=name, atoms=atoms, known=known)

    def fit_cost(self, wildcards: Wildcards) -> Cost:
        each = 0.4 + self.settings["observations"] / 2000
        quick = wildcards.approximation in (EXACT, GRID, FEW, "matched")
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
        usual = [EXACT, *self._covering(1.0), *[GRID, FEW] * ("aifa" in names)]
        for case, (sweep, _) in self._cases().items():
            chosen = [EXACT, *self._covering(0.0)] if sweep == STABLE else usual
            tuned = [OFFSET] * (sweep == "discount" and "aifa" in names)
            points += [f"{case}/{slug(name)}" for name in [*chosen, *tuned]]
        batching = self.settings["trials"], self.settings["trials_per_job"]
        return {
            "fits": [file for point in points for file in self.trial_files(point, *batching)],
            "likelihoods": [
                self.fit_file(f"curves/{slug(name)}")
                for name in names
                if name not in _WITHOUT_CURVES
            ],
        }

    def tabulate(self, wildcards: Wildcards) -> Call:
        return self.call("tabulate:tabulate", **self.pick("trials"))
