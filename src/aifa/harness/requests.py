"""What jobs ask of a cluster: memory, time, and one submission for several short ones."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from aifa.harness.plan import Job

# For starting Snakemake on the node, and for compiling kernels. A group's jobs share the second.
_START_SECONDS, _START_SECONDS_IN_GROUP = 180, 25
_SLOWER_CORE = 1.8
# CUDA's context and libraries live in the host's memory.
_CUDA_MEGABYTES = 4000
# A job joins a group if this many like it fit in `group_minutes`.
_FEWEST_IN_GROUP = 5


def on_gpu(job: Job) -> bool:
    return job.settings.get("device") not in (None, "cpu")


def is_short(job: Job, group_minutes: float) -> bool:
    return _FEWEST_IN_GROUP * job.cost.seconds < 60 * group_minutes


def megabytes(job: Job, attempt: int = 1) -> int:
    """Each retry doubles it."""
    return (math.ceil(1.5 * job.cost.megabytes) + _CUDA_MEGABYTES * on_gpu(job)) << (attempt - 1)


def minutes(job: Job, threads: int, group_minutes: float, attempt: int = 1) -> int:
    """Each retry doubles it. Two threads are about 1.6 times as fast as one."""
    shares_start = attempt == 1 and is_short(job, group_minutes)
    start = _START_SECONDS_IN_GROUP if shares_start else _START_SECONDS
    return math.ceil((_SLOWER_CORE * job.cost.seconds / threads**0.7 + start) / 60) << (attempt - 1)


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
            f"{self.disk_megabytes / 1000:.2g} GB of disk. With the slurm profile that is "
            f"{self.submissions:,} submissions, which ask for "
            f"{self.core_hours_asked:.3g} core-hours."
        )


class Planned(NamedTuple):
    rule: str
    job: Job
    threads: int
    minutes: int  # 0 for a job on the submitting host


def forecast(
    planned: Iterable[Planned], group_minutes: float, sizes: Mapping[str, int]
) -> Forecast:
    """`sizes` gives the most jobs in a group, by rule."""
    planned = list(planned)
    sent = [one for one in planned if one.minutes]
    grouped = Counter(p.rule for p in sent if p.rule in sizes and is_short(p.job, group_minutes))
    groups = sum(math.ceil(count / sizes[rule]) for rule, count in grouped.items())
    return Forecast(
        len(planned),
        len(sent) - grouped.total() + groups,
        sum(one.job.cost.seconds for one in planned) / 3600,
        sum(one.minutes * one.threads for one in sent) / 60,
        max((megabytes(one.job) for one in planned), default=0),
        sum(one.job.cost.disk_megabytes for one in planned),
    )
