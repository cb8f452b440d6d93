"""The jobs that a set of rules needs for a file, and how they depend on each other."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from aifa.audit import provenance
from aifa.audit.provenance import EXTERNAL, Files, Step, flatten, map_files
from aifa.harness.rules import Cost, Rule, Wildcards


@dataclass(frozen=True, eq=False)
class Job:
    """A rule with its wildcards filled in."""

    graph: "Graph"
    rule: Rule
    wildcards: Wildcards

    def _filled(self, files: Files) -> Files:
        return map_files(files, lambda path: path.format_map(self.wildcards))

    @cached_property
    def outputs(self) -> Files:
        return self._filled(self.rule.outputs)

    @cached_property
    def inputs(self) -> Files:
        given = self.rule.inputs
        return given(self.wildcards) if callable(given) else self._filled(given)

    @cached_property
    def cost(self) -> Cost:
        return self.rule.cost(self.wildcards)

    @cached_property
    def step(self) -> Step:
        name = self.graph.name_of
        inputs, outputs = map_files(self.inputs, name), map_files(self.outputs, name)
        return {**self.rule.call(self.wildcards), "inputs": inputs, "outputs": outputs}

    @cached_property
    def upstream(self) -> list["Job"]:
        """The jobs that make its inputs inside the run's folder. A download is none of them."""
        inside = (path for path in flatten(self.inputs) if self.graph.holds(path))
        return list(dict.fromkeys(filter(None, map(self.graph.maker_of, inside))))

    @cached_property
    def fingerprint(self) -> str:
        made = {n: job.fingerprint for job in self.upstream for n in flatten(job.step["outputs"])}
        return provenance.fingerprint(self.step, lambda name: made.get(name, ""))


class Graph:
    def __init__(self, folder: str, rules: Iterable[Rule]) -> None:
        self.folder, self.rules = folder, list(rules)
        self._jobs: dict[tuple[str, frozenset[tuple[str, str]]], Job] = {}
        self._makers: dict[str, Job | None] = {}

    def name_of(self, path: str) -> str:
        if path.startswith(f"{self.folder}/"):
            return path.removeprefix(f"{self.folder}/")
        return provenance.name_in(Path(self.folder), path)

    def holds(self, path: str) -> bool:
        return not self.name_of(path).startswith(EXTERNAL)

    def job(self, rule: Rule, wildcards: Wildcards) -> Job:
        key = rule.name, frozenset(wildcards.items())
        return self._jobs.setdefault(key, Job(self, rule, wildcards))

    def maker_of(self, path: str) -> Job | None:
        if path not in self._makers:
            matches = ((rule, rule.match(path)) for rule in self.rules)
            jobs = (self.job(rule, found) for rule, found in matches if found is not None)
            self._makers[path] = next(jobs, None)
        return self._makers[path]

    def jobs_behind(self, paths: Iterable[str]) -> list[Job]:
        """The jobs that make the files and all their inputs, each after those that it reads."""
        ordered: dict[Job, None] = {}

        def add(job: Job) -> None:
            if job not in ordered:
                for earlier in job.upstream:
                    add(earlier)
                ordered[job] = None

        for job in filter(None, map(self.maker_of, paths)):
            add(job)
        return list(ordered)
