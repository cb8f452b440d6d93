"""An experiment's plan: its rules, its files, its steps' settings, their cost, and its claims."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path, PurePosixPath
from typing import ClassVar, NamedTuple, TypedDict

from aifa.approximations.registry import module_of
from aifa.audit.provenance import Call, Files, Settings
from aifa.audit.steps import describe_call
from aifa.exceptions import InputError
from aifa.harness.config import Config, load_config
from aifa.harness.grid import CONTROL, control_grid, trials_of, unslug, warm_points
from aifa.harness.locations import SCALES
from aifa.harness.rules import Cost, Rule, Wildcards
from aifa.harness.scale import differences
from aifa.numerics.seeds import derive_seed


class Claim(NamedTuple):
    """A failure is the paper's only if `settings` are its own, and `grids` stay inside its own."""

    statement: str
    paper: str
    rule: str  # may hold {margin}
    evidence: str  # a table's name
    settings: tuple[str, ...] = ()
    grids: tuple[str, ...] = ()
    # A regular expression for the paths of the fits that bear on it. Its groups pick out the case,
    # as the column `where` names it, so that `aifa verify` can refit the deciding case first.
    fits: str = ""
    unit: str = ""  # of the measured value
    note: str = ""  # a caveat, or why the claim can have no control
    section: str = ""  # of the paper, if it is not the plan's `paper_section`


class Section(TypedDict):
    """An experiment's part of the report. Tables and figures are pairs of a file and a caption."""

    name: str
    title: str
    summary: str
    claims: list[str]
    tables: list[list[str]]
    figures: list[list[str]]


@cache
def paper_config() -> Config:
    return load_config([SCALES["paper"]])


def download(url: str, checksum: str | None, name: str) -> Call:
    settings = {"url": url, "checksum": checksum, "name": name}
    return describe_call("downloads:fetch", "aifa.harness.downloads", [], settings)


def absent(pattern: str, names: Iterable[str]) -> list[str]:
    """Those whose file is not there. A file that is there is the user's, and no rule's output."""
    return [name for name in names if not Path(pattern.format(name)).exists()]


