"""`./run`, with a Python that only notes what it is asked."""

import os
import subprocess
import sys

import pytest
from helpers import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the CPU build is Linux's matter")
PYTHON = f"""#!/bin/bash
echo "$*" >>calls
if [[ $1 == -c ]]; then
    exec {sys.executable} -c "import sys; sys.version_info = (3, MINOR, 0); $2"
fi
if [[ $2 == venv ]]; then mkdir -p .venv/bin; cp "$0" .venv/bin/python; fi
if [[ $2 == pip ]]; then echo pip speaks; fi
if [[ $2 == pip && $* =~ $REFUSED ]]; then exit 1; fi
"""


@pytest.fixture
def run(tmp_path):
    for name in ("run", "requirements.lock", "pyproject.toml"):
        (tmp_path / name).write_bytes((ROOT / name).read_bytes())
    (tools := tmp_path / "tools").mkdir()

    def call(refused="nothing at all", gpu=False, pythons=None, **variables):
        minors = dict.fromkeys(["python3", "python", "python3.11", "python3.12", "python3.13"], 14)
        programs = {
            k: PYTHON.replace("MINOR", str(v))
            for k, v in (minors | (pythons or {"python3": 12})).items()
        }
        for name, text in (programs | {"nvidia-smi": f"#!/bin/bash\nexit {int(not gpu)}"}).items():
            (tools / name).write_text(text)
            (tools / name).chmod(0o755)
        (tmp_path / "calls").write_text("")
        variables |= {"PATH": f"{tools}:{os.defpath}", "REFUSED": refused}
        done = subprocess.run(
            ["bash", "run"], cwd=tmp_path, env=variables, capture_output=True, text=True
        )
        return done.returncode, done.stderr, (tmp_path / "calls").read_text()

    return call


def test_a_python_that_is_too_new_is_passed_over_or_refused_in_one_line(run):
    status, said, _ = run(pythons={"python3": 14, "python": 10})
    assert status == 2 and said.count("\n") == 1 and "uv python install" in said
    assert "tools/python3.12." in run(pythons={"python3.12": 12})[1]


@pytest.mark.parametrize(
    ("options", "tries", "said"),
    [
        ({}, 1, "CPU build"),
        ({"refused": "1 torch"}, 2, "CPU build"),
        ({"refused": "[+]cpu"}, 2, "2.7 GB"),
        ({"gpu": True}, 0, "driver 580"),
        ({"AIFA_TORCH": "cuda"}, 0, "driver 580"),
    ],
)
def test_the_build_of_torch(run, options, tries, said):
    status, messages, calls = run(**options)
    assert (status, calls.count("+cpu")) == (0, tries) and said in messages.splitlines()[-2]


def test_pips_output_is_kept_in_a_log_and_shown_only_after_a_failure(run, tmp_path):
    status, said, _ = run(refused="requirement")
    assert status == 1 and "pip speaks" in said and ".venv/set-up.log" in said
    assert (
        "pip speaks" not in run()[1] and "pip speaks" in (tmp_path / ".venv/set-up.log").read_text()
    )


def test_a_set_up_is_done_again_if_interrupted_or_for_another_build(run):
    calls = [run(refused="requirement"), run(), run(), run(AIFA_TORCH="cuda"), run()]
    assert [(status, "-m venv" in made) for status, _, made in calls] == [
        (1, True), (0, True), (0, False), (0, True), (0, False),
    ]  # fmt: skip
