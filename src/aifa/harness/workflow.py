"""A study as Snakemake runs it. This is the only module that reads Snakemake's own state."""

import atexit
import json
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, chdir, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from aifa.audit.provenance import Files, flatten, record_path
from aifa.exceptions import InputError
from aifa.harness import requests
from aifa.harness.config import Config, load_config
from aifa.harness.freshness import FOLLOWS, MISSING, Freshness, Hashes, restore_records
from aifa.harness.graph import Job
from aifa.harness.job import JobSpec
from aifa.harness.locations import CACHE
from aifa.harness.plan import Plan
from aifa.harness.profiles import layered_config, profiles_in
from aifa.harness.rules import Rule, Wildcards
from aifa.harness.running import fork_server
from aifa.harness.running.devices import check_device, usable_gpus
from aifa.harness.running.interpreter import python_command
from aifa.harness.running.lock import locked, remove_partial_files
from aifa.harness.study import Study, read_by_report

if TYPE_CHECKING:
    from snakemake.workflow import Workflow

# Snakemake runs a group's jobs side by side, unless they compete for a resource such as this one.
_TURN = "aifa_turn"
_MOST_NOTES = 3


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Snakemake would show a refusal with a traceback."""
    try:
        yield
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(2) from None


def _note(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)


def _show_why_groups_fail() -> None:
    """Snakemake drops the executor's message, such as that of `sbatch`, if the job is a group."""
    from snakemake.jobs import GroupJob

    log_error = GroupJob.log_error

    def with_message(job: GroupJob, msg: str | None = None, **details: object) -> None:
        if msg:
            print(msg, file=sys.stderr)
        log_error(job, msg, **details)

    GroupJob.log_error = with_message


def _config_for(workflow: "Workflow", config: Config) -> Config:
    """Snakemake's own reading of the files is set aside, since it lets a repeated key pass."""
    if not workflow.modifier.is_main_snakefile():
        if workflow.modifier.modify_path("results/x", "output") != "results/x":
            raise InputError("aifa takes no `prefix:` as a module; set `name` in its config")
        return load_config([], config, "the module's config")
    given = workflow.config_settings
    profiles = profiles_in(sys.argv[1:]) if workflow.is_main_process else []
    files = workflow.overwrite_configfiles
    resolved, given.config_args = layered_config(files, profiles, given.config_args or [])
    config.update(resolved)
    return resolved


