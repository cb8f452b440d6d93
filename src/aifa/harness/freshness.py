"""Whether the files on disk are what today's plan would make, by their own provenance records.

Time stamps and Snakemake's metadata have no say, since neither survives a copy of the folder.
"""

import json
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from aifa.audit.manifest import read_manifest, records_in
from aifa.audit.provenance import differing_keys, flatten, read_record, record_path, save_record
from aifa.data.storage import PARTIAL, replacing, sha256, write_json
from aifa.exceptions import InputError
from aifa.harness.graph import Job

MISSING, FOLLOWS = "is missing", "is made from a file that is out of date"


def restore_records(folder: Path) -> None:
    """A published folder has its provenance in the manifest alone."""
    if (folder / "provenance").exists():
        return
    # If this fails, the files have no records and are made again.
    with suppress(InputError, LookupError, OSError):
        manifest = read_manifest(folder)
        if "code_digest" not in manifest:  # an earlier release's, which says too little
            return
        with tempfile.TemporaryDirectory(prefix=PARTIAL, dir=folder) as staging:
            for record in records_in(manifest):
                save_record(Path(staging), record)
            Path(staging, "provenance").rename(folder / "provenance")


class Hashes:
    """The sha256 of files, kept between runs for as long as a file is not touched."""

    def __init__(self, path: Path) -> None:
        self._path, self._changed = path, False
        self._known: dict[str, list[str]] = {}
        with suppress(OSError, ValueError):
            self._known = json.loads(path.read_text(encoding="utf-8"))

    def of(self, path: str) -> str | None:
        """None if there is no such file."""
        try:
            status = Path(path).stat()
        except OSError:
            return None
        # A program can set a file's time of modification back, but not its time of change.
        stamp = f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
        if self._known.get(path, [""])[0] != stamp or Path(path).is_dir():
            self._known[path], self._changed = [stamp, sha256(Path(path))], True
        return self._known[path][1]

    def save(self) -> None:
        if self._changed:
            with suppress(OSError), replacing(self._path) as temporary:
                write_json(temporary, self._known)


class Freshness:
    """With `absent_is_fine`, a file that is not there is judged by its record alone."""

    def __init__(self, hashes: Hashes, absent_is_fine: bool = False) -> None:
        self._hashes, self._absent_is_fine = hashes, absent_is_fine
        self._causes: dict[Job, str] = {}

    def accept(self, job: Job) -> None:
        """Take its files as current, whatever those behind them lack."""
        self._causes[job] = ""

    def why_stale(self, job: Job) -> str:
        """Why the job must run, as the end of a sentence about its output. Empty if it need not."""
        if job not in self._causes:
            follows = any(map(self.why_stale, job.upstream))
            self._causes[job] = FOLLOWS if follows else self._own_cause(job)
        return self._causes[job]

    def first_cause(self, jobs: Iterable[Job]) -> str:
        """A sentence on the first of the jobs that must run. Empty if none must."""
        stale = filter(self.why_stale, jobs)
        return next((f"{flatten(job.outputs)[0]} {self.why_stale(job)}" for job in stale), "")

    def _own_cause(self, job: Job) -> str:
        graph, outputs, step = job.graph, flatten(job.outputs), job.step
        if not self._absent_is_fine and not all(Path(path).exists() for path in outputs):
            return MISSING
        folder, names = Path(graph.folder), flatten(step["outputs"])
        record = read_record(folder, names[0])
        if not record or not all(record_path(folder, name).exists() for name in names):
            return "has no provenance record"
        if record["code"] != step["code"]:
            return "was made by other code"
        if keys := differing_keys(record["settings"], step["settings"]):
            return f"was made with other settings ({', '.join(keys[:4])})"
        if record.get("fingerprint") != job.fingerprint:
            return "was made from other inputs"
        for path in (*outputs, *flatten(job.inputs)):
            found = self._hashes.of(path)
            # A download may be deleted once it has been read.
            excused = found is None and (self._absent_is_fine or graph.maker_of(path))
            if not excused and found != record["sha256"].get(graph.name_of(path)):
                changed = "was changed after it was made"
                return changed if path in outputs else f"was made from another version of {path}"
        return ""
