"""One run of the benchmark: its config, its experiments and the files that sum them up."""

import atexit
import json
import math
import os
import shlex
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from aifa.audit import provenance
from aifa.data.storage import PARTIAL, sha256
from aifa.exceptions import InputError
from aifa.harness.config import Config, load_config
from aifa.harness.grid import Wildcards
from aifa.harness.job import CACHE, check_device
from aifa.harness.locations import ROOT
from aifa.harness.plan import Cost, Plan, describe_step
from aifa.harness.running import fork_server
from aifa.harness.running.lock import locked
from aifa.numerics.kernel_cache import kernel_cache


def _plans() -> list[type[Plan]]:
    """Found by name, as steps are: the harness imports no experiment."""
    return [
        getattr(import_module(f"aifa.experiments.{name}.plan"), name.capitalize())
        for name in import_module("aifa.experiments").NAMES
    ]


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(2) from None


class Study:
    def __init__(self, config: Config, targets: Callable[[], Any] = tuple) -> None:
        self.config = config
        self.plans = {kind.name: kind(config) for kind in _plans()}
        self.folder = f"results/{config['name']}"
        self.claims_file = f"{self.folder}/claims.csv"
        self.report_file = f"{self.folder}/report.html"
        self.manifest_file = f"{self.folder}/manifest.json"
        self.margins_files = [f"{self.folder}/figures/claims_margins.{s}" for s in ("png", "pdf")]
        self.python = shlex.quote(sys.executable)
        self._targets = targets
        self._held = ExitStack()

    @classmethod
    def from_workflow(cls, workflow: Any) -> "Study":
        """Snakemake's own reading of the config is set aside: it lets a repeated key pass."""
        with _plain_errors():
            config = load_config(workflow.overwrite_configfiles, workflow.config_settings.config)
            study = cls(config, lambda: workflow.dag_settings.targets)
            if workflow.is_main_process:
                study.check()
        if any(m.name == "CONDA" for m in workflow.deployment_settings.deployment_method):
            study.python = f"PYTHONPATH={shlex.quote(str(Path(__file__).parents[2]))} python"
        return study

    def check(self) -> None:
        with kernel_cache(CACHE):
            for name, plan in self.plans.items():
                try:
                    plan.check()
                except InputError as error:
                    raise InputError(f"{name}: {error}") from error

    def check_files(self) -> None:
        for plan in self._asked():
            plan.check_files()

    def lock(self, on_this_machine: bool = True) -> None:
        if on_this_machine:
            check_device(self.config["device"])
        self._held.enter_context(locked(Path(self.folder)))
        atexit.register(self.unlock)
        for leftover in list(Path(self.folder).rglob(f"{PARTIAL}*")):
            if leftover.is_dir():
                shutil.rmtree(leftover)
            else:
                leftover.unlink(missing_ok=True)

    def start(self, on_this_machine: bool) -> None:
        """Snakemake would show a refusal with a traceback."""
        with _plain_errors():
            self.lock(on_this_machine)
        # A fork would not be in a conda environment, and `speed` times whole programs.
        plain = self.python == shlex.quote(sys.executable) and "speed" not in self._targets()
        if on_this_machine and plain and os.environ.get(fork_server.WANTED) == "1":
            self._server = fork_server.start()

    def unlock(self) -> None:
        self._held.close()

    def log(self, name: str) -> str:
        return f"{self.folder}/logs/{name}.log"

    def benchmark(self, name: str) -> str:
        return f"{self.folder}/logs/{name}.tsv"

    def resources(
        self, cost: Callable[[Wildcards], Cost] = lambda wildcards: Cost(), gpu: bool = False
    ) -> dict[str, Any]:
        """What a job asks for. Each retry doubles it."""

        def megabytes(wildcards: Wildcards, attempt: int) -> int:
            return math.ceil(1.5 * cost(wildcards).megabytes) << (attempt - 1)

        def minutes(wildcards: Wildcards, attempt: int) -> int:
            # Room for compiling, and for a core four times slower.
            return math.ceil(5 + cost(wildcards).seconds / 15) << (attempt - 1)

        devices = {"gpu": 1} if gpu and self.config["device"] != "cpu" else {}
        return {"mem_mb": megabytes, "runtime": minutes, **devices}

    def files(
        self, wildcards: Wildcards, input: Any, output: Any, threads: int, resources: Any
    ) -> dict[str, str]:
        """What a job needs but does not decide its result. Snakemake does not track it."""

        def named(files: Any) -> dict[str, Any]:
            return {
                k: str(v) if isinstance(v, str) else list(map(str, v)) for k, v in files.items()
            }

        asked = {"threads": threads} | {key: resources.get(key) for key in ("mem_mb", "runtime")}
        orders: dict[str, Any] = {
            "inputs": named(input),
            "outputs": named(output),
            "resources": asked,
        }
        orders |= {"folder": self.folder, "checkpoint_seconds": self.config["checkpoint_seconds"]}
        return {"orders": json.dumps(orders, default=str), "python": self.python}

    def _asked(self) -> list[Plan]:
        targets = set(self._targets())
        names = targets & self.plans.keys()
        if "all" in targets or not names:
            names |= self.plans.keys() - {"speed"}
        return [plan for name, plan in self.plans.items() if name in names]

    def _intact_results(self, plan: Plan) -> list[str]:
        """All that an earlier run made, or nothing. An older release made fewer files."""
        folder = Path(self.folder)
        names = {path: provenance.name_in(folder, path) for path in plan.results}
        names = {path: name for path, name in names.items() if provenance.has_record(folder, name)}
        try:
            records = provenance.lineage(folder, names.values())
        except InputError:
            return []
        made = [name for record in records for name in provenance.flatten(record["outputs"])]
        finished = all(
            any(path in names for path in provenance.flatten(stage.outputs))
            for stage in plan.stages()
        )
        return list(names) if finished and all((folder / name).exists() for name in made) else []

    def _kept(self) -> dict[Plan, list[str]]:
        """Experiments run earlier stay in the report as they are, and are not run again."""
        others = [plan for plan in self.plans.values() if plan not in self._asked()]
        return {plan: files for plan in others if (files := self._intact_results(plan))}

    def _summing(self, function: str, kept: list[str], **settings: Any) -> str:
        step = json.loads(describe_step(function, **settings))
        hashes = [sha256(Path(path)) for path in kept]
        return json.dumps({**step, "kept": {"earlier": kept}, "kept_sha256": hashes})

    def claims_inputs(self, wildcards: Wildcards) -> dict[str, list[str]]:
        return {"decided": [file for plan in self._asked() for file in plan.claims_files]}

    def merge_claims(self, wildcards: Wildcards) -> str:
        rows = [row for plan in self.plans.values() for row in plan.claim_rows()]
        rows.sort(key=lambda row: ("DTFHCE".index(row["id"][0]), row["id"]))
        earlier = [file for plan in self._kept() for file in plan.claims_files]
        return self._summing("summary:merge_claims", earlier, rows=rows)

    def margins(self, wildcards: Wildcards) -> str:
        return describe_step("margins:plot")

    def report_inputs(self, wildcards: Wildcards) -> dict[str, Any]:
        return {
            "claims": self.claims_file,
            "margins": self.margins_files[0],
            "results": [path for plan in self._asked() for path in plan.results],
            "template": str(ROOT / "workflow/report/report.html.jinja"),
            "departures": str(ROOT / "docs/departures.md"),
        }

    def report(self, wildcards: Wildcards) -> str:
        kept = self._kept()
        shown = kept | {plan: plan.results for plan in self._asked()}
        sections = [plan.section(shown[plan]) for plan in self.plans.values() if plan in shown]
        files = [path for paths in kept.values() for path in paths]
        return self._summing("summary:report", files, sections=sections, name=self.config["name"])

    def manifest(self, wildcards: Wildcards) -> str:
        return describe_step("summary:manifest", config=self.config)
