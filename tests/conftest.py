import os
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from aifa.harness.job import limit_threads
from aifa.numerics.kernel_cache import kernel_cache

ROOT = Path(__file__).parents[1]

# Before NumPy and Numba load. Tests and the programs they start share one cache of kernels.
limit_threads(2)
os.environ.setdefault("AIFA_CACHE_DIR", str(ROOT / ".pytest_cache" / "aifa"))
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
_resources = ExitStack()
_exchange_kernels = _resources.enter_context(kernel_cache(ROOT))

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="Leave out the tests marked `slow`.")


def pytest_collection_modifyitems(config, items):
    if config.getoption("quick"):
        slow = [item for item in items if item.get_closest_marker("slow")]
        config.hook.pytest_deselected(items=slow)
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


@pytest.fixture(autouse=True)
def _shared_kernels(request):
    """What one worker has compiled, the other need not."""
    is_slow = request.node.get_closest_marker("slow")
    if is_slow:
        _exchange_kernels()
    yield
    if is_slow:
        _exchange_kernels()


def pytest_unconfigure():
    _resources.close()


@pytest.fixture
def rng():
    import numpy as np

    return np.random.default_rng(1)


@pytest.fixture
def aifa(monkeypatch, capsys, caplog, tmp_path):
    """Calls the command in this process, in an empty folder."""
    from helpers import Outcome

    from aifa.cli.main import main
    from aifa.notices import notices

    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr("sys.argv", ["aifa", *map(str, arguments)])
        monkeypatch.setattr(notices, "handlers", [])
        status = 0
        try:
            main()
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return call