class Plan:
    name: ClassVar[str]
    title: ClassVar[str]
    summary: ClassVar[str]
    tables: ClassVar[dict[str, str]]  # name: caption
    figures: ClassVar[dict[str, str]]
    claims: ClassVar[dict[str, Claim]] = {}
    paper_section: ClassVar[str] = ""
    # The IFA and the truncation that claims compare. The control runs in place of the first.
    pair: ClassVar[tuple[str, ...]] = ()
    # Values of K that a claim names, so that the control runs there too.
    claimed_atoms: ClassVar[tuple[int, ...]] = ()
    in_all: ClassVar[bool] = True

    def __init__(self, config: Config, stored: Iterable[str] | None = None) -> None:
        """`stored` names the files in the run's folder, if that is not to be looked at."""
        self.config = config
        self._stored = None if stored is None else [PurePosixPath(name) for name in stored]
        self.settings = config.get(self.name, {})
        self.folder = f"results/{config['name']}"

    def check(self) -> None:
        """Refuse, before any job starts, what the schema cannot see to be wrong."""

    def check_files(self) -> None:
        """Refuse missing files of the user's, which matter only if this experiment is to run."""

    def require(self, condition: bool, key: str, problem: str) -> None:
        if not condition:
            raise InputError(f"{key}: {problem}")

    def require_use(self, used: Iterable[str]) -> None:
        for name in set(self.settings["approximations"]) - set(used):
            raise InputError(f"approximations: {name!r} covers none of the processes in the grid")

    @property
    def torch_device(self) -> str | None:
        """The device of the PyTorch back ends, or None for the Numba kernels."""
        device = self.config["device"]
        return device if self.config["backend"] == "torch" or device != "cpu" else None

    def pick(self, *keys: str) -> Settings:
        return {key: self.settings[key] for key in keys}

    def approximation(self, wildcards: Wildcards, *others: str) -> str:
        return unslug(wildcards.approximation, [CONTROL, *others, *self.settings["approximations"]])

    def grid_points(self) -> list[tuple[str, int]]:
        """Each approximation at each K, and the control at three K if there is a claim to test."""
        names, grid = self.settings["approximations"], sorted(self.settings["atoms"])
        chosen = sorted({*control_grid(grid), *set(grid) & set(self.claimed_atoms)})
        controls = [(CONTROL, atoms) for atoms in chosen if self._controlled]
        return [(name, atoms) for name in names for atoms in grid] + controls

    def control_starts(self) -> list[str]:
        atoms = self.settings["starts"]["atoms"]
        points = [f"{CONTROL}/K{atoms}/cold", *warm_points([CONTROL, *self.pair[1:]], atoms)]
        return points if self._controlled else []

    @property
    def _controlled(self) -> bool:
        names = set(self.settings["approximations"])
        return bool(self.pair) and set(self.pair) <= names and CONTROL not in names

    def seed(self, *name: str | int | float) -> int:
        return derive_seed(self.config["seed"], self.name, *name)

    def call(self, function: str, uses: Iterable[str] = (), /, **settings: object) -> Call:
        """`function` is `module:name` in the experiment's package. `uses` names approximations."""
        package = type(self).__module__.rpartition(".")[0]
        module = f"{package}.{function.partition(':')[0]}"
        return describe_call(f"{self.name}.{function}", module, map(module_of, uses), settings)

    def data(self, name: str) -> str:
        return f"{self.folder}/data/{self.name}/{name}"

    def fit_file(self, name: str) -> str:
        return f"{self.folder}/fits/{self.name}/{name}.npz"

    def log(self, name: str) -> str:
        return f"{self.folder}/logs/{self.name}/{name}"

    def _named(self, kind: str, names: Iterable[str], *suffixes: str) -> dict[str, list[str]]:
        stem = f"{self.folder}/{kind}/{self.name}"
        return {name: [f"{stem}_{name}.{suffix}" for suffix in suffixes] for name in names}

    @property
    def table_outputs(self) -> dict[str, list[str]]:
        return self._named("tables", self.tables, "csv", "tex")

    @property
    def table_files(self) -> dict[str, str]:
        return {name: files[0] for name, files in self.table_outputs.items()}

    @property
    def figure_outputs(self) -> dict[str, list[str]]:
        return self._named("figures", self.figures, "png", "pdf")

    @property
    def claims_files(self) -> list[str]:
        return [f"{self.folder}/claims/{self.name}.csv"] if self.claims else []

    @property
    def results(self) -> list[str]:
        groups = [*self.table_outputs.values(), *self.figure_outputs.values()]
        return [*self.claims_files, *(path for group in groups for path in group)]

    def section(self) -> Section:
        def listed(captions: dict[str, str], outputs: dict[str, list[str]]) -> list[list[str]]:
            inside = len(self.folder) + 1
            return [[files[0][inside:], captions[name]] for name, files in outputs.items()]

        return {
            "name": self.name,
            "title": self.title,
            "summary": self.summary,
            "claims": list(self.claims),
            "tables": listed(self.tables, self.table_outputs),
            "figures": listed(self.figures, self.figure_outputs),
        }

    def _stored_trials(self, point: str) -> list[PurePosixPath]:
        place = PurePosixPath("fits", self.name, point)
        if self._stored is None:
            return [PurePosixPath(p.name) for p in Path(self.folder, place).glob("trials-*.npz")]
        return [name for name in self._stored if name.match(f"{place}/trials-*.npz")]

    def trial_files(self, point: str, trials: int, per_job: int) -> list[str]:
        """The files of a grid point's trials. Those that exist stay, so only new trials run."""
        reach: dict[int, int] = {}
        for path in self._stored_trials(point):
            start, end = map(int, path.stem.split("-")[1:])
            reach[start] = max(end, reach.get(start, 0))
        files, first = [], 1
        while first <= trials:
            fresh = min(first + per_job - 1, trials, *(s - 1 for s in reach if s > first))
            last = reach.get(first, fresh)
            files.append(self.fit_file(f"{point}/trials-{first}-{last}"))
            first = last + 1
        return files

    def trial_seeds(self, wildcards: Wildcards, *name: str | int | float) -> Settings:
        trials = list(trials_of(wildcards))
        return {"trials": trials, "seeds": [self.seed(*name, trial) for trial in trials]}

    @property
    def _paper(self) -> Config:
        return paper_config().get(self.name, {})

    def scale(self) -> str:
        return differences(self.settings, self._paper) or "paper"

    def claim_rows(self) -> list[dict[str, str]]:
        margins = self.config["margins"]
        return [
            {
                "id": key,
                "claim": claim.statement,
                "paper": claim.paper,
                "rule": claim.rule.format(margin=margins.get(key), margins=margins),
                "evidence": self.evidence(claim),
                "unit": claim.unit,
                "note": claim.note,
                "other_scale": differences(self.settings, self._paper, claim.settings, claim.grids),
            }
            for key, claim in self.claims.items()
        ]

    def evidence(self, claim: Claim) -> str:
        return f"tables/{self.name}_{claim.evidence}.csv"

    def claim_settings(self) -> Settings:
        return {}

    def decide(self, wildcards: Wildcards) -> Call:
        margins = {k: v for k, v in self.config["margins"].items() if k[:2] in self.claims}
        settings = {"rows": self.claim_rows(), "scale": self.scale(), "margins": margins}
        return self.call("claims:decide", **settings, **self.claim_settings())

    def tabulate_inputs(self, wildcards: Wildcards) -> Files:
        raise NotImplementedError

    def tabulate(self, wildcards: Wildcards) -> Call:
        return self.call("tabulate:tabulate")

    def tabulate_cost(self, wildcards: Wildcards) -> Cost:
        return Cost(700)

    def plot_inputs(self, wildcards: Wildcards) -> Files:
        """What the figures need beside the tables."""
        return {}

    def rules(self) -> list[Rule]:
        """The rules that prepare the data and make the fits."""
        raise NotImplementedError

    def summing_rules(self) -> list[Rule]:
        """The rules that make the tables from the fits, and the figures and verdicts from those."""
        tabulate = Rule(
            f"{self.name}_tabulate",
            inputs=self.tabulate_inputs,
            outputs=self.table_outputs,
            call=self.tabulate,
            log=self.log("tabulate"),
            cost=self.tabulate_cost,
            light=True,
            heading=self.title,
        )
        plot = Rule(
            f"{self.name}_plot",
            inputs=lambda wildcards: {**self.plot_inputs(wildcards), **self.table_files},
            outputs=self.figure_outputs,
            call=lambda wildcards: self.call("plot:plot"),
            log=self.log("plot"),
            cost=lambda wildcards: Cost(700, 3 * len(self.figures), 0.2 * len(self.figures)),
            light=True,
            heading=self.title,
        )
        return [tabulate, plot, *self.claims_rules(self.table_files)]

    def claims_rules(self, tables: Files, timings: tuple[str, ...] = ()) -> list[Rule]:
        return [
            Rule(
                f"{self.name}_claims",
                inputs=tables,
                outputs={"claims": file},
                call=self.decide,
                log=self.log("claims"),
                light=True,
                timings=timings,
            )
            for file in self.claims_files
        ]

    def all_rules(self) -> list[Rule]:
        return [*self.rules(), *self.summing_rules()]
