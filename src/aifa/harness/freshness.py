"""Whether the files on disk are what today's plan would make, by their own provenance records.

Time stamps and Snakemake's metadata have no say, since neither survives a copy of the folder.
"""

import json
from contextlib import suppress
from pathlib import Path

from aifa.audit.provenance import differing_keys, flatten, read_record, record_path
from aifa.data.storage import replacing, sha256, write_json
from aifa.harness.graph import Job

MISSING, FOLLOWS = "is missing", "is made from a file that is out of date"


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
    def __init__(self, hashes: Hashes) -> None:
        self._hashes = hashes
        self._causes: dict[Job, str] = {}

    def why_stale(self, job: Job) -> str:
        """Why the job must run, as the end of a sentence about its output. Empty if it need not."""
        if job not in self._causes:
            follows = any(map(self.why_stale, job.upstream))
            self._causes[job] = FOLLOWS if follows else self._own_cause(job)
        return self._causes[job]

    def _own_cause(self, job: Job) -> str:
        graph, outputs, step = job.graph, flatten(job.outputs), job.step
        if not all(Path(path).exists() for path in outputs):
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
        for path in outputs:
            if self._hashes.of(path) != record["sha256"].get(graph.name_of(path)):
                return "was changed after it was made"
        for path in flatten(job.inputs):
            found = self._hashes.of(path)
            # A download may be deleted once it has been read.
            deleted = found is None and graph.maker_of(path)
            if not deleted and found != record["sha256"].get(graph.name_of(path)):
                return f"was made from another version of {path}"
        return ""
