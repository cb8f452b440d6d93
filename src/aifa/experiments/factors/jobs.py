"""The files, settings and seeds of the jobs in `workflow/rules/factors.smk`."""

from functools import cached_property
from itertools import product

from aifa.approximations.protocols import SupportsPyro
from aifa.approximations.registry import find
from aifa.experiments.factors import costs
from aifa.harness.experiment import Experiment, csv_files
from aifa.harness.grid import CONTROL, control_grid, covers, in_range, slug
from aifa.harness.plan import Job, files_of
from aifa.processes.families import BetaProcess

_SCORES = ("predictive_draws", "accurate_sets")


class Factors(Experiment):
    name = "factors"

    def _process(self, concentration: float) -> list[float]:
        return [self.settings["mass"], concentration, self.settings["discount"]]

    def _rivals(self, concentration: float) -> list[str]:
        process, names = BetaProcess(*self._process(concentration)), self.settings["approximations"]
        return in_range(names, process, [SupportsPyro], self.settings["atoms"])

    def check(self) -> None:
        self.require_use(n for c in self.settings["concentrations"] for n in self._rivals(c))

    def prepare(self, case: str) -> Job:
        """A case is a concentration."""
        process = self._process(float(case))
        settings = self.pick("training_points", "test_points")
        settings |= {"process": process, "seed": self.seed(*process)}
        return self.job("prepare:prepare", {"data": f"data/factors/{case}.npz"}, {}, settings)

    @cached_property
    def variants(self) -> dict[str, tuple[float, float]]:
        """The default setting is the plain AIFA, whose fits serve both comparisons."""
        pairs = product(self.settings["tuning"]["offsets"], self.settings["tuning"]["width_powers"])
        return {"aifa" if pair == (1, 1) else "aifa_{}_{}".format(*pair): pair for pair in pairs}

    def fit(
        self, case: str, start: str, approximation: str, atoms: int, first: int, last: int
    ) -> Job:
        if approximation.startswith("aifa_"):
            offset, power = self.variants[approximation]
            name, options = "aifa", {"offset": offset, "width": atoms**-power}
        else:
            name, options = self.approximation(approximation, "aifa"), {}
        settings = {"approximation": name, "options": options, "atoms": atoms, "start": start}
        settings["schedule"] = self.pick("steps", "batch_size", "learning_rate")
        # A step is many small operations, which the compiled kernel does faster than a GPU.
        settings["device"] = self.torch_device if self.config["backend"] == "torch" else None
        settings |= self.pick(*_SCORES, "evaluations")
        point = f"{case}/{start}/{approximation}/K{atoms}"
        return self.job(
            "fit:fit",
            {"fits": f"fits/factors/{point}/trials-{first}-{last}.npz"},
            {"data": self.prepare(case).file},
            settings | self.trials(first, last, case, start, atoms),
            [name],
            costs.fit,
        )

    def _series(self, case: float, start: str, name: str, trials: int) -> list[str]:
        grid, folder = sorted(self.settings["atoms"]), name
        if name == CONTROL and name not in self.settings["approximations"]:
            grid = control_grid(grid)
        elif name not in self.variants:
            process, folder = BetaProcess(*self._process(case)), slug(name)
            grid = [atoms for atoms in grid if covers(name, process, atoms)]
        # Two comparisons read this point, and must ask for the same batches.
        if (case, start, name) == (self.settings["concentrations"][0], "ideal", "aifa"):
            trials = max(self.settings["trials"], self.settings["tuning"]["trials"])
        if start == "cold":
            trials = min(trials, self.settings["most_cold_trials"])
        return files_of(
            self.at_each(self.fit, ((str(case), start, folder, k) for k in grid), trials)
        )

    @cached_property
    def data_sets(self) -> list[str]:
        return files_of(self.prepare(str(case)) for case in self.settings["concentrations"])

    @cached_property
    def fits(self) -> list[str]:
        """Each concentration, start, approximation and K."""
        cases, starts, names = self.pick("concentrations", "starts", "approximations").values()
        series = [(c, s, name) for c in cases for s in starts for name in self._rivals(c)]
        if "ideal" in starts and "aifa" in names and CONTROL not in names:
            series += [(case, "ideal", CONTROL) for case in cases]
        return [file for one in series for file in self._series(*one, self.settings["trials"])]

    @cached_property
    def tuned(self) -> list[str]:
        """The AIFA with each offset and width."""
        case, trials = self.settings["concentrations"][0], self.settings["tuning"]["trials"]
        return [
            file for name in self.variants for file in self._series(case, "ideal", name, trials)
        ]

    @cached_property
    def tabulate(self) -> Job:
        settings = self.pick("trials", "most_cold_trials", *_SCORES) | {"variants": self.variants}
        return self.job(
            "tabulate:tabulate",
            self.table_names("summary", "predictive", "tuning"),
            {"data": self.data_sets, "fits": self.fits, "tuned": self.tuned},
            settings
            | {"tuning_trials": self.settings["tuning"]["trials"], "seed": self.seed("truth")},
            cost=costs.tabulate,
        )

    @cached_property
    def plot(self) -> Job:
        figures = self.figure_names("accurate", "predictive", "tuning")
        return self.job("plot:plot", figures, csv_files(self.tabulate))

    @cached_property
    def new_features(self) -> Job:
        grid, cases = sorted(self.settings["new_feature_atoms"]), []
        for case in self.settings["concentrations"]:
            process = BetaProcess(*self._process(case))
            names = (n for n in self._rivals(case) if hasattr(find(n), "expected_features"))
            points = [(name, k) for name in names for k in grid if covers(name, process, k)]
            cases.append((self.prepare(str(case)).settings, points))
        tables, names = self.table_names("new_features"), self.settings["approximations"]
        return self.job("new_features:tabulate", tables, {}, {"cases": cases}, names)

    @cached_property
    def new_features_plot(self) -> Job:
        figure = self.figure_names("new_features")
        return self.job("plot:plot_new_features", figure, csv_files(self.new_features))

    @property
    def from_tables(self) -> list[Job]:
        wanted = any(points for _, points in self.new_features.settings["cases"])
        return super().from_tables + [self.new_features, self.new_features_plot] * wanted
