"""Machines that are not like this one."""

from importlib import metadata

import pytest
import torch

from aifa import InputError
from aifa.harness import environment
from aifa.harness.running import devices


@pytest.mark.skipif(torch.cuda.is_available(), reason="this GPU works")
def test_a_gpu_that_is_counted_but_cannot_compute_is_refused(monkeypatch):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    with pytest.raises(InputError, match="cannot compute on it"):
        devices.check_device("cuda")


def test_a_checkout_that_is_not_installed_describes_itself(monkeypatch):
    expected, discover = metadata.version("aifa"), metadata.Distribution.discover
    hiding = lambda **query: iter(()) if query.get("name") == "aifa" else discover(**query)  # noqa: E731
    monkeypatch.setattr(metadata.Distribution, "discover", hiding)
    with pytest.raises(metadata.PackageNotFoundError):
        metadata.version("aifa")
    assert environment.describe_release()["version"] == expected
    assert {"numpy", "llvmlite"} <= environment.package_versions().keys()


def test_jobs_side_by_side_take_different_gpus_and_record_the_model(monkeypatch, tmp_path):
    chosen = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(devices, "check_device", lambda device: None)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 3)
    monkeypatch.setattr(torch.cuda, "set_device", chosen.append)
    monkeypatch.setattr(torch.cuda, "get_device_name", lambda device: "A model")
    with devices.using_device("cuda") as platform:
        for _ in range(2):
            with devices.using_device("cuda"), devices.using_device("cuda"):
                pass
    assert chosen == [0, 1, 2, 1, 2] and platform == {"gpu": "A model"}
    assert devices._usable_gpus("cuda:1") == 1


def test_generations_of_one_processor_are_different_platforms():
    cpuinfo = "cpu family\t: {}\nmodel\t\t: 17\nmodel name\t: AMD EPYC\nflags\t\t: fpu fma avx2\n"
    assert environment.describe_processor(cpuinfo.format(25)) == "AMD EPYC (25/17) avx2 fma"
    assert environment.describe_processor(cpuinfo.format(26)) != environment.describe_processor(
        cpuinfo.format(25)
    )


@pytest.mark.slow
def test_the_probe_leaves_no_cuda_context_in_its_caller(monkeypatch):
    monkeypatch.setattr(devices, "check_device", lambda device: pytest.fail("in this process"))
    with pytest.raises(InputError, match=r"cuda:99 was asked for, but torch .* sees"):
        devices.probe("cuda:99")
