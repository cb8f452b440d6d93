"""One run at a time in a results folder, on file systems with and without file locks."""

import errno
import fcntl
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from aifa.exceptions import InputError

# Lustre without `flock`, and NFS without its lock daemon.
_UNSUPPORTED = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL}
_BEAT_SECONDS, _STALE_SECONDS = 10, 120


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
        link.symlink_to(f"{socket.gethostname()}:{os.getpid()}")
    except FileExistsError as error:
        raise InputError(
            f"{refusal} ({link.readlink()}); if it has ended, delete {link}"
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
    with path.open("a") as stream:
        try:
            fcntl.lockf(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError) as error:
            raise InputError(refusal) from error
        except OSError as error:
            if error.errno not in _UNSUPPORTED:
                raise
        else:
            yield
            return
    with _by_link(path.with_suffix(".holder"), refusal):
        yield
