"""The program behind every rule: `python -m aifa.harness.job`, with a `JobSpec` on stdin."""

import hashlib
import json
import os
import resource
import signal
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict

from aifa.exceptions import FitError, InputError
from aifa.harness.locations import CACHE
from aifa.harness.running import fork_server
from aifa.harness.running.devices import using_device

if TYPE_CHECKING:
    from aifa.audit.provenance import Call, Files, History, Record, Step


class JobSpec(TypedDict):
    call: "Call"
    inputs: "Files"
    outputs: "Files"
    fingerprint: str  # as planned
    timings: list[str]
    folder: str
    checkpoint_seconds: float
    threads: int
    mem_mb: int
    runtime: int


def limit_threads(threads: int) -> None:
    """Before NumPy is imported. A threaded BLAS would change the order of sums."""
    for name in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{name}_NUM_THREADS"] = "1"
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
    os.environ["NUMBA_NUM_THREADS"] = str(threads)


def peak_memory_mb() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 2**20 if sys.platform == "darwin" else peak / 2**10


def _cpu_seconds() -> float:
    """Of this process and of the children that it has waited for."""
    return sum(os.times()[:4])


def _check_inputs(spec: JobSpec, step: "Step", hashes: dict[str, str]) -> None:
    """Flags such as --touch and --allowed-rules can make Snakemake pass over an outdated input."""
    from aifa.audit import provenance

    def as_made(name: str) -> str:
        record = provenance.require_record(Path(spec["folder"]), name, hashes[name])
        return record.get("fingerprint", "")

    if provenance.fingerprint(step, as_made) != spec["fingerprint"]:
        raise InputError(
            "its inputs were made with other settings or code than this run's; a plain run makes "
            "them again"
        )


def run(spec: JobSpec, gpu: dict[str, str]) -> None:
    from aifa.audit import environment, provenance
    from aifa.audit.steps import run_step
    from aifa.data.checkpoints import Checkpoint
    from aifa.data.storage import sha256

    started, used, folder = time.monotonic(), _cpu_seconds(), Path(spec["folder"])

    def name(path: str) -> str:
        return provenance.name_in(folder, path)

    inputs, outputs = (provenance.map_files(spec[side], name) for side in ("inputs", "outputs"))
    step: Step = {**spec["call"], "inputs": inputs, "outputs": outputs}
    hashes = {name(path): sha256(Path(path)) for path in provenance.flatten(spec["inputs"])}
    _check_inputs(spec, step, hashes)
    checkpoint = Checkpoint(
        folder / "checkpoints" / f"{provenance.first_output(step)}.npz",
        hashlib.sha256(json.dumps([step, hashes], sort_keys=True).encode()).hexdigest(),
        spec["checkpoint_seconds"],
    )
    told: list[History] = []

    def history() -> "History":
        records = provenance.lineage(folder, hashes)
        told.append(provenance.history_of(records, environment.describe_release()))
        return told[0]

    def save_record(made: dict[str, str]) -> None:
        record: Record = {
            **step,
            "fingerprint": spec["fingerprint"],
            "sha256": hashes | {name(path): value for path, value in made.items()},
            "timings": provenance.flatten({key: outputs[key] for key in spec["timings"]}),
            "platform": environment.describe_platform() | gpu,
            "cost": {
                "seconds": round(time.monotonic() - started, 2),
                "cpu_seconds": round(_cpu_seconds() - used, 2),
                "peak_mb": round(peak_memory_mb()),
                "threads": spec["threads"],
                "mem_mb": spec["mem_mb"],
                "runtime": spec["runtime"],
            },
        }
        if told:
            record["release"] = told[0].release
        provenance.save_record(folder, record)

    services = {"checkpoint": lambda: checkpoint, "folder": lambda: folder, "history": history}
    run_step(spec["call"], spec["inputs"], spec["outputs"], services, save_record)
    checkpoint.discard()


def _set_up(threads: int) -> None:
    limit_threads(threads)
    cache = Path(os.environ.get("AIFA_CACHE_DIR") or CACHE).absolute()
    # Matplotlib and ArviZ write here on import, and the user's home may be read-only.
    os.environ.setdefault("MPLCONFIGDIR", str(cache / "matplotlib"))
    os.environ["XDG_CACHE_HOME"] = str(cache)


def _work(text: str) -> int:
    from aifa.numerics.kernel_cache import kernel_cache

    spec: JobSpec = json.loads(text)
    _set_up(spec["threads"])
    try:
        with (
            kernel_cache(CACHE, own_process=True),
            using_device(spec["call"]["settings"].get("device")) as gpu,
        ):
            run(spec, gpu)
    except (InputError, FitError, OSError) as error:
        print(f"error: {spec['call']['function']}: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0


def main() -> int:
    if sys.argv[1:2] == ["--serve"]:
        _set_up(1)
        fork_server.serve(int(sys.argv[2]), _work)
        return 0
    # A job that is cancelled removes its temporary files, as one that is interrupted does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        text = sys.stdin.readline()
        status = fork_server.hand_over(text)
        return _work(text) if status is None else status
    except KeyboardInterrupt:
        print("error: the job was interrupted, or reached its time limit", file=sys.stderr)
        return 130


if __name__ == "__main__":
    sys.exit(main())
