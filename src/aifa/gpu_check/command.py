"""Runs each GPU path beside its CPU kernel on one core, and writes what it finds as JSON."""

import argparse
import importlib
import json
import multiprocessing
import os
import resource
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from pathlib import Path
from typing import Any

PATHS = ("denoising", "topics", "factors")
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


def check(path: str, device: str, small: bool) -> dict[str, Any]:
    import torch

    found = importlib.import_module(f"aifa.gpu_check.{path}").compare(device, small)
    on_gpu = device != "cpu"
    return {
        "work": found.work,
        "gpu": torch.cuda.get_device_name(device) if on_gpu else None,
        "kernel_seconds": found.kernel_seconds,
        "device_seconds": found.device_seconds,
        "speed_up": found.kernel_seconds / found.device_seconds,
        "host_megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        "device_megabytes": torch.cuda.max_memory_reserved(device) / 2**20 if on_gpu else None,
        "differences": [one._asdict() for one in found.differences],
        "passed": all(one.passed for one in found.differences),
    }


def _check_alone(path: str, device: str, small: bool) -> dict[str, Any]:
    """In a process of its own, so that its peak memory is its own and a crash spares the rest."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        try:
            return pool.submit(check, path, device, small).result()
        except (RuntimeError, AssertionError) as error:
            return {"error": str(error), "passed": False}


def main() -> int:
    parser = argparse.ArgumentParser("python -m aifa.gpu_check", description=__doc__)
    parser.add_argument("--device", default="cuda", help="cuda, cuda:N or cpu")
    parser.add_argument("--output", type=Path, default=Path("gpu-check.json"))
    parser.add_argument("--paths", nargs="+", choices=PATHS, default=PATHS)
    parser.add_argument("--small", action="store_true", help="tiny sizes, not the paper's")
    options = parser.parse_args()
    os.environ.update(dict.fromkeys(_THREADS, "1"))
    versions = {name: version(name) for name in ("numpy", "scipy", "numba", "torch", "pyro-ppl")}
    paths: dict[str, Any] = {}
    for path in options.paths:
        paths[path] = found = _check_alone(path, options.device, options.small)
        detail = found.get("error") or f"{found['speed_up']:.2f} times as fast as one core"
        print(f"{path}: {'passed' if found['passed'] else 'FAILED'}; {detail}", flush=True)
        report = {"device": options.device, "versions": versions, "paths": paths}
        options.output.write_text(json.dumps(report, indent=1, ensure_ascii=False) + "\n", "utf-8")
    return 0 if all(found["passed"] for found in paths.values()) else 1
