"""The jobs that a config calls for. Rules take their files and settings from these, and so does
the audit. Nothing here runs a job, or decides whether one must run.
"""

import json
import os
import re
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from aifa.exceptions import InputError
from aifa.harness.config import Config
from aifa.harness.memo import hash_of
from aifa.harness.provenance import (
    EXTERNAL,
    Call,
    Files,
    Settings,
    flatten,
    in_order,
    map_files,
    name_in,
    with_key,
    without_key,
)

# The paper's scale has about 1,400.
MOST_JOBS = 15_000


class Cost(NamedTuple):
    """What a job is expected to use on a recent machine, once its kernels are compiled."""

    megabytes: float = 500.0
    seconds: float = 5.0  # on one core
    disk_megabytes: float = 0.1


class Job(NamedTuple):
    call: Call
    key: str
    inputs: Files
    outputs: Files
    name: str  # of its first output, inside the folder
    forecast: Callable[["Job"], Cost]

    @property
    def file(self) -> str:
        return flatten(self.outputs)[0]

    @property
    def settings(self) -> Settings:
        return self.call.settings

    @property
    def cost(self) -> Cost:
        return self.forecast(self)


def files_of(jobs: Iterable[Job]) -> list[str]:
    return [job.file for job in jobs]


class Plan:
    """`stored` names the fits of a finished run, in place of those in the folder."""

    def __init__(self, config: Config, stored: Iterable[str] | None = None) -> None:
        self.config, self.folder = config, f"results/{config['name']}"
        self.makers: dict[str, Job] = {}
        # The sha256 of each download. It is empty if the step that reads the file checks it.
        self.pinned: dict[str, str] = {}
        self._jobs: set[str] = set()
        self._stored: dict[str, list[str]] | None = None if stored is None else {}
        for place, _, name in (without_key(name).rpartition("/") for name in stored or ()):
            self._stored.setdefault(f"{self.folder}/{place}", []).append(name)  # type: ignore[union-attr]
        self._listing, self._hash = cache(self._list), cache(hash_of)

    def name_of(self, path: str) -> str:
        return name_in(self.folder, path)

    def job(
        self,
        function: str,
        outputs: Files,
        inputs: Files | None = None,
        settings: Settings | None = None,
        uses: Iterable[str] = (),
        cost: Callable[[Job], Cost] = lambda job: Cost(),
    ) -> Job:
        """`outputs` are names inside the folder. Those of fits and data get the job's key."""
        inputs = in_order(inputs or {})
        names = map_files(inputs, self.name_of)
        pairs = zip(flatten(inputs), flatten(names), strict=True)
        expected = [self._expected(path) for path, name in pairs if name.startswith(EXTERNAL)]
        as_json = json.loads(json.dumps(settings or {}, sort_keys=True))
        key = (call := Call(function, as_json, sorted(set(uses)), expected)).key(names)
        paths = map_files(outputs, lambda name: f"{self.folder}/{with_key(name, key)}")
        job = Job(call, key, inputs, paths, with_key(flatten(outputs)[0], key), cost)
        self.makers |= dict.fromkeys(flatten(paths), job)
        self._jobs.add(job.name)
        if len(self._jobs) > MOST_JOBS:
            raise InputError(
                f"this config needs more than {MOST_JOBS:,} jobs, the limit; shorten its grids, or "
                "raise trials_per_job"
            )
        return job

    def _expected(self, path: str) -> str:
        if path in self.pinned or self._stored is not None:
            return self.pinned.get(path, "")
        return self._hash(Path(path))

    def _list(self, place: str) -> list[str]:
        if self._stored is not None:
            return self._stored.get(place, [])
        return os.listdir(place) if Path(place).is_dir() else []  # noqa: PTH208

    def batches(self, make: Callable[[int, int], Job], trials: int, per_job: int) -> list[Job]:
        """The jobs of one grid point's trials. Batches that exist stay, so only new trials run."""
        names = self._listing(make(1, min(trials, per_job)).file.rpartition("/")[0])
        found = (re.match(r"trials-(\d{1,5})-(\d{1,5})\.", name) for name in names)
        spans = sorted({(int(span[1]), int(span[2])) for span in found if span})
        reach = {
            first: last
            for first, last in spans
            if first <= last
            and (self._stored is not None or Path(make(first, last).file).name in names)
        }
        jobs, first = [], 1
        while first <= trials:
            fresh = min(
                first + per_job - 1, trials, *(start - 1 for start in reach if start > first)
            )
            jobs.append(make(first, last := reach.get(first, fresh)))
            first = last + 1
        return jobs

    def behind(self, jobs: Sequence[Job]) -> list[Job]:
        """The jobs and all that they need, each after those that it reads."""
        ordered: dict[str, Job] = {}

        def add(job: Job) -> None:
            if job.name not in ordered:
                for path in filter(self.makers.__contains__, flatten(job.inputs)):
                    add(self.makers[path])
                ordered[job.name] = job

        for job in jobs:
            add(job)
        return list(ordered.values())
