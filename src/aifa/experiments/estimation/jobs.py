"""The files, settings and seeds of the jobs in `workflow/rules/estimation.smk`."""

from functools import cached_property

from aifa.approximations.protocols import SupportsColumnProbabilities
from aifa.experiments.estimation import costs
from aifa.experiments.estimation.cases import CENTRE, EXACT, FEW, GRID, OFFSET, STABLE, VARIANTS
from aifa.harness.experiment import Experiment, csv_files
from aifa.harness.grid import in_range, slug
from aifa.harness.plan import Job, files_of
from aifa.processes.families import BetaProcess

# Nobody would use Monte Carlo for these, so they get no curves. The AIFA's are H4's control.
_WITHOUT_CURVES = ("matched",)


class Estimation(Experiment):
    name = "estimation"

    def _covering(self, concentration: float) -> list[str]:
        process = BetaProcess(**CENTRE | {"concentration": concentration})
        needs, atoms = [SupportsColumnProbabilities], [self.settings["atoms"]]
        return in_range(self.settings["approximations"], process, needs, atoms)

    def check(self) -> None:
        self.require_use(self._covering(0.0) + self._covering(1.0))

    @cached_property
    def _cases(self) -> dict[str, tuple[str, dict[str, float]]]:
        """Each case's sweep and true parameters."""
        grids = {"discount": "discounts", "mass": "masses", "concentration": "concentrations"}
        cases = {
            f"{name}_{value}": (name, CENTRE | {name: value})
            for name, key in grids.items()
            for value in sorted(self.settings[key])
        }
        for value in sorted(filter(None, self.settings["discounts"])):
            cases[f"stable_{value}"] = STABLE, CENTRE | {"concentration": 0.0, "discount": value}
        return cases

    def prepare(self, case: str, first: int, last: int) -> Job:
        sweep, truth = self._cases[case]
        settings = self.pick("observations") | {"sweep": sweep, "truth": truth}
        matrices = {"matrices": f"data/estimation/{case}/trials-{first}-{last}.npz"}
        return self.job("prepare:prepare", matrices, {}, settings | self.trials(first, last, case))

    def fit(self, case: str, approximation: str, first: int, last: int) -> Job:
        name, truth = self.approximation(approximation, EXACT, *VARIANTS), self._cases[case][1]
        settings = {
            "approximation": name,
            "atoms": None if name == EXACT else self.settings["atoms"],
        }
        settings["known"] = {"concentration": 0.0} if self._cases[case][0] == STABLE else {}
        return self.job(
            "fit:fit",
            {"fits": f"fits/estimation/{case}/{approximation}/trials-{first}-{last}.npz"},
            {"matrices": self.prepare(case, first, last).file},
            # Only the paper's grid search sees the truth.
            settings | ({"truth": truth} if name == GRID else {}),
            [] if name in (EXACT, *VARIANTS) else [name],
            costs.fit,
        )

    def curve(self, approximation: str) -> Job:
        name = self.approximation(approximation)
        truth = CENTRE | {"concentration": 1.0 if name in self._covering(1.0) else 0.0}
        settings = self.pick("observations", "atoms") | self.settings["curves"]
        settings |= {"approximation": name, "truth": truth}
        settings["seed"] = self.seed("curves", truth["concentration"])
        fits = {"fits": f"fits/estimation/curves/{approximation}.npz"}
        return self.job("curves:measure", fits, {}, settings, [name], costs.curve)

    @cached_property
    def fits(self) -> list[str]:
        """Each estimator at each true value of the discount, the mass and the concentration."""
        names, cells = self.settings["approximations"], []
        usual = [EXACT, *self._covering(1.0), *[GRID, FEW] * ("aifa" in names)]
        for case, (sweep, _) in self._cases.items():
            chosen = [EXACT, *self._covering(0.0)] if sweep == STABLE else usual
            tuned = [OFFSET] * (sweep == "discount" and "aifa" in names)
            cells += [(case, slug(name)) for name in [*chosen, *tuned]]
        return files_of(self.at_each(self.fit, cells))

    @cached_property
    def curves(self) -> list[str]:
        names = self.settings["approximations"]
        return files_of(self.curve(slug(name)) for name in names if name not in _WITHOUT_CURVES)

    @cached_property
    def tabulate(self) -> Job:
        tables = self.table_names("summary", "estimates", "curves", "minimisers", "quadrature")
        inputs = {"fits": self.fits, "likelihoods": self.curves}
        return self.job("tabulate:tabulate", tables, inputs, self.pick("trials"))

    @cached_property
    def plot(self) -> Job:
        return self.job(
            "plot:plot", self.figure_names("estimates", "curves"), csv_files(self.tabulate)
        )
