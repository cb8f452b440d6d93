"""`--logger aifa`: a progress bar, the logs of failed jobs, and a dry run's forecast."""

import json
import logging
import os
import re
import shutil
import sys
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

if TYPE_CHECKING:
    from aifa.harness.workspace import Workspace

# `aifa run` sets these: whether the bar replaces Snakemake's output, and where to say what ran.
QUIET, OUTCOME = "AIFA_QUIET", "AIFA_OUTCOME"
_LOG_LINES = 30


def _workspace() -> "Workspace | None":
    from aifa.harness.workspace import OPENED

    return OPENED[-1] if OPENED else None


def _paths(shown: list[str]) -> list[str]:
    """Snakemake puts a remark in brackets after some, such as "(update)"."""
    return [re.sub(r" \([^/]*\)$", "", name) for name in shown]


class LogHandler(LogHandlerBase):
    writes_to_file = has_formatter = needs_rulegraph = False
    has_filter = True

    @property
    def writes_to_stream(self) -> bool:
        return bool(os.environ.get(QUIET))

    def __post_init__(self) -> None:
        self._jobs: dict[int, Any] = {}
        self._planned: Counter[str] = Counter()
        self._left: Counter[str] = Counter()
        self._lines: list[str] = []
        self._said: set[str] = set()
        self._bar: Any = None
        self._ended = False

    def _say(self, text: str) -> None:
        from tqdm import tqdm

        if text not in self._said:
            self._said.add(text)
            tqdm.write(text, sys.stderr)

    def emit(self, record: Any) -> None:
        event = getattr(record, "event", None)
        if event == LogEvent.JOB_INFO:
            self._jobs[record.jobid] = record
        elif event == LogEvent.RUN_INFO:
            self._planned = Counter(record.stats)
        if not self.writes_to_stream:
            return
        if event == LogEvent.RUN_INFO:
            self._begin()
        elif event == LogEvent.JOB_FINISHED and record.job_id in self._jobs:
            self._finish(self._jobs[record.job_id].rule_name.partition("_")[0])
        elif event == LogEvent.JOB_ERROR:
            self._show_failure(record)
        elif record.levelno >= logging.ERROR and event != LogEvent.GROUP_ERROR:
            # A failed job's own log says more than Snakemake's errors about it do.
            about_a_job = self._said or getattr(record, "exception", "") == "RuleException"
            if not (self._planned and about_a_job):
                self._say(self.format(record))
        self._keep(record)

    def _keep(self, record: logging.LogRecord) -> None:
        """Snakemake's own output, from a run that has jobs. A full disk must hide no failure."""
        self._lines.append(f"{self.format(record)}\n")
        if self._planned and (workspace := _workspace()):
            with suppress(OSError), Path(workspace.folder, "logs/snakemake.log").open("ab") as log:
                log.write("".join(self._lines).encode())
                self._lines.clear()

    def _begin(self) -> None:
        from tqdm import tqdm

        for rule, count in self._planned.items():
            self._left[rule.partition("_")[0]] += count if "_" in rule else 0
        self._counts, (columns, rows) = self._left.copy(), shutil.get_terminal_size()
        shape = "{percentage:3.0f}%|{bar}| {n}/{total} jobs, {elapsed} gone, about {remaining} left"
        # A terminal that reports no size would get no bar.
        size = {"ncols": columns - 1, "nrows": rows}
        self._bar = tqdm(
            total=self._planned["total"], bar_format=shape, smoothing=0, disable=None, **size
        )
        if self._bar.disable:
            print(f"Running {self._planned['total']} jobs.", file=sys.stderr)

    def _finish(self, target: str) -> None:
        self._bar.update()
        self._left[target] -= 1
        workspace = _workspace()
        if (
            self._bar.disable
            and not self._left[target]
            and workspace
            and target in workspace.experiments
        ):
            print(f"Finished the {self._counts[target]} jobs of `{target}`.", file=sys.stderr)

    def _show_failure(self, record: Any) -> None:
        # The executor's message may be a refusal by sbatch, which no log holds.
        if "sbatch" in (message := record.rule_msg or ""):
            self._say(message)
        logs = [path for path in map(Path, _paths(record.log)) if path.is_file()]
        if lines := logs[0].read_text("utf-8", "replace").splitlines() if logs else []:
            # Ctrl-C can reach a job's Python before the job has a handler for it.
            lines = ["error: the job was interrupted"] if "KeyboardInterrupt" in lines else lines
            heading = f"A job of {record.rule_name} failed. Its log is {logs[0]}:"
            self._say("\n    ".join([heading, *lines[-_LOG_LINES:]]))
        elif "sbatch" not in message:
            self._say(
                f"A job of {record.rule_name} failed and wrote no log. A limit or a signal may "
                "have killed it, or its group failed. Snakemake does not say why a cluster refused "
                "a group; `--config group_minutes=0` shows that."
            )

    def close(self) -> None:
        if self._bar:
            self._bar.close()
        if not self._ended and (workspace := _workspace()):
            self._ended = True
            if self.common_settings.dryrun and self._jobs:
                print(self._forecast(workspace))
            if OUTCOME in os.environ:
                outcome = {"folder": workspace.folder, "jobs": self._planned["total"]}
                outcome["reported"] = (
                    workspace.has_target and Path(workspace.folder, "claims.csv").exists()
                )
                Path(os.environ[OUTCOME]).write_text(json.dumps(outcome), "utf-8")

    def _forecast(self, workspace: "Workspace") -> object:
        from ruamel.yaml import YAML

        from aifa.harness import requests
        from aifa.harness.locations import PROFILES

        planned = []
        for info in self._jobs.values():
            if job := next(filter(None, map(workspace.makers.get, _paths(info.output))), None):
                minutes = info.resources.get("runtime", 0)
                planned.append(requests.Planned(info.rule_name, job, info.threads, minutes))
        sizes = YAML(typ="safe").load(PROFILES / "slurm/config.yaml")["group-components"]
        return requests.forecast(planned, workspace.config["group_minutes"], sizes)