class SnakemakeStudy:
    """Each method that takes a rule gives the Snakefile one part of that rule."""

    def __init__(
        self, workflow: "Workflow", config: Config, experiments: Sequence[type[Plan]]
    ) -> None:
        self._workflow, self._held, self._directory = workflow, ExitStack(), Path.cwd()
        with _plain_errors():
            self._config = _config_for(workflow, config)
            self._study = Study(self._config, experiments, lambda: self._shown)
            if workflow.is_main_process:
                self._study.check()
                restore_records(Path(self._study.folder))
                atexit.register(self._finish)
                _show_why_groups_fail()
        self._graph = self._study.graph
        self.rules, self.targets = self._graph.rules, list(self._study.plans)
        # A module's rules may be renamed.
        rename = workflow.modifier.modify_rulename
        self._target_names = {rename(target): target for target in ("all", *self.targets)}
        self._rule_names = {rule: rename(rule.name) for rule in self.rules}
        self._reached: set[str] = set()
        self._hashes = Hashes(CACHE / "hashes.json")
        self._freshness = Freshness(self._hashes)
        self._by_records = Freshness(self._hashes, absent_is_fine=True)
        self._submissions = requests.Submissions(self._config["group_minutes"])
        self._runs: dict[Job, bool] = {}
        self._notes = 0
        methods = workflow.deployment_settings.deployment_method
        self._in_conda = any(method.name == "CONDA" for method in methods)
        self.python = python_command(self._in_conda)
        workflow.resourcescope(**{_TURN: "local"})
        workflow.register_resource(_TURN, 1)

    def target(self, name: str) -> Callable[[object], str]:
        """A target's input. Another workflow's rule that takes it thereby asks for the target."""

        def manifest(wildcards: object) -> str:
            self._reached.add(name)
            return self._study.manifest_file

        return manifest

    @cached_property
    def _named(self) -> list[Plan]:
        named = (self._target_names.get(name, "") for name in self._workflow.dag_settings.targets)
        return self._study.plans_of({*named, *self._reached})

    @cached_property
    def _published(self) -> list[Plan]:
        """Experiments whose results are current, although the folder has none of their fits."""
        published, fits = [], f"{self._graph.folder}/fits/"
        for plan in self._study.plans.values():
            needed = read_by_report(plan)
            if not all(Path(file).exists() for file in needed):
                continue
            jobs = self._graph.jobs_behind(needed)
            made = (path for job in jobs for path in flatten(job.outputs))
            if any(path.startswith(fits) and Path(path).exists() for path in made):
                continue
            forced = plan in self._named and any(map(self._is_forced, jobs))
            if forced or self._by_records.first_cause(jobs):
                continue
            if self._freshness.first_cause(jobs):
                published.append(plan)
                for maker in filter(None, map(self._graph.maker_of, needed)):
                    self._freshness.accept(maker)
        if published:
            names = ", ".join(plan.name for plan in published)
            _note(f"kept without their fits: {names}. To fit one again, name it with --forceall")
        return published

    @cached_property
    def _asked(self) -> list[Plan]:
        return [plan for plan in self._named if plan not in self._published]

    @cached_property
    def _kept(self) -> list[Plan]:
        """Experiments that ran earlier stay in the report for as long as they are up to date."""
        kept = [*self._published]
        for plan in self._study.plans.values():
            if plan in (*self._asked, *kept) or not any(Path(f).exists() for f in plan.results):
                continue
            try:
                plan.check_files()
                jobs = self._graph.jobs_behind(read_by_report(plan))
                cause = self._by_records.first_cause(jobs) or self._freshness.first_cause(jobs)
            except InputError as error:
                cause = str(error)
            if cause:
                _note(f"the report leaves out {plan.name}, until that target is run again: {cause}")
            else:
                kept.append(plan)
        return kept

    @property
    def _shown(self) -> list[str]:
        return [plan.name for plan in [*self._asked, *self._kept]]

    def _job(self, rule: Rule, wildcards: Mapping[str, str]) -> Job:
        return self._graph.job(rule, Wildcards(wildcards.items()))

    def _declared_inputs(self, job: Job) -> Files:
        """Those of experiments that were not asked for are left out, or -F would run them too."""
        if job.rule not in self._study.summing_rules:
            return job.inputs
        kept = {file for plan in self._kept for file in plan.results}
        return {
            key: files if isinstance(files, str) else [file for file in files if file not in kept]
            for key, files in job.inputs.items()
        }

    def _is_forced(self, job: Job) -> bool:
        dag = self._workflow.dag
        by_rule = self._rule_names[job.rule] in {rule.name for rule in dag.forcerules}
        return by_rule or not dag.forcefiles.isdisjoint(flatten(job.outputs))

    def _will_run(self, job: Job) -> bool:
        if job not in self._runs:
            forced, inputs = self._is_forced(job), flatten(self._declared_inputs(job))
            earlier = (self._graph.maker_of(path) for path in inputs if self._graph.holds(path))
            follows = any(self._will_run(maker) for maker in earlier if maker)
            self._runs[job] = forced or follows or bool(self._freshness.why_stale(job))
            cause = self._freshness.why_stale(job)
            if cause not in ("", MISSING, FOLLOWS) and job.rule not in self._study.summing_rules:
                self._notes += 1
                if self._notes <= _MOST_NOTES:
                    _note(f"{self._freshness.first_cause([job])}, and is made again")
                elif self._notes == _MOST_NOTES + 1:
                    _note("more files are made again, and are not listed here")
        return self._runs[job]

    def inputs(self, rule: Rule) -> Callable[[Mapping[str, str]], Mapping[str, object]]:
        """Forces a job whose files are out of date, and keeps time stamps from forcing another."""
        from snakemake.io import ancient

        def of_job(wildcards: Mapping[str, str]) -> Mapping[str, object]:
            job = self._job(rule, wildcards)
            files, outputs = self._declared_inputs(job), flatten(job.outputs)
            if not self._workflow.is_main_process or not self._graph.holds(outputs[0]):
                return files
            if rule.uses_gpu and self._on_gpu and self._on_this_machine:
                self._limit_to_local_gpus()
            if not self._will_run(job):
                return {key: ancient(paths) for key, paths in files.items()}
            if self._freshness.why_stale(job) and any(Path(path).exists() for path in outputs):
                self._workflow.dag.forcefiles.update(outputs)
            return files

        return of_job

    def _limit_to_local_gpus(self) -> None:
        """One job for each GPU, unless `--resources gpu=N` says otherwise."""
        if "gpu" not in self._workflow.global_resources and not self._workflow.dryrun:
            self._workflow.register_resource("gpu", usable_gpus(self._config["device"]))

    def records(self, rule: Rule) -> list[str]:
        """The provenance records of its outputs. A download has none."""
        names = (
            self._graph.name_of(path) for path in flatten(rule.outputs) if self._graph.holds(path)
        )
        return [str(record_path(Path(self._graph.folder), name)) for name in names]

    @property
    def _on_this_machine(self) -> bool:
        return bool(self._workflow.is_main_process and self._workflow.local_exec)

    @property
    def _on_gpu(self) -> bool:
        return bool(self._config["device"] != "cpu")

    def threads(self, rule: Rule) -> int | Callable[[object], int]:
        """On a cluster the timings need two cores, and a node's other cores are not this job's."""
        return rule.threads or (
            lambda wildcards: self._workflow.cores if self._on_this_machine else 2
        )

    def priority(self, rule: Rule) -> Callable[[Mapping[str, str]], float]:
        """A rule's first job compiles its kernels, which two jobs at once would both do.

        So the first jobs of all rules go ahead of the rest, the experiments taking turns.
        """
        siblings = [own for own in self.rules if own.name.split("_")[0] == rule.name.split("_")[0]]
        first: list[Job] = []

        def of_job(wildcards: Mapping[str, str]) -> float:
            job = self._job(rule, wildcards)
            if not first and all(earlier.rule is not rule for earlier in job.upstream):
                first.append(job)
            return 2 if rule.light else (job in first) / (1 + siblings.index(rule))

        return of_job

    def group(self, rule: Rule) -> Callable[[Mapping[str, str]], str | None] | None:
        def of_job(wildcards: Mapping[str, str]) -> str | None:
            job = self._job(rule, wildcards)
            if self._on_this_machine:
                return None
            if not self._workflow.is_main_process:
                # A node is given just the jobs of one submission.
                name = self._submissions.place(job).group and rule.name
            else:
                name = self._submissions.place(job).group if self._will_run(job) else None
            if name:
                groups = self._workflow.group_settings
                groups.group_components = {**groups.group_components, name: sys.maxsize}
            return name

        return None if rule.light else of_job

    def resources(self, rule: Rule) -> dict[str, object]:
        """What a job asks for. Each retry doubles its memory and its time."""

        def megabytes(wildcards: Mapping[str, str], attempt: int) -> int:
            return requests.megabytes(self._job(rule, wildcards), self._on_gpu) << (attempt - 1)

        def minutes(wildcards: Mapping[str, str], attempt: int) -> int:
            job = self._job(rule, wildcards)
            grouped = self._workflow.is_main_process and not self._on_this_machine
            packing = (
                self._submissions if grouped and self._will_run(job) else requests.Submissions(0)
            )
            return packing.place(job).minutes << (attempt - 1)

        asked: dict[str, object] = {"mem_mb": megabytes, "runtime": minutes}
        if not rule.light:
            asked[_TURN] = lambda wildcards: int(not self._on_this_machine)
        return asked | ({"gpu": 1} if rule.uses_gpu and self._on_gpu else {})

    def spec(self, rule: Rule) -> Callable[..., str]:
        """The line that `aifa.harness.job` reads.

        It takes `input`, which tells Snakemake not to rerun the job when the line changes.
        """

        def of_job(
            wildcards: Mapping[str, str], input: object, threads: int, resources: Mapping[str, int]
        ) -> str:
            job = self._job(rule, wildcards)
            spec: JobSpec = {
                "call": rule.call(job.wildcards),
                "inputs": job.inputs,
                "outputs": job.outputs,
                "fingerprint": job.fingerprint,
                "timings": list(rule.timings),
                "folder": self._graph.folder,
                "checkpoint_seconds": self._config["checkpoint_seconds"],
                "threads": threads,
                "mem_mb": resources.get("mem_mb", 0),
                "runtime": resources.get("runtime", 0),
            }
            return json.dumps(spec, default=str)

        return of_job

    def start(self) -> None:
        """Called before the first job, unless this workflow is a module of another."""
        folder = Path(self._graph.folder)
        with _plain_errors():
            if self._on_this_machine:
                check_device(self._config["device"])
            self._held.enter_context(locked(folder))
        remove_partial_files(folder)
        if self._on_this_machine:
            self._held.callback(remove_partial_files, folder)
            if not any("--max-jobs-per" in word for word in sys.argv):
                # Under its default limit, Snakemake's scheduler wakes once a second for every job
                # that has finished. After a thousand jobs that takes a whole core.
                self._workflow.scheduler.job_rate_limiter = None
            # A fork would not be in a conda environment, and timings are of whole programs.
            timed = any(rule.threads is None for plan in self._asked for rule in plan.rules())
            if os.environ.get(fork_server.WANTED) == "1" and not self._in_conda and not timed:
                self._held.enter_context(fork_server.running())

    def _finish(self) -> None:
        # By now Snakemake has left the folder that --directory named.
        with suppress(FileNotFoundError), chdir(self._directory):
            self._held.close()
            self._hashes.save()
            if self._workflow.dryrun and self._runs:
                self._print_forecast()

    def _print_forecast(self) -> None:
        needed = self._workflow.dag.needrun_jobs(exclude_finished=False)
        firsts = sorted(str(job.output[0]) for job in needed if job.output)
        if jobs := list(filter(None, map(self._graph.maker_of, firsts))):
            print(requests.forecast(jobs, self._config["group_minutes"], self._on_gpu))
