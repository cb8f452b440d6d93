"""`aifa-job`, the program behind every rule. It calls one function on files and settings."""

import argparse
import json
import os
import re
import resource
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from aifa.exceptions import FitError, InputError
from aifa.harness.locations import CACHE
from aifa.harness.running import fork_server
from aifa.harness.running.interpreter import enter_conda_environment

if TYPE_CHECKING:
    from aifa.harness.provenance import Call, Files


def _parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser("aifa-job", description=__doc__)
    parser.add_argument("function", metavar="MODULE:FUNCTION")
    for flag in ("in", "in-list", "out", "out-list"):
        parser.add_argument(
            f"--{flag}", action="append", nargs="+", default=[], metavar="NAME PATH"
        )
    parser.add_argument("--set", nargs="*", default=[], metavar="NAME=VALUE")
    parser.add_argument("--uses", nargs="*", default=[], help="modules that it loads by name")
    parser.add_argument("--sha256", nargs="*", default=[], help="of the inputs from outside")
    parser.add_argument("--record", help="where to record what made the outputs")
    for flag, default in (("threads", 1), ("mem-mb", 0), ("runtime", 0)):
        parser.add_argument(f"--{flag}", type=int, default=default)
    parser.add_argument("--checkpoint-seconds", type=float, default=60)
    return parser.parse_args(words)


def decode(text: str) -> object:
    """A setting is JSON, or else plain text."""
    with suppress(ValueError):
        return json.loads(text)
    return text


def limit_threads(threads: int) -> None:
    """Before NumPy is imported. A threaded BLAS would change the order of sums."""
    for name in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{name}_NUM_THREADS"] = "1"
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
    os.environ["NUMBA_NUM_THREADS"] = str(threads)


def _check_inputs(folder: str, call: "Call", paths: list[str]) -> dict[str, str]:
    """Gives their hashes. A fit or a raw file that is not the planned one stops the job."""
    from aifa.harness import memo, provenance

    expected, hashes = iter(call.expected), {}
    for path in paths:
        provenance.bring_date_back(Path(path))
        name = provenance.name_in(folder, path)
        if name.startswith(provenance.EXTERNAL):
            hashes[name] = memo.hash_of(Path(path))
            if (wanted := next(expected, "")) not in ("", hashes[name]):
                raise InputError(f"{path}: its sha256 is {hashes[name]}, and must be {wanted}")
        else:
            hashes[name] = provenance.sha256(Path(path))
            record = provenance.read_record(Path(folder, f"provenance/{name}.json"))
            if record and record["sha256"].get(name) != hashes[name]:
                raise provenance.changed(Path(path))
    return hashes


def _run_recorded(
    options: argparse.Namespace, call: "Call", inputs: "Files", outputs: "Files"
) -> None:
    from aifa.data.checkpoints import Checkpoint
    from aifa.data.storage import replacing, sha256, write_json
    from aifa.harness import environment, memo, provenance
    from aifa.harness.running.devices import using_device
    from aifa.harness.steps import run_step

    started, used = time.monotonic(), sum(os.times()[:4])
    folder = re.sub(r"(.*results/[^/]+)/provenance/.*", r"\1", options.record)
    read, made = (
        provenance.map_files(files, lambda path: provenance.name_in(folder, path))
        for files in (inputs, outputs)
    )
    key, first = call.key(read), provenance.flatten(made)[0]
    if first != provenance.with_key(provenance.without_key(first), key):
        raise InputError(
            f"the key in {first} is not that of this code, these settings and these inputs. Change "
            "settings in the config and not in a rule, and start again after editing code"
        )
    hashes = _check_inputs(folder, call, provenance.flatten(inputs))
    memo.save()
    saved = Path(folder, "checkpoints", f"{first}.npz")
    checkpoint = Checkpoint(saved, " ".join([key, *hashes.values()]), options.checkpoint_seconds)
    with using_device(call.settings.get("device")) as gpu:
        run_step(call, inputs, outputs, checkpoint=checkpoint, folder=Path(folder))
    module, peak = (
        call.function.partition(":")[0],
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
    )
    record: provenance.Record = {
        "step": {
            "function": call.function.removeprefix("aifa.experiments.").removeprefix(
                "aifa.harness."
            ),
            "module": module,
            "uses": call.uses,
            "code": call.code,
            "settings": call.settings,
            "inputs": read,
            "outputs": made,
        },
        "key": key,
        "sha256": hashes | {name: sha256(Path(folder, name)) for name in provenance.flatten(made)},
        "platform": environment.describe_platform() | gpu,
        "cost": {
            "seconds": round(time.monotonic() - started, 2),
            "cpu_seconds": round(sum(os.times()[:4]) - used, 2),
            "peak_mb": round(peak / (2**20 if sys.platform == "darwin" else 2**10)),
            "threads": options.threads,
            "mem_mb": options.mem_mb,
            "runtime": options.runtime,
        },
    }
    with replacing(Path(options.record)) as temporary:
        write_json(temporary, record)
    checkpoint.discard()


def _set_up(threads: int) -> None:
    limit_threads(threads)
    cache = Path(os.environ.get("AIFA_CACHE_DIR") or CACHE).absolute()
    # Matplotlib and ArviZ write here on import, and the user's home may be read-only.
    os.environ.setdefault("MPLCONFIGDIR", str(cache / "matplotlib"))
    os.environ["XDG_CACHE_HOME"] = str(cache)


def _work(words: list[str]) -> int:
    _set_up((options := _parse(words)).threads)
    from aifa.harness.provenance import Call, in_order
    from aifa.harness.steps import run_step
    from aifa.numerics.kernel_cache import kernel_cache

    def files(side: str) -> "Files":
        single = {name: paths[0] for name, *paths in getattr(options, side)}
        return single | {name: paths for name, *paths in getattr(options, f"{side}_list")}

    # A user's own module may sit in the working folder.
    sys.path.append(str(Path.cwd()))
    settings = {name: decode(text) for name, _, text in (s.partition("=") for s in options.set)}
    call = Call(options.function, settings, options.uses, options.sha256)
    try:
        with kernel_cache(CACHE, own_process=True):
            if options.record:
                _run_recorded(options, call, in_order(files("in")), files("out"))
            else:
                run_step(call, files("in"), files("out"))
    except (InputError, FitError, OSError) as error:
        print(f"error: {options.function}: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0


def main() -> int:
    if sys.argv[1:2] == [fork_server.SERVE]:
        _set_up(1)
        fork_server.serve(int(sys.argv[2]), _work)
        return 0
    enter_conda_environment()
    # A job that is cancelled removes its temporary files, as one that is interrupted does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        status = fork_server.hand_over(sys.argv[1:])
        return _work(sys.argv[1:]) if status is None else status
    except KeyboardInterrupt:
        print("error: the job was interrupted, or reached its time limit", file=sys.stderr)
        return 130


if __name__ == "__main__":
    sys.exit(main())
