import os
import random
import resource
import shutil
import signal
import time

import psutil
import pytest
from installation import tables_in

from aifa import InputError
from aifa.harness.lock import lock
from aifa.harness.publishing import publish, take

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("toy")]

ODD = """
import time
from pathlib import Path
import numpy as np
from aifa.approximations import AIFA

class Failing(AIFA):
    def draw(self, rng):
        return np.nan

class Endless(AIFA):
    def draw(self, rng):
        Path("fitting").touch()
        time.sleep(600)
"""


@pytest.mark.xdist_group("smoke")
def test_killed_runs_on_one_core_end_with_the_tables_of_two_cores(installed, smoke, tmp_path):
    arguments = "denoising_tabulate", "dispersion_tabulate", "--cores", 1
    arguments += "--config", "checkpoint_seconds=0"
    chance = random.Random(0)
    for _ in range(3):
        command = installed.command(*arguments, "--verbose")
        with installed.start(tmp_path, *command, start_new_session=True) as run:
            left = chance.randint(2, 6)
            for line in run.stdout:
                left -= line.startswith("Finished jobid")
                if not left:
                    break
            with pytest.raises(Exception, match="timed out"):
                run.wait(chance.uniform(0, 2))
            os.killpg(run.pid, signal.SIGKILL)
    installed.run(tmp_path, *arguments)
    assert (
        len(tables_in(tmp_path)) == 20 and tables_in(tmp_path).items() <= tables_in(smoke).items()
    )
    assert not list(tmp_path.glob("results/**/.partial-*"))


def test_a_full_disk_leaves_no_output_and_the_next_run_recovers(toys, toy):
    figure = toy / "results/toy/figures/claims_margins.png"
    expected = figure.read_bytes()
    figure.unlink()

    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(expected) - 1000,) * 2)

    assert "File too large" in toys.run(toy, status=1, preexec_fn=little_room)
    assert not list(figure.parent.glob("*margins*"))
    toys.run(toy)
    assert figure.read_bytes() == expected


def test_a_failed_fit_is_named_and_never_averaged_around(toys, toy):
    (toy / "odd.py").write_text(ODD)
    given = "--config", "name=other", "factors={approximations: [aifa, 'odd:Failing']}"
    output = toys.run(toy, "factors", *given, status=1)
    assert "trial 1: headline is not finite" in output and output.count("\n") < 10
    assert "results/other/logs/factors/odd-Failing" in output
    assert list(toy.glob("results/other/fits/*/aifa/*.npz"))
    assert not list(toy.glob("results/other/tables/*"))


def test_a_second_run_in_the_same_folder_is_refused_and_the_first_is_named(toys, toy):
    with lock(toy / "results/toy"):
        refusal = toys.run(toy, "--config", "seed=2", status=2)
    assert "another run is using" in refusal and f"process {os.getpid()} on" in refusal


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_a_stopped_run_leaves_no_process_and_no_temporary_file(toys, toy, tmp_path_factory, stop):
    (toy / "odd.py").write_text(ODD)
    temporary = tmp_path_factory.mktemp("t")
    command = toys.command("factors", "--config", "factors={approximations: ['odd:Endless']}")
    options = {"env": toys.environment | {"TMPDIR": str(temporary)}, "start_new_session": True}
    with toys.start(toy, *command, **options) as run:
        while run.poll() is None and not (toy / "fitting").exists():
            time.sleep(0.1)
        family = psutil.Process(run.pid).children(recursive=True)
        # Ctrl-C reaches every process of the terminal, and `kill` only one.
        (os.killpg if stop == signal.SIGINT else os.kill)(run.pid, stop)
        said = run.communicate(timeout=60)[0]
    assert run.returncode == 128 + stop and "resumes" in said and "Traceback" not in said, said
    living = psutil.wait_procs(family, timeout=5)[1]
    assert len(family) > 2 and not [p for p in living if p.status() != psutil.STATUS_ZOMBIE]
    assert not [*temporary.iterdir(), *toy.glob("results/**/.partial-*")]


def test_publishing_never_replaces_a_working_folder_or_drops_an_experiment(toy, tmp_path):
    run, other = toy / "results/toy", shutil.copytree(toy / "results/toy", tmp_path / "other")
    with pytest.raises(InputError, match="holds other work"):
        publish(run / "manifest.json", other, [])
    publish(run / "manifest.json", tmp_path / "shown", [])
    text = (other / "manifest.json").read_text()
    (other / "manifest.json").write_text(
        text.replace('\n  "factors": {\n   "version"', '\n  "error": {\n   "version"')
    )
    with pytest.raises(InputError, match="would lose factors"):
        publish(other / "manifest.json", tmp_path / "shown", [])


def test_an_edited_table_is_neither_published_nor_taken(toy, tmp_path):
    run, name = toy / "results/toy", "tables/factors_scores.csv"
    (run / name).write_text("edited")
    with pytest.raises(InputError, match="is not its manifest's"):
        publish(run / "manifest.json", tmp_path / "shown", [])
    assert not [path for path in tmp_path.glob("shown/**/*") if path.is_file()]
    with pytest.raises(InputError, match="is not its manifest's"):
        take([], [tmp_path / "copy.csv"], run, [name], ["factors"])
