"""A study in its working folder: which results are there, and which the report will hold.

Fits need none of this, since their names say what made them. Tables and figures keep their paths,
so each of their jobs also writes a record, which its target asks for. If the folder's latest record
is not for today's settings and files, the job's record gets a new name, and Snakemake runs it.
"""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from itertools import count
from pathlib import Path

from aifa.data.storage import sha256
from aifa.exceptions import InputError
from aifa.harness import memo, publishing
from aifa.harness.config import Config, dotted, load_config
from aifa.harness.experiment import Experiment
from aifa.harness.locations import CACHE
from aifa.harness.lock import lock, remove_partial_files
from aifa.harness.manifest import experiments_in, read_manifest
from aifa.harness.plan import Job
from aifa.harness.provenance import EXTERNAL, KEYED, Call, flatten, read_record
from aifa.harness.study import Study
from aifa.numerics.kernel_cache import kernel_cache

# Those that a Snakefile has opened in this process. The progress display reads the last.
OPENED: list["Workspace"] = []


@contextmanager
def plain_errors(prefix: str = "") -> Iterator[None]:
    """Snakemake would show a refusal with a traceback."""
    try:
        yield
    except InputError as error:
        print(f"error: {prefix}{error}", file=sys.stderr)
        raise SystemExit(2) from None


