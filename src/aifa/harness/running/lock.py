"""One run at a time in a results folder, on file systems with and without file locks."""

import errno
import fcntl
import os
import shutil
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from aifa.data.storage import PARTIAL
from aifa.exceptions import InputError

# Lustre without `flock`, and NFS without its lock daemon.
_UNSUPPORTED = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL}
_BEAT_SECONDS, _STALE_SECONDS = 10, 120


def _this_process() -> str:
    return f"{socket.gethostname()}:{os.getpid()}"


def _naming(holder: str) -> str:
    host, _, process = holder.rpartition(":")
    return f" (process {process} on {host})" if host else ""


def _is_abandoned(link: Path) -> bool:
    """A holder on this host is asked directly. One elsewhere shows that it lives by its beat."""
    host, _, process = str(link.readlink()).rpartition(":")
    if time.time() - link.lstat().st_mtime > _STALE_SECONDS and host != socket.gethostname():
        return True
    if host == socket.gethostname():
        try:
            os.kill(int(process), 0)
        except ProcessLookupError:
            return True
        except PermissionError:
            pass
    return False


@contextmanager
def _by_link(link: Path, refusal: str) -> Iterator[None]:
    """Making a symbolic link is atomic even on NFS, and its target can name the holder."""
    with suppress(FileNotFoundError):
        if _is_abandoned(link):
            link.unlink()
    try:
        link.symlink_to(_this_process())
    except FileExistsError as error:
        raise InputError(
            f"{refusal}{_naming(str(link.readlink()))}; if it has ended, delete {link}"
        ) from error
    released = threading.Event()

    def beat() -> None:
        while not released.wait(_BEAT_SECONDS):
            with suppress(OSError):
                os.utime(link, follow_symlinks=False)

    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        released.set()
        link.unlink(missing_ok=True)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Refuses a second run. However the holder ends, the lock does not outlast it for long."""
    (path := folder / "logs/run.lock").parent.mkdir(parents=True, exist_ok=True)
    refusal = f"{folder}: another run is using this folder"
    with path.open("ab", buffering=0) as stream:
        try:
            fcntl.lockf(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError) as error:
            raise InputError(refusal + _naming(path.read_text("utf-8", "replace"))) from error
        except OSError as error:
            if error.errno not in _UNSUPPORTED:
                raise
        else:
            # A full disk must not stop a run here, where the cause would be hard to see.
            with suppress(OSError):
                stream.truncate(0)
                stream.write(_this_process().encode())
            yield
            return
    with _by_link(path.with_suffix(".holder"), refusal):
        yield


def remove_partial_files(folder: Path) -> None:
    """What jobs that were killed left behind. Call this only while holding the lock."""
    for leftover in list(folder.rglob(f"{PARTIAL}*")):
        if leftover.is_dir():
            shutil.rmtree(leftover, ignore_errors=True)
        else:
            leftover.unlink(missing_ok=True)
