"""The GPU that a job runs on. Nothing here imports torch for a job on the CPU."""

import fcntl
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from aifa.exceptions import InputError
from aifa.harness.locations import CACHE


def check_device(device: str) -> None:
    import torch

    found = torch.cuda.device_count()
    if int(device.partition(":")[2] or 0) >= found:
        raise InputError(
            f"device: {device} was asked for, but torch {torch.__version__} sees {found} GPUs; "
            "use a CUDA build of torch on a machine with a GPU, or `device: cpu`"
        )
    # A driver that is too old, or a card that this build has no code for, is still counted.
    try:
        (torch.ones(2, 2, device=device) @ torch.ones(2, device=device)).sum().item()
    except (RuntimeError, AssertionError) as error:
        raise InputError(
            f"device: {device} is there, but torch {torch.__version__} (CUDA {torch.version.cuda}) "
            f"cannot compute on it: {str(error).splitlines()[0]}"
        ) from error


def probe(device: str) -> int:
    """Gives the usable GPUs. The check runs in a process that ends, and so frees the card."""
    done = subprocess.run([sys.executable, "-m", __name__, device], capture_output=True, text=True)
    if done.returncode:
        raise InputError((done.stderr.splitlines() or [f"device: {device} crashed torch"])[-1])
    return int(done.stdout)


def _usable_gpus(device: str) -> int:
    """How many jobs can have a GPU to themselves on this machine."""
    import torch

    return max(torch.cuda.device_count(), 1) if device == "cuda" else 1


def _free_gpu(count: int, held: ExitStack) -> int:
    """The first GPU that no other job of this folder holds. Where none is free, GPU 0."""
    CACHE.mkdir(parents=True, exist_ok=True)
    for number in range(count):
        lock = held.enter_context((CACHE / f"gpu-{socket.gethostname()}-{number}.lock").open("a"))
        with suppress(OSError):
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return number
    return 0


@contextmanager
def using_device(device: str | None) -> Iterator[dict[str, str]]:
    """Makes `cuda` mean a GPU that this job has to itself. Gives that GPU's model."""
    if device in (None, "cpu"):
        yield {}
        return
    import torch

    with ExitStack() as held:
        if (count := _usable_gpus(device)) > 1:
            torch.cuda.set_device(_free_gpu(count, held))
        check_device(device)
        yield {"gpu": torch.cuda.get_device_name(device)}


if __name__ == "__main__":
    try:
        check_device(sys.argv[1])
    except InputError as refusal:
        sys.exit(str(refusal))
    print(_usable_gpus(sys.argv[1]))
