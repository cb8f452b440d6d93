"""The program behind every rule: `python -m aifa.harness.job`, with its orders on stdin."""

import hashlib
import json
import os
import resource
import sys
import time
from pathlib import Path
from typing import Any

from aifa.exceptions import FitError, InputError
from aifa.harness.running import fork_server

CACHE = Path(".snakemake/aifa")


def limit_threads(threads: int) -> None:
    """Before NumPy is imported. A threaded BLAS would change the order of sums."""
    for name in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{name}_NUM_THREADS"] = "1"
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
    os.environ["NUMBA_NUM_THREADS"] = str(threads)


def check_device(device: str) -> None:
    if device == "cpu":
        return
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


def peak_memory_mb() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 2**20 if sys.platform == "darwin" else peak / 2**10


def run(step: dict[str, Any], files: dict[str, Any]) -> None:
    from aifa.audit import provenance
    from aifa.audit.steps import run_step
    from aifa.data.checkpoints import Checkpoint
    from aifa.data.storage import sha256

    started, folder = time.monotonic(), Path(files["folder"])
    if device := step["settings"].get("device"):
        check_device(device)
    inputs, outputs = files["inputs"] | step.pop("kept", {}), files["outputs"]

    def named(paths: provenance.Paths) -> provenance.Paths:
        return {
            key: provenance.name_in(folder, value)
            if isinstance(value, str)
            else [provenance.name_in(folder, path) for path in value]
            for key, value in paths.items()
        }

    hashes = {path: sha256(Path(path)) for path in provenance.flatten(inputs)}
    checkpoint = Checkpoint(
        folder / "checkpoints" / f"{provenance.flatten(named(outputs))[0]}.npz",
        hashlib.sha256(json.dumps([step, hashes], sort_keys=True).encode()).hexdigest(),
        files["checkpoint_seconds"],
    )

    def record(made: dict[str, str]) -> None:
        cost = {"seconds": round(time.monotonic() - started, 2), "peak_mb": round(peak_memory_mb())}
        entry = {**step, "inputs": named(inputs), "outputs": named(outputs)}
        entry["sha256"] = {provenance.name_in(folder, p): h for p, h in (hashes | made).items()}
        entry["platform"] = provenance.describe_platform()
        provenance.save_record(folder, {**entry, "cost": cost | files["resources"]})

    services = {"checkpoint": checkpoint, "folder": folder}
    run_step(step["function"], step["settings"], inputs, outputs, services, record)
    checkpoint.discard()


def _set_up(threads: int) -> None:
    limit_threads(threads)
    cache = Path(os.environ.get("AIFA_CACHE_DIR") or CACHE).absolute()
    # Matplotlib and ArviZ write here on import, and the user's home may be read-only.
    os.environ.setdefault("MPLCONFIGDIR", str(cache / "matplotlib"))
    os.environ["XDG_CACHE_HOME"] = str(cache)


def _work(step: dict[str, Any], files: dict[str, Any]) -> int:
    from aifa.numerics.kernel_cache import kernel_cache

    _set_up(files["resources"]["threads"])
    try:
        with kernel_cache(CACHE, own_process=True):
            run(step, files)
    except (InputError, FitError, OSError) as error:
        print(f"error: {step['function']}: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0


def main() -> int:
    if sys.argv[1:2] == ["--serve"]:
        _set_up(1)
        fork_server.serve(int(sys.argv[2]), _work)
        return 0
    step, files = (json.loads(line) for line in sys.stdin.read().split("\n")[:2])
    status = fork_server.hand_over(step, files)
    return _work(step, files) if status is None else status


if __name__ == "__main__":
    sys.exit(main())
