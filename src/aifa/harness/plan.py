"""What the rules need to know of an experiment: its files, its steps' settings and their cost."""

import json
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from aifa.approximations.registry import module_of
from aifa.audit.steps import step_digest
from aifa.exceptions import InputError
from aifa.harness.config import Config, load_config
from aifa.harness.grid import CONTROL, Wildcards, control_grid, trials_of, unslug, warm_cells
from aifa.harness.locations import SCALES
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


class Cost(NamedTuple):
    """What a job is expected to use on one core of a recent machine."""

    megabytes: float = 500.0
    seconds: float = 30.0


class Stage(NamedTuple):
    """One of the rules that follow an experiment's fits."""

    name: str
    inputs: Callable[[Wildcards], dict[str, Any]]
    outputs: dict[str, Any]
    step: Callable[[Wildcards], str]
    shows: str = ""


@cache
def _paper_config() -> Config:
    return load_config([SCALES["paper"]])


def describe_step(function: str, uses: Iterable[str] = (), **settings: Any) -> str:
    """A rule's parameter. Snakemake reruns the job when its settings or its code change."""
    modules = sorted(module_of(name) for name in uses)
    step = {"function": function, "uses": modules, "code": step_digest(function, modules)}
    return json.dumps({**step, "settings": settings}, sort_keys=True)


class Plan:
    name: ClassVar[str]
    title: ClassVar[str]
    summary: ClassVar[str]
    tables: ClassVar[dict[str, str]]  # name: caption
    figures: ClassVar[dict[str, str]]
    claims: ClassVar[dict[str, Claim]] = {}
    # The IFA and the truncation that claims compare. The control runs in place of the first.
    pair: ClassVar[tuple[str, ...]] = ()

    def __init__(self, config: Config) -> None:
        self.config = config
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

    def pick(self, *keys: str) -> dict[str, Any]:
        return {key: self.settings[key] for key in keys}

    def approximation(self, wildcards: Wildcards, *others: str) -> str:
        return unslug(wildcards.approximation, [CONTROL, *others, *self.settings["approximations"]])

    def grid_cells(self) -> list[tuple[str, int]]:
        """Each approximation at each K, and the control at three K if there is a claim to test."""
        names, grid = self.settings["approximations"], sorted(self.settings["atoms"])
        controls = [(CONTROL, atoms) for atoms in control_grid(grid) if self._controlled]
        return [(name, atoms) for name in names for atoms in grid] + controls

    def control_starts(self) -> list[str]:
        pair = [CONTROL, *self.pair[1:]] if self._controlled else []
        return warm_cells(pair, self.settings["starts"]["atoms"])

    @property
    def _controlled(self) -> bool:
        names = set(self.settings["approximations"])
        return bool(self.pair) and set(self.pair) <= names and CONTROL not in names

    def seed(self, *name: str | int | float) -> int:
        return derive_seed(self.config["seed"], self.name, *name)

    def step(self, function: str, uses: Iterable[str] = (), **settings: Any) -> str:
        return describe_step(f"{self.name}.{function}", uses, **settings)

    def data(self, name: str) -> str:
        return f"{self.folder}/data/{self.name}/{name}"

    def fit_file(self, name: str) -> str:
        return f"{self.folder}/fits/{self.name}/{name}.npz"

    def log(self, name: str) -> str:
        return f"{self.folder}/logs/{self.name}/{name}.log"

    def benchmark(self, name: str) -> str:
        return f"{self.folder}/logs/{self.name}/{name}.tsv"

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

    def section(self, files: list[str]) -> dict[str, Any]:
        """The experiment's part of the report, which shows those of its results in `files`."""

        def listed(captions: dict[str, str], outputs: dict[str, list[str]]) -> list[list[str]]:
            inside = len(self.folder) + 1
            firsts = {made[0]: captions[name] for name, made in outputs.items()}
            return [[file[inside:], caption] for file, caption in firsts.items() if file in files]

        return {
            "name": self.name,
            "title": self.title,
            "summary": self.summary,
            "claims": list(self.claims),
            "tables": listed(self.tables, self.table_outputs),
            "figures": listed(self.figures, self.figure_outputs),
        }

    def trial_files(self, cell: str, trials: int, per_job: int) -> list[str]:
        """Files that together hold a cell's trials. Those on disk stay, so only new trials run."""
        folder = Path(self.folder, "fits", self.name, cell)
        reach: dict[int, int] = {}
        for path in folder.glob("trials-*.npz"):
            start, end = map(int, path.stem.split("-")[1:])
            reach[start] = max(end, reach.get(start, 0))
        files, first = [], 1
        while first <= trials:
            fresh = min(first + per_job - 1, trials, *(s - 1 for s in reach if s > first))
            last = reach.get(first, fresh)
            files.append(f"{folder}/trials-{first}-{last}.npz")
            first = last + 1
        return files

    def trial_seeds(self, wildcards: Wildcards, *name: str | int | float) -> dict[str, Any]:
        trials = list(trials_of(wildcards))
        return {"trials": trials, "seeds": [self.seed(*name, trial) for trial in trials]}

    @property
    def _paper(self) -> Config:
        return _paper_config().get(self.name, {})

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
                "other_scale": differences(self.settings, self._paper, claim.settings, claim.grids),
            }
            for key, claim in self.claims.items()
        ]

    def evidence(self, claim: Claim) -> str:
        return f"tables/{self.name}_{claim.evidence}.csv"

    def claim_settings(self) -> dict[str, Any]:
        return {}

    def decide(self, wildcards: Wildcards) -> str:
        margins = {k: v for k, v in self.config["margins"].items() if k[:2] in self.claims}
        settings = {"rows": self.claim_rows(), "scale": self.scale(), "margins": margins}
        return self.step("claims:decide", **settings, **self.claim_settings())

    def tabulate_inputs(self, wildcards: Wildcards) -> dict[str, Any]:
        raise NotImplementedError

    def tabulate(self, wildcards: Wildcards) -> str:
        return self.step("tabulate:tabulate")

    def plot_inputs(self, wildcards: Wildcards) -> dict[str, Any]:
        """What the figures need beside the tables."""
        return {}

    def stages(self) -> list[Stage]:
        def drawn_from(wildcards: Wildcards) -> dict[str, Any]:
            return self.plot_inputs(wildcards) | self.table_files

        return [
            Stage("tabulate", self.tabulate_inputs, self.table_outputs, self.tabulate, "table"),
            Stage(
                "plot", drawn_from, self.figure_outputs, lambda _: self.step("plot:plot"), "figure"
            ),
            *(
                Stage("claims", lambda _: self.table_files, {"claims": file}, self.decide)
                for file in self.claims_files
            ),
        ]