class Workspace(Study):
    def __init__(self, config: Config, kinds: Sequence[type[Experiment]]) -> None:
        super().__init__(config, kinds)
        if publishing.is_published(Path(self.folder)):
            raise InputError(
                f"{self.folder} is a published folder, which no run writes to. Choose another "
                "`name`; `take` reads experiments from it, and the target `publish` replaces it"
            )
        self.taken: list[str] = config["take"]["experiments"]
        self._asked: set[str] | None = None
        self._records: dict[str, tuple[str, bool]] = {}
        self._summing: dict[str, list[Job]] = {}
        for name, experiment in self.experiments.items():
            try:
                self._summing[name] = [*experiment.from_fits, *experiment.from_tables]
            except InputError as error:
                raise InputError(f"{name}: {error}") from error
        for name in self.taken:
            self._summing[name] = [self.take, *self.experiments[name].from_tables]
        OPENED.append(self)

    @cached_property
    def take(self) -> Job:
        """Copies the results that need fits from a published folder, in place of making them."""
        source, names = Path(self.config["take"]["from"]), []
        origins = experiments_in(read_manifest(source)) if self.taken else {}
        for name in self.taken:
            if name not in origins:
                raise InputError(f"take: {source} does not hold {name}")
            ours, theirs = (
                dotted({key: config[key] for key in ("seed", name)})
                for config in (self.config, load_config([], origins[name]["config"], str(source)))
            )
            if other := [key for key in ours if ours[key] != theirs[key] and "_url" not in key]:
                raise InputError(f"take: {source} has other settings ({', '.join(other[:4])})")
            experiment = self.experiments[name]
            made = (self.name_of(p) for job in experiment.from_fits for p in flatten(job.outputs))
            names += [
                n for n in made if publishing.belongs_in_publication(n, source, experiment.withheld)
            ]
        return self.job(
            "aifa.harness.publishing:take",
            {"steps": publishing.TAKEN, "results": names},
            {"manifest": [str(source / "manifest.json")] if self.taken else []},
            {"source": str(source), "names": names, "experiments": self.taken},
        )

    def _latest(self, job: Job) -> tuple[str, bool]:
        """The path of the job's record, and whether its files are already what it would make."""
        if job.name not in self._records:
            stem = Path(self.folder, "provenance", job.name)
            numbered = {
                int(p.name.split(".")[-3]): p for p in stem.parent.glob(f"{stem.name}.*.*.json")
            }
            number = max(numbered, default=0)
            record = read_record(numbered[number]) if numbered else None
            current = (
                record is not None
                and record["key"] == job.key
                and self._unchanged(record["sha256"])
            )
            path = numbered[number] if current else f"{stem}.{number + 1}.{job.key}.json"
            self._records[job.name] = str(path), current
        return self._records[job.name]

    def _unchanged(self, hashes: dict[str, str]) -> bool:
        cheap = {
            Path(self.folder, n): h
            for n, h in hashes.items()
            if not n.startswith((*KEYED, EXTERNAL))
        }
        return all(path.is_file() and sha256(path) == value for path, value in cheap.items())

    def record(self, job: Job) -> str:
        if job.name.startswith(KEYED):
            return f"{self.folder}/provenance/{job.name}.json"
        return self._latest(job)[0]

    def products(self, jobs: Iterable[Job]) -> list[str]:
        return [path for job in jobs for path in [*flatten(job.outputs), self.record(job)]]

    def jobs_of(self, name: str) -> list[Job]:
        return self._summing[name] if name in self.taken else self.behind(self._summing[name])

    @cached_property
    def current(self) -> list[str]:
        """The experiments whose results are all there, and are those of this config."""
        return [
            name
            for name, jobs in self._summing.items()
            if all(self._latest(job)[1] for job in jobs)
            and all(Path(path).exists() for path in self.products(self.jobs_of(name)))
        ]

    @cached_property
    def gathering(self) -> dict[str, Job]:
        """The last four jobs as they would be for the folder as it is. This names their records."""
        return self.gather(self.current)

    def gather(self, shown: Sequence[str]) -> dict[str, Job]:
        jobs = {"claims": self.claims(shown), "margins": self.margins()}
        summing = [*(job for name in shown for job in self._summing[name]), *jobs.values()]
        records = sorted({self.name_of(self.record(job)) for job in summing})
        return jobs | {"report": self.report(shown, records), "manifest": self.manifest()}

    def ask_for(self, names: Iterable[str]) -> list[str]:
        """A target's input. The report will hold these experiments, and those that are current."""
        names = list(names)
        self._asked = {*(self._asked or ()), *names, *self.taken}
        for name in (name for name in names if name not in (*self.current, *self.taken)):
            with plain_errors(f"{name}: "), kernel_cache(CACHE):
                self.experiments[name].check()
        own = [job for name in [*names, *self.taken] for job in self._summing[name]]
        return self.products([*own, *self.gathering.values()])

    @property
    def has_target(self) -> bool:
        return self._asked is not None

    @property
    def asked(self) -> list[str]:
        """Without a target of ours, a report is of `all`."""
        if self._asked is None:
            return [
                name for name, one in self.experiments.items() if one.in_all or name in self.taken
            ]
        return [name for name in self.experiments if name in self._asked]

    @property
    def shown(self) -> list[str]:
        return [name for name in self.experiments if name in (*self.asked, *self.current)]

    def publishing(self) -> Call:
        withheld = [file for name in self.shown for file in self.experiments[name].withheld]
        with plain_errors("publish: "):
            if not self.config["publish_as"] or not self.shown:
                raise InputError(
                    "it needs `publish_as` in the config, and a run's results or targets"
                )
        settings = {"destination": f"results/{self.config['publish_as']}", "withheld": withheld}
        return Call("aifa.harness.publishing:publish", settings, [], [])

    def refuse_if_outdated(self, job: Job) -> None:
        """Snakemake would accept such a file, since only its target asks for the job's record."""
        targets = (name for name, jobs in self._summing.items() if any(job is one for one in jobs))
        there = [path for path in flatten(job.outputs) if Path(path).exists()]
        for target in set(targets) - (self._asked or set()):
            if there and not self._latest(job)[1]:
                with plain_errors():
                    raise InputError(
                        f"{there[0]} was changed, or made with other settings or code; add the "
                        f"target `{target}`, which makes it again"
                    )

    def _keep_earlier_release(self) -> None:
        """Its fits have no keys and cannot be used, so its folder is moved aside whole."""
        with suppress(InputError):
            if "experiments" not in (manifest := read_manifest(Path(self.folder))):
                names = (f"{self.folder}-before-0.3{'+' * n}" for n in count())
                aside = Path(self.folder).rename(next(n for n in names if not Path(n).exists()))
                version = manifest["code"].get("version")
                print(f"note: the results of aifa {version} are now in {aside}", file=sys.stderr)

    def start(self) -> None:
        """Called before the first job, unless the workflow is a module of another."""
        self._keep_earlier_release()
        with plain_errors():
            self._lock = lock(Path(self.folder))
        remove_partial_files(Path(self.folder))
        memo.save()
        for name, jobs in self._summing.items():
            if self.has_target and name not in self.shown and Path(jobs[0].file).exists():
                note = f"the report leaves out {name}, whose results are not this config's"
                print(f"note: {note}; run that target to bring it back", file=sys.stderr)
