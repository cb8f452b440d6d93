"""One run at a time in a results folder. Snakemake's own lock would outlast a killed run."""

import os
import shutil
import socket
from contextlib import suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from aifa.data.storage import PARTIAL
from aifa.exceptions import InputError


def lock(folder: Path) -> BaseFileLock:
    """Refuses a second run. The lock is held until it is released, or until this process ends."""
    (holder := folder / "logs/run.holder").parent.mkdir(parents=True, exist_ok=True)
    path = holder.with_suffix(".lock")
    held: BaseFileLock = FileLock(path, blocking=False, thread_local=False)
    try:
        try:
            held.acquire()
        except Timeout:
            raise
        except OSError:  # NFS without its lock daemon
            held = SoftFileLock(path.with_suffix(".soft"), blocking=False, thread_local=False)
            held.acquire()
    except Timeout as error:
        who = holder.read_text("utf-8", "replace") if holder.is_file() else "unknown"
        advice = f"if it has ended, delete {held.lock_file}"
        raise InputError(f"{folder}: another run is using this folder ({who}); {advice}") from error
    # A full disk must not stop a run here, where the cause would be hard to see.
    with suppress(OSError):
        holder.unlink(missing_ok=True)
        holder.write_text(f"process {os.getpid()} on {socket.gethostname()}", "utf-8")
    return held


def remove_partial_files(folder: Path) -> None:
    """What jobs that were killed left behind. Call this only while holding the lock."""
    for leftover in list(folder.rglob(f"{PARTIAL}*")):
        if leftover.is_dir():
            shutil.rmtree(leftover, ignore_errors=True)
        else:
            leftover.unlink(missing_ok=True)
