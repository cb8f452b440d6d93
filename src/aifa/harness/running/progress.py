"""Snakemake's log, as a progress bar on a terminal and a line for each experiment elsewhere."""

import re
import shutil
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from statistics import fmean

from tqdm import tqdm

_LOG_LINES = 30
_PLANNED = re.compile(r"(\w+) +(\d+)$")
_STARTED = re.compile(r"\s+jobid: (\d+)$")
_FINISHED = re.compile(r"Finished jobid: (\d+) \(Rule: (\w+)\)")
_FAILED = re.compile(r"\s*Error in rule (\S+?):?$")
_LOG = re.compile(r"\s+log: (.+?\.log)\b")
_SUBMITTED = re.compile(r"Job \S+ has been submitted")
_REFUSED = re.compile(r".*?(sbatch: (?:error|fatal): .*?)(?:'\.)?$")


class Watcher:
    """Give it each line of Snakemake's log, and then close it."""

    def __init__(
        self, experiments: Iterable[str], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._experiments, self._clock, self._begun = set(experiments), clock, clock()
        self._planned: Counter[str] = Counter()
        self._seconds: dict[str, list[float]] = defaultdict(list)
        self._started: dict[str, float] = {}
        self._reading_plan, self._failing = False, ""
        self._bar: tqdm | None = None
        self._said: set[str] = set()
        self._refused = False
        self.failures = 0

    @property
    def saw_jobs(self) -> bool:
        return bool(self._planned)

    def read(self, line: str) -> None:
        line = line.rstrip()
        if line == "Job stats:":
            self._reading_plan = True
        elif self._reading_plan and (planned := _PLANNED.match(line)):
            self._plan(planned[1], int(planned[2]))
        elif line.startswith("note: "):
            self._say_once(line)
        elif refused := _REFUSED.match(line):
            self._refused, self.failures = True, self.failures + 1
            self._say_once(f"SLURM refused a job. {refused[1]}")
        elif finished := _FINISHED.match(line):
            self._finish(*finished.groups())
        elif _SUBMITTED.match(line):
            self._refused = False
        elif failed := _FAILED.match(line):
            self._failing = failed[1]
        elif self._failing and (log := _LOG.match(line)):
            self._show_failure(Path(log[1]))
        elif started := _STARTED.match(line):
            self._started.setdefault(started[1], self._clock())

    def _say(self, text: str) -> None:
        tqdm.write(text, sys.stderr)

    def _say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._say(text)

    def _plan(self, rule: str, count: int) -> None:
        if rule != "total":
            self._planned[rule] = count
            return
        self._reading_plan = False
        if sys.stderr.isatty():
            shape = "{percentage:3.0f}%|{bar}| {n}/{total} jobs, {elapsed} gone{postfix}"
            # A terminal that reports no size would get no bar.
            columns, rows = shutil.get_terminal_size()
            self._bar = tqdm(total=count, bar_format=shape, ncols=columns - 1, nrows=rows)
        else:
            self._say(f"Running {count} jobs.")

    def seconds_left(self) -> float:
        """A job is expected to take as long as its rule's did so far, or else as all did."""
        seen = [seconds for durations in self._seconds.values() for seconds in durations]
        work = sum(
            (count - len(self._seconds[rule])) * fmean(self._seconds[rule] or seen)
            for rule, count in self._planned.items()
        )
        now = self._clock()
        busy = sum(seen) + sum(now - started for started in self._started.values())
        return work * (now - self._begun) / max(busy, 1e-9)

    def _finish(self, job: str, rule: str) -> None:
        self._refused = False
        self._seconds[rule].append(self._clock() - self._started.pop(job, self._clock()))
        name = rule.partition("_")[0]
        own = [other for other in self._planned if other.startswith(f"{name}_")]
        if self._bar:
            self._bar.set_postfix_str(
                f"about {tqdm.format_interval(self.seconds_left())} left", False
            )
            self._bar.update()
        elif name in self._experiments and rule in own:
            jobs = sum(self._planned[other] for other in own)
            if sum(len(self._seconds[other]) for other in own) == jobs:
                gone = tqdm.format_interval(self._clock() - self._begun)
                self._say(f"Finished the {jobs} jobs of `{name}`, {gone} after the start.")

    def _show_failure(self, log: Path) -> None:
        """A job that was refused never ran, so whatever its log holds is from an earlier run."""
        rule, self._failing, self.failures = self._failing, "", self.failures + 1
        if self._refused:
            return
        if lines := log.read_text("utf-8", "replace").splitlines() if log.is_file() else []:
            heading = f"A job of {rule} failed. Its log is {log}:"
            self._say_once("\n    ".join([heading, *lines[-_LOG_LINES:]]))
        else:
            self._say_once(
                f"A job of {rule} failed and wrote no log. A limit or a signal may have killed it, "
                "or another job of its group failed."
            )

    def close(self) -> None:
        if self._bar:
            self._bar.set_postfix_str("")
            self._bar.close()
