"""A results folder under audit: what its config calls for, and what has been found out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from aifa.audit.table_specs import Table
from aifa.data.storage import read_table
from aifa.harness.config import load_config
from aifa.harness.environment import describe_platform
from aifa.harness.experiment import Experiment
from aifa.harness.manifest import Manifest, experiments_in, hashes_in
from aifa.harness.plan import Job
from aifa.harness.provenance import flatten, without_key
from aifa.harness.study import Study

VERIFIED, DIFFERS, UNCHECKED = 0, 1, 3


@dataclass
class Outcome:
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what was checked
    by_other_code: list[str] = field(default_factory=list)  # files that today's code cannot confirm
    not_checked: list[str] = field(default_factory=list)  # what should have been, and why not
    fits: int = 0
    fits_repeated: int = 0

    @property
    def status(self) -> int:
        if self.problems:
            return DIFFERS
        return UNCHECKED if self.by_other_code or self.not_checked else VERIFIED


def some(names: Sequence[str], most: int = 3) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


class Examination:
    """The same checks run whatever the manifest says. Its word on the code that made a file only
    decides whether a difference is called a problem or the work of other code. Neither verifies.
    """

    def __init__(
        self,
        folder: Path,
        manifest: Manifest,
        kinds: Sequence[type[Experiment]],
        tables: Mapping[str, Table],
    ) -> None:
        self.folder, self.manifest, self.tables, self.kinds = folder, manifest, tables, kinds
        self.outcome, self.hashes = Outcome(), hashes_in(manifest)
        # Keys change with the code, so files are matched by their names without them.
        self.listed = {without_key(name): name for name in self.hashes}
        self.steps = {without_key(n): s for s in manifest["steps"] for n in flatten(s["outputs"])}
        config = load_config([], manifest["config"], "the recorded config")
        self.study = Study(config, kinds, self.hashes)
        self.origins = experiments_in(manifest)
        self.experiments = [
            one for one in self.study.experiments.values() if one.name in self.origins
        ]
        self.shown = [one.name for one in self.experiments]
        self.jobs_of = {
            e.name: self.study.behind([*e.from_fits, *e.from_tables]) for e in self.experiments
        }
        self.jobs_of[""] = [self.study.claims(self.shown), self.study.margins()]
        self.jobs = list({job.name: job for jobs in self.jobs_of.values() for job in jobs}.values())
        self.makers = {self.name(path): job for job in self.jobs for path in flatten(job.outputs)}

    def name(self, path: str) -> str:
        """A planned file's name in the folder, without its key."""
        return without_key(self.study.name_of(path))

    def stored(self, name: str) -> Path | None:
        """The folder's file of that name. A fit counts only if the manifest names it."""
        path = self.folder / self.listed.get(name, name)
        return path if path.is_file() else None

    def read(self, table: str) -> pd.DataFrame:
        return read_table(self.folder / table)

    def has_same_code(self, job: Job) -> bool:
        step = self.steps.get(without_key(job.name))
        return step is not None and step["code"] == job.call.code

    def repeats_exactly(self, job: Job) -> bool:
        step = self.steps.get(without_key(job.name))
        here = step and self.manifest["platforms"][step["platform"]] == describe_platform()
        return (
            bool(here) and self.has_same_code(job) and job.settings.get("device") in (None, "cpu")
        )

    def differs(self, name: str, how: str, excused: bool = False) -> None:
        """Later code is held to the numbers of 0.2.0 and after, but not to their words or looks."""
        if excused or "code_digest" not in self.manifest:
            self.outcome.by_other_code.append(name)
            self.outcome.notes.append(f"{name}: {how}, but other code made it")
        else:
            self.outcome.problems.append(f"{name}: {how}")
