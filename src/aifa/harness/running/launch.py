"""Snakemake as a child process, which ends with all its jobs when this one is told to stop."""

import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil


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


def call(command: list[str], environment: dict[str, str]) -> int:
    received: list[int] = []
    with _stopping_children(received):
        status = subprocess.call(command, env=environment)
    if received:
        print("The run was stopped. The same command resumes it.", file=sys.stderr)
        raise SystemExit(128 + received[0])
    return status
