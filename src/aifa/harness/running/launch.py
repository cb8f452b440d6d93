"""Snakemake as a child process: its output, and its end when this process is told to stop."""

import signal
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from aifa.harness.running.progress import Watcher

_LAST_LINES = 40


def _signal_descendants(number: int) -> None:
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            process.send_signal(number)


@contextmanager
def _stopping_children(received: list[int]) -> Iterator[None]:
    """The first signal lets Snakemake cancel its jobs, and a second one kills them all."""

    def stop(number: int, frame: object) -> None:
        received.append(number)
        if len(received) > 1:
            _signal_descendants(signal.SIGKILL)
        elif number != signal.SIGINT:
            # Ctrl-C has reached them already. On SIGTERM, Snakemake would let its jobs finish.
            _signal_descendants(signal.SIGINT)

    numbers = [signal.SIGINT, signal.SIGTERM]
    # Under nohup, a closed terminal is no reason to stop.
    numbers += [signal.SIGHUP] * (signal.getsignal(signal.SIGHUP) != signal.SIG_IGN)
    before = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _call(
    command: list[str], environment: dict[str, str], read: Callable[[str], object] | None
) -> tuple[int, bool]:
    """The exit status, and whether a signal caused it. `read` is given the lines of stderr."""
    received: list[int] = []
    stderr = subprocess.PIPE if read else None
    with (
        _stopping_children(received),
        subprocess.Popen(
            command, env=environment, stderr=stderr, text=True, errors="replace"
        ) as snakemake,
    ):
        for line in snakemake.stderr or ():
            if read and not received:
                read(line)
    if received:
        print("The run was stopped. The same command resumes it.", file=sys.stderr)
        return 128 + received[0], True
    return snakemake.returncode, False


def call_openly(command: list[str], environment: dict[str, str]) -> int:
    return _call(command, environment, None)[0]


def call_quietly(
    command: list[str], environment: dict[str, str], experiments: Iterable[str], path: Path
) -> int:
    """Shows progress and failures, and keeps Snakemake's own output in the file `path`."""
    watcher = Watcher(experiments)
    last: deque[str] = deque(maxlen=_LAST_LINES)
    with path.open("wb", buffering=0) as log:

        def read(line: str) -> None:
            # A full disk must not hide the failure that it causes.
            with suppress(OSError):
                log.write(line.encode())
            last.append(line)
            watcher.read(line)

        status, stopped = _call(command, environment, read)
    watcher.close()
    if status and not stopped:
        if not watcher.failures:
            print("".join(last), file=sys.stderr)
        print(f"The run is not complete. Snakemake's whole output is in {path}", file=sys.stderr)
    elif not status and not watcher.saw_jobs:
        print("Nothing to be done.")
    return status
