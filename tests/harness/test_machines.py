"""Machines that are not like this one."""

from importlib import metadata

import pytest
import torch

from aifa import InputError
from aifa.audit import manifest, provenance
from aifa.harness.job import check_device


@pytest.mark.skipif(torch.cuda.is_available(), reason="this GPU works")
def test_a_gpu_that_is_counted_but_cannot_compute_is_refused(monkeypatch):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    with pytest.raises(InputError, match="cannot compute on it"):
        check_device("cuda")


def test_a_checkout_that_is_not_installed_describes_itself(monkeypatch):
    expected, discover = metadata.version("aifa"), metadata.Distribution.discover
    hiding = lambda **query: iter(()) if query.get("name") == "aifa" else discover(**query)  # noqa: E731
    monkeypatch.setattr(metadata.Distribution, "discover", hiding)
    with pytest.raises(metadata.PackageNotFoundError):
        metadata.version("aifa")
    assert provenance.describe_code()["version"] == expected
    assert {"numpy", "llvmlite"} <= manifest.package_versions().keys()
