"""Jobs as forks of one process that has imported their libraries already.

A short job would otherwise spend most of its time importing. The process that Snakemake starts
only hands over its job and its log, and waits; if it is killed, the fork ends too. The server
imports no step and runs none, so every job starts from the same state.
"""

import importlib
import json
import os
import re
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import NoReturn

_ADDRESS, SERVE = "AIFA_WARM_ADDRESS", "--serve"
# By a pattern of the step's name. A library that is missing here is imported by the job, as usual.
_LIBRARIES = {
    "": ["numpy", "scipy.special", "scipy.sparse", "scipy.optimize", "importlib.metadata"],
    r"(denoising|topics|dispersion|fidelity|ranking|engines)\.(fit|crops|coverage|gibbs)": [
        "numba"
    ],
    r"factors\.fit": ["pyro"],
    r"tabulate|claims|summary|cost": ["pandas"],
    r"plot|margins": ["seaborn"],
}


def _caller() -> str:
    """A cluster's job on this machine has another session, and conda's has another Python."""
    return f"{os.getsid(0)}-{zlib.crc32(os.fsencode(sys.prefix))}"


@contextmanager
def running() -> Iterator[None]:
    """The server ends with this block, or with this process. Without one, jobs start as usual."""
    folder = tempfile.mkdtemp(prefix="aifa-")
    with ExitStack() as stack:
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        with socket.socket(socket.AF_UNIX) as listener, suppress(OSError):
            listener.bind(str(Path(folder, _caller())))
            listener.listen(1024)
            stack.enter_context(_start(listener.fileno()))
            os.environ[_ADDRESS] = folder
        yield


def _start(listener: int) -> "subprocess.Popen[bytes]":
    command = [sys.executable, "-m", "aifa.harness.job", SERVE, str(listener)]
    # The server outlasts a signal to the whole run, so that it can clean up after its forks.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, signal.SIGTERM])
    try:
        return subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[listener])
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def hand_over(words: list[str]) -> int | None:
    """Takes a job's arguments. Returns its exit status, or None if there is no server for it."""
    # Timings are of whole programs.
    if not words or ".speed." in words[0]:
        return None
    with socket.socket(socket.AF_UNIX) as line:
        try:
            line.connect(str(Path(os.environ[_ADDRESS], _caller())))
        except (KeyError, OSError):
            return None
        socket.send_fds(line, [b"."], [1, 2])
        line.sendall(json.dumps([words, str(Path.cwd()), dict(os.environ)]).encode() + b"\n")
        if status := line.recv(1):
            return status[0]
    print("error: the job's process was killed; the system may be out of memory", file=sys.stderr)
    return 1


def _prepare_for(function: str) -> None:
    wanted = (names for pattern, names in _LIBRARIES.items() if re.search(pattern, function))
    for name in (name for names in wanted for name in names if name not in sys.modules):
        # A broken library is the job's to report.
        with suppress(Exception):
            module = importlib.import_module(name)
            if name == "numba":
                # It loads most of itself at the first call of a kernel.
                module.njit(lambda: 0)()


def _as_fork(line: socket.socket, logs: list[int], work: Callable[[], int]) -> NoReturn:
    def end_with_caller() -> None:
        line.recv(1)
        os._exit(1)

    status = 1
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        for stream, log in enumerate(logs, 1):
            os.dup2(log, stream)
        threading.Thread(target=end_with_caller, daemon=True).start()
        status = work()
    except BaseException:
        traceback.print_exc()
    finally:
        with suppress(OSError):
            sys.stdout.flush()
        with suppress(OSError):
            line.sendall(bytes([status]))
        os._exit(status)


def serve(descriptor: int, work: Callable[[list[str]], int]) -> None:
    listener = socket.socket(fileno=descriptor)
    # A fork may end without cleaning up, so its temporary files go in the server's folder.
    folder = tempfile.tempdir = str(Path(listener.getsockname()).parent)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    try:
        while sys.stdin not in select.select([sys.stdin, listener], [], [])[0]:
            with listener.accept()[0] as line, line.makefile(encoding="utf-8") as reader:
                logs = socket.recv_fds(line, 1, 2)[1]
                if (spec := reader.readline()).endswith("\n"):
                    words, place, environment = json.loads(spec)
                    _prepare_for(words[0])
                    if not os.fork():
                        listener.close()
                        os.chdir(place)
                        os.environ.update(environment)
                        _as_fork(line, logs, partial(work, words))
                for log in logs:
                    os.close(log)
    finally:
        # With SIGCHLD ignored, this waits until all forks have ended.
        with suppress(ChildProcessError):
            os.wait()
        shutil.rmtree(folder, ignore_errors=True)
