import errno
import fcntl
import os

import pytest

from aifa import InputError
from aifa.harness.lock import lock


@pytest.mark.filterwarnings("ignore:.*flock")
@pytest.mark.parametrize("failure", [None, errno.ENOSYS, errno.ENOLCK])
def test_a_second_run_is_refused_with_and_without_file_locks(monkeypatch, tmp_path, failure):
    def unsupported(*arguments):
        raise OSError(failure, os.strerror(failure))

    if failure:
        monkeypatch.setattr(fcntl, "flock", unsupported)
    for _ in range(2):
        held = lock(tmp_path)
        with pytest.raises(InputError, match=f"another run.*process {os.getpid()}"):
            lock(tmp_path)
        held.release()
