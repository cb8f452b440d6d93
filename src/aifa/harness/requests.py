"""What jobs ask of a cluster: memory, time, and one submission for several short ones."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from aifa.harness.graph import Job

# For starting Snakemake on the node, and for compiling kernels.
_START_MINUTES = 3
_SLOWER_CORE = 2.0
# CUDA's context and libraries live in the host's memory. This is an allowance, not a measurement.
_CUDA_MEGABYTES = 4000


def megabytes(job: Job, on_gpu: bool) -> int:
    return math.ceil(1.5 * job.cost.megabytes) + _CUDA_MEGABYTES * (on_gpu and job.rule.uses_gpu)


def wall_seconds(job: Job) -> float:
    """Two threads are about 1.6 times as fast as one."""
    return float(job.cost.seconds / (job.rule.threads or 1) ** 0.7)


class _Place(NamedTuple):
    group: str | None
    minutes: int


class Submissions:
    """Packs jobs of one rule, in the order that it meets them, into groups of about `minutes`.

    A group's jobs run one after another, and it asks for the sum of their times.
    """

    def __init__(self, minutes: float) -> None:
        self._seconds = 60 * minutes
        self._places: dict[Job, _Place] = {}
        self._opened: Counter[str] = Counter()
        self._filled: dict[str, float] = {}

    def place(self, job: Job) -> _Place:
        if job not in self._places:
            self._places[job] = self._pack(job)
        return self._places[job]

    def _pack(self, job: Job) -> _Place:
        rule, seconds = job.rule, wall_seconds(job)
        own = math.ceil(_SLOWER_CORE * seconds / 60)
        if rule.light or rule.threads is None or 2 * seconds > self._seconds:
            return _Place(None, own + _START_MINUTES)
        # Two groups must not wait for each other, so warm starts are packed apart from cold ones.
        kind = rule.name + "_warm" * any(earlier.rule is rule for earlier in job.upstream)
        first = self._filled.get(kind, math.inf) + seconds / 2 > self._seconds
        self._opened[kind] += first
        self._filled[kind] = seconds + (0 if first else self._filled[kind])
        return _Place(f"{kind}_{self._opened[kind]}", own + _START_MINUTES * first)


class Forecast(NamedTuple):
    jobs: int
    submissions: int
    core_hours: float
    core_hours_asked: float
    largest_megabytes: int
    disk_megabytes: float

    def __str__(self) -> str:
        return (
            f"This run needs {self.jobs:,} jobs, about {self.core_hours:.2g} core-hours, at most "
            f"{self.largest_megabytes / 1000:.1f} GB of memory for a job, and about "
            f"{self.disk_megabytes / 1000:.2g} GB of disk. On a cluster that is "
            f"{self.submissions:,} submissions, which ask for "
            f"{self.core_hours_asked:.3g} core-hours."
        )


def forecast(jobs: Iterable[Job], group_minutes: float, on_gpu: bool) -> Forecast:
    jobs, submissions = list(jobs), Submissions(group_minutes)
    places = {job: submissions.place(job) for job in jobs if not job.rule.light}
    return Forecast(
        len(jobs),
        len({place.group or job for job, place in places.items()}),
        sum(job.cost.seconds for job in jobs) / 3600,
        sum(place.minutes * (job.rule.threads or 2) for job, place in places.items()) / 60,
        max((megabytes(job, on_gpu) for job in jobs), default=0),
        sum(job.cost.disk_megabytes for job in jobs),
    )
