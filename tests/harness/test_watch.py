import io
import sys

import pytest

from aifa.harness.running.progress import Watcher

PLAN = "Job stats:\njob count\n--- ---\ntopics_fit 3\ntopics_plot 1\ntotal 4\n"


def feed(watcher, text):
    for line in text.splitlines():
        watcher.read(line)


def test_the_time_left_counts_each_rules_own_pace_and_the_jobs_at_once(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    now = [0.0]
    watcher = Watcher(["topics"], lambda: now[0])
    feed(watcher, PLAN + "    jobid: 1\n    jobid: 2")
    now[0] = 2
    feed(watcher, "Finished jobid: 1 (Rule: topics_plot)\n    jobid: 3")
    now[0] = 10
    feed(watcher, "Finished jobid: 2 (Rule: topics_fit)")
    # Two fits of 10 s are left, on two cores.
    assert watcher.seconds_left() == pytest.approx(10)
    watcher.close()
    assert "2/4 jobs" in screen.getvalue() and "Finished" not in screen.getvalue()
