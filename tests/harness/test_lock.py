import errno
import os
import socket
import subprocess
import sys
import time

import pytest

from aifa import InputError
from aifa.harness.running import lock


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK])
def holder(request, monkeypatch, tmp_path):
    """The link that stands in for the lock, on a file system that has none."""

    def unsupported(*arguments):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(lock.fcntl, "lockf", unsupported)
    (tmp_path / "logs").mkdir()
    return tmp_path / "logs/run.holder"


def test_a_run_starts_and_refuses_a_second(holder, tmp_path):
    for _ in range(2):
        with (
            lock.locked(tmp_path),
            pytest.raises(InputError, match="another run"),
            lock.locked(tmp_path),
        ):
            pass
    assert not holder.is_symlink()


def test_a_holder_that_was_killed_here_is_replaced_at_once(holder, tmp_path):
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        holder.symlink_to(f"{socket.gethostname()}:{ended.pid}")
    with lock.locked(tmp_path):
        assert str(holder.readlink()).endswith(f":{os.getpid()}")


def test_a_holder_elsewhere_counts_while_it_beats(holder, tmp_path, monkeypatch):
    holder.symlink_to("elsewhere:1")
    with pytest.raises(InputError, match="process 1 on elsewhere"), lock.locked(tmp_path):
        pass
    os.utime(holder, (0, 0), follow_symlinks=False)
    monkeypatch.setattr(lock, "_BEAT_SECONDS", 0.01)
    with lock.locked(tmp_path):
        os.utime(holder, (0, 0), follow_symlinks=False)
        deadline = time.monotonic() + 10
        while not holder.lstat().st_mtime and time.monotonic() < deadline:
            time.sleep(0.01)
        assert holder.lstat().st_mtime
