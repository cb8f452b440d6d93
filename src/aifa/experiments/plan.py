"""What the rules need to know of an experiment: its files, its steps' settings and their cost."""

import hashlib
import json
import math
import re
from collections.abc import Callable, Iterable
from itertools import permutations
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from aifa.approximations.registry import build, find, module_of
from aifa.audit.digest import code_digest
from aifa.exceptions import InputError
from aifa.experiments.config import Config, load_config
from aifa.experiments.locations import SCALES
from aifa.numerics.seeds import derive_seed

Wildcards = Any
# Keys that change how the work is done, and not what is measured.
_OPERATIONAL = {"trials_per_job", "threads", "speed", "download_url"}


class Claim(NamedTuple):
    statement: str
    paper: str
    rule: str  # may hold {margin}
    evidence: str  # a table's name


class Cost(NamedTuple):
    """What a job is expected to use on one core of a recent machine."""

    megabytes: float = 500.0
    seconds: float = 30.0


def slug(name: str) -> str:
    """A name that is safe in a path, and distinct for distinct names."""
    if re.fullmatch(r"[a-z0-9][a-z0-9-]{0,40}", name):
        return name
    stem = re.sub(r"[^A-Za-z0-9]+", "-", Path(name).name).strip("-")[:30]
    return f"{stem or 'x'}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def unslug(text: str, names: Iterable[str]) -> str:
    return {slug(name): name for name in names}[text]


def describe_step(function: str, uses: Iterable[str] = (), **settings: Any) -> str:
    """A rule's parameter. Snakemake reruns the job when its settings or its code change."""
    module = f"aifa.experiments.{function.partition(':')[0]}"
    code = code_digest(module, *sorted(module_of(name) for name in uses))
    return json.dumps({"function": function, "code": code, "settings": settings}, sort_keys=True)


def _brief(value: Any) -> str:
    if isinstance(value, list):
        shown = [*value[:2], "…", value[-1], f"[{len(value)} values]"] if len(value) > 5 else value
        return " ".join(_brief(item) for item in shown)
    if isinstance(value, str):
        return Path(value).name
    return f"{value:g}" if isinstance(value, float) else str(value)


def _differences(ours: Config, paper: Config, prefix: str = "") -> list[str]:
    found = []
    for key, value in ours.items():
        if isinstance(value, dict) and key not in _OPERATIONAL:
            found += _differences(value, paper[key], f"{prefix}{key}.")
        elif key not in _OPERATIONAL and value != paper[key]:
            found.append(f"{prefix}{key} {_brief(value)} (paper: {_brief(paper[key])})")
    return found


class Plan:
    name: ClassVar[str]
    title: ClassVar[str]
    summary: ClassVar[str]
    tables: ClassVar[dict[str, str]]  # name: caption
    figures: ClassVar[dict[str, str]]
    claims: ClassVar[dict[str, Claim]]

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

    def seed(self, *name: str | int | float) -> int:
        return derive_seed(self.config["seed"], self.name, *name)

    def step(self, function: str, uses: Iterable[str] = (), **settings: Any) -> str:
        return describe_step(f"{self.name}.{function}", uses, **settings)

    def data(self, name: str) -> str:
        return f"{self.folder}/data/{self.name}/{name}"

    def fit_file(self, name: str) -> str:
        return f"{self.folder}/fits/{self.name}/{name}"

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
    def claims_file(self) -> str:
        return f"{self.folder}/claims/{self.name}.csv"

    @property
    def results(self) -> list[str]:
        groups = [*self.table_outputs.values(), *self.figure_outputs.values()]
        return [self.claims_file, *(path for group in groups for path in group)]

    def section(self) -> dict[str, Any]:
        """The experiment's part of the report."""

        def listed(captions: dict[str, str], outputs: dict[str, list[str]]) -> list[list[str]]:
            inside = len(self.folder) + 1
            return [[outputs[name][0][inside:], caption] for name, caption in captions.items()]

        return {
            "name": self.name,
            "title": self.title,
            "summary": self.summary,
            "tables": listed(self.tables, self.table_outputs),
            "figures": listed(self.figures, self.figure_outputs),
        }

    def trial_files(self, cell: str, trials: int, per_job: int) -> list[str]:
        """Files that together hold a cell's trials. Those on disk stay, so only new trials run."""
        folder = Path(self.fit_file(cell))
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

    def scale(self) -> str:
        paper = load_config([SCALES["paper"]]).get(self.name, {})
        return "; ".join(_differences(self.settings, paper)) or "paper"

    def claim_rows(self) -> list[dict[str, str]]:
        margins = self.config["margins"]
        return [
            {
                "id": key,
                "claim": claim.statement,
                "paper": claim.paper,
                "rule": claim.rule.format(margin=margins.get(key), margins=margins),
                "evidence": self.evidence(claim),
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


def covers(name: str, process: Any) -> bool:
    kind = find(name)
    try:
        kind(process, 2)
    except InputError:
        return False
    return True


def in_range(names: Iterable[str], process: Any, needs: Iterable[str] = ()) -> list[str]:
    """The approximations that cover the process. One that lacks a method is refused."""
    found = [name for name in names if covers(name, process)]
    for name in found:
        build(name, process, 2, needs)
    return found


def trials_of(wildcards: Wildcards) -> range:
    return range(int(wildcards.first), int(wildcards.last) + 1)


def covering(files: Iterable[str], wildcards: Wildcards) -> list[str]:
    """Those of a cell's files that hold one of a job's trials."""
    spans = {file: [int(end) for end in Path(file).stem.split("-")[1:]] for file in files}
    wanted = trials_of(wildcards)
    return [file for file, (a, b) in spans.items() if a <= wanted[-1] and b >= wanted[0]]


def start_cells(approximations: Iterable[str], atoms: int) -> list[str]:
    """Each approximation from a cold start, and from each of the others."""
    names = [slug(name) for name in approximations]
    warm = [f"{name}/K{atoms}/from-{other}" for name, other in permutations(names, 2)]
    return [f"{name}/K{atoms}/cold" for name in names] + warm


def start_label(start: str, approximations: Iterable[str]) -> str:
    if not start.startswith("from-"):
        return start
    return f"from {unslug(start.removeprefix('from-'), approximations)}"


def _small(wildcards: Wildcards) -> Cost:
    return Cost()


def memory(cost: Callable[[Wildcards], Cost] = _small) -> Callable[[Wildcards, int], int]:
    """A rule's mem_mb: half as much again as expected, and doubled on each retry."""
    return lambda wildcards, attempt: math.ceil(1.5 * cost(wildcards).megabytes) << (attempt - 1)


def minutes(cost: Callable[[Wildcards], Cost] = _small) -> Callable[[Wildcards, int], int]:
    """A rule's runtime: room for a core four times slower and for compiling, doubled on retry."""
    return lambda wildcards, attempt: math.ceil(5 + cost(wildcards).seconds / 15) << (attempt - 1)
