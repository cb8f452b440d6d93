import os
import random
import resource
import signal
import time

import psutil
import pytest
from installation import tables_in

from aifa.harness.running.lock import locked

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("long")]

FAILING = """
import numpy as np
from aifa.approximations import AIFA

class Failing(AIFA):
    def gibbs_update(self, rng, log_sizes, counts, observations):
        return log_sizes * (np.nan if observations > 100 else 1)
"""
ENDLESS = """
import time
from pathlib import Path
from aifa.approximations import AIFA

class Endless(AIFA):
    def gibbs_update(self, rng, log_sizes, counts, observations):
        if observations > 100:
            Path("fitting").touch()
            time.sleep(600)
        return log_sizes
"""


def test_killed_runs_on_one_core_end_with_the_tables_of_two_cores(installed, smoke, tmp_path):
    arguments = "denoising", "dispersion", "--cores", 1, "--config", "checkpoint_seconds=0"
    chance = random.Random(0)
    for _ in range(3):
        command = tmp_path, "aifa", "run", "--scale", "smoke", "--verbose", *arguments
        with installed.start(*command, start_new_session=True) as run:
            left = chance.randint(2, 6)
            for line in run.stdout:
                left -= line.startswith("Finished jobid")
                if not left:
                    break
            with pytest.raises(Exception, match="timed out"):
                run.wait(chance.uniform(0, 2))
            os.killpg(run.pid, signal.SIGKILL)
    installed.run(tmp_path, *arguments)
    found = {name: table for name, table in tables_in(tmp_path).items() if name != "claims.csv"}
    assert len(found) > 8 and found.items() <= tables_in(smoke).items()
    assert not list(tmp_path.glob("results/**/.partial-*"))


def test_a_full_disk_leaves_no_output_and_the_next_run_recovers(installed, copy):
    figure = copy / "results/smoke/figures/error_bounds.png"
    expected = figure.read_bytes()
    figure.unlink()

    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(expected) - 1000,) * 2)

    # Without the truncation, checking the config compiles nothing, so the plot fails first.
    plain = "--config", "denoising={approximations: aifa}"
    failed = installed.run(copy, figure.relative_to(copy), *plain, status=1, preexec_fn=little_room)
    assert "File too large" in failed.stdout and not list(figure.parent.glob("*error_*"))
    installed.run(copy, figure.relative_to(copy))
    assert figure.read_bytes() == expected


def test_a_failed_fit_is_named_and_never_averaged_around(installed, copy):
    (copy / "failing.py").write_text(FAILING)
    (copy / "f.yaml").write_text(
        "name: other\ndenoising: {approximations: [aifa, 'failing:Failing']}"
    )
    output = installed.run(copy, "denoising", "--configfile", "f.yaml", status=1).stdout
    assert "trial 1: Failing.gibbs_update gave non-finite" in output
    assert "results/other/logs/denoising/camera/failing-Failing" in output
    assert list(copy.glob("results/other/fits/*/camera/aifa/K8/*.npz"))
    assert not list(copy.glob("results/other/tables/*"))


def test_a_second_run_in_the_same_folder_is_refused_and_the_first_is_named(installed, copy):
    with locked(copy / "results/smoke"):
        refusal = installed.run(copy, status=2).stdout
    assert "another run is using" in refusal and f"process {os.getpid()} on" in refusal


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_a_stopped_run_leaves_no_process_and_no_temporary_file(installed, tmp_path, stop):
    (tmp_path / "endless.py").write_text(ENDLESS)
    (temporary := tmp_path / "tmp").mkdir()
    arguments = "denoising", "--config", "denoising={approximations: ['endless:Endless']}"
    options = {"env": installed.environment | {"TMPDIR": str(temporary)}, "start_new_session": True}
    with installed.start(tmp_path, "aifa", "run", "--scale", "smoke", *arguments, **options) as run:
        while run.poll() is None and not (tmp_path / "fitting").exists():
            time.sleep(0.1)
        family = psutil.Process(run.pid).children(recursive=True)
        # Ctrl-C reaches every process of the terminal, and `kill` only one.
        (os.killpg if stop == signal.SIGINT else os.kill)(run.pid, stop)
        said = run.communicate(timeout=60)[0]
    assert run.returncode == 128 + stop and "resumes" in said and "Traceback" not in said, said
    living = psutil.wait_procs(family, timeout=5)[1]
    assert len(family) > 2 and not [p for p in living if p.status() != psutil.STATUS_ZOMBIE]
    assert not [*temporary.iterdir(), *tmp_path.glob("results/**/.partial-*")]
