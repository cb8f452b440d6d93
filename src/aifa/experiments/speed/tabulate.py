"""The timings of this run's settings, under the names that the report reads."""

from pathlib import Path

import pandas as pd

from aifa.data.storage import read_table
from aifa.experiments.speed.timing import Row
from aifa.harness.manifest import experiments_in, read_manifest


def tabulate(timings: list[Path]) -> dict[str, pd.DataFrame]:
    return {path.name.partition(".")[0]: read_table(path) for path in timings}


def keep(published: Path, manifest: Path) -> dict[str, pd.DataFrame]:
    """A part that is not timed again. It names the commit that did time it."""
    table = read_table(published)
    commit = experiments_in(read_manifest(manifest.parent))["speed"]["commit"] or "unknown"
    commits = table.get("timed_by", f"commit {commit[:7]}")
    return {"table": table.reindex(columns=Row._fields).assign(timed_by=commits)}
