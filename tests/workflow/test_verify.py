import json
import shutil
import subprocess

import pytest
import yaml
from forgery import forge
from helpers import ROOT

from aifa.audit.provenance import describe_processor
from aifa.data.storage import read_arrays, write_arrays

pytestmark = pytest.mark.xdist_group("workflow")
FIT = "fits/denoising/camera/aifa/K8/trials-1-2.npz"


@pytest.fixture
def moved(smoke, tmp_path):
    return shutil.copytree(smoke / "results/smoke", tmp_path / "moved elsewhere")


def only_this_fit(manifest):
    manifest["steps"] = [step for step in manifest["steps"] if step["outputs"].get("fits") == FIT]


def test_a_moved_folder_verifies_and_every_fit_repeats(aifa, moved):
    notes = aifa("verify", moved, "--rerun", 1000, "--json").json()["notes"]
    assert sum("compared exactly" in note for note in notes) == len(
        list(moved.glob("fits/**/*.npz"))
    )


def test_the_manifest(moved, smoke):
    manifest = json.loads(text := (moved / "manifest.json").read_text())
    made = {
        path.relative_to(moved).as_posix()
        for kind in ("data", "fits", "tables", "figures")
        for path in moved.glob(f"{kind}/**/*.*")
        if path.is_file()
    }
    assert made <= manifest["files"].keys() | manifest["timings"]["files"].keys()
    assert FIT in manifest["files"] and "camera.png" in manifest["inputs"]
    assert {"numpy", "torch", "snakemake"} <= manifest["packages"].keys()
    assert str(smoke.parents[1]) not in text


def test_changed_and_missing_files_are_named(aifa, moved):
    (moved / "figures/topics_words.png").write_text("")
    (moved / FIT).unlink()
    outcome = aifa("verify", moved)
    assert outcome.status == 1
    assert (
        "figures/topics_words.png: its sha256" in outcome.out
        and f"{FIT}: is missing" in outcome.out
    )


def test_a_forged_verdict_is_caught_by_recomputing(aifa, moved):
    path = moved / "claims/error.csv"
    path.write_text(path.read_text().replace("reproduced", "contradicted", 1))
    forge(moved, lambda manifest: None)
    outcome = aifa("verify", moved)
    assert outcome.status == 1 and "claims/error.csv: differs" in outcome.out


def test_what_other_code_made_is_named_with_its_commit(aifa, moved):
    path = moved / "claims/error.csv"
    path.write_text(path.read_text().replace("reproduced", "contradicted", 1))

    def by_other_code(manifest):
        manifest["code"]["commit"] = "0123abc"
        for step in manifest["steps"]:
            step["code"] = "other"

    forge(moved, by_other_code)
    found = aifa("verify", moved, "--json").json()
    assert set(found["by_other_code"]) == {"claims/error.csv", "claims.csv"}
    assert "check out commit 0123abc" in found["notes"][-1]


@pytest.mark.parametrize(
    ("factor", "elsewhere", "status"), [(1.001, False, 1), (1.001, True, 0), (1.1, True, 1)]
)
def test_a_forged_fit_is_caught_by_refitting(aifa, moved, factor, elsewhere, status):
    arrays = read_arrays(moved / FIT)
    write_arrays(moved / FIT, arrays | {"headline": arrays["headline"] * factor})
    forge(moved, only_this_fit)
    if elsewhere:
        forge(moved, lambda manifest: manifest["platforms"][0].update(processor="another"))
    outcome = aifa("verify", moved, "--rerun", 1)
    assert outcome.status == status and (f"{FIT}: differs" in outcome.out) == bool(status)


def test_the_published_run_verifies(aifa):
    folder = ROOT / "results/reference"
    outcome = aifa("verify", folder, "--without-fits")
    assert outcome.status == 0 and "checked 0" not in outcome.out, outcome
    manifest = json.loads((folder / "manifest.json").read_text())
    assert yaml.safe_load((folder / "config.yaml").read_text()) == manifest["config"]


def test_the_run_that_8b980d1_published_still_verifies_and_compares(aifa, tmp_path):
    command = ["git", "-C", ROOT, "archive", "8b980d1:results/reference"]
    if not shutil.which("git") or (done := subprocess.run(command, capture_output=True)).returncode:
        pytest.skip("this copy has no history")
    subprocess.run(["tar", "-xC", tmp_path], input=done.stdout, check=True)
    outcome = aifa("verify", tmp_path, "--without-fits")
    assert outcome.status == 0 and "checked 0" not in outcome.out, outcome
    found = json.loads(aifa("compare", tmp_path, ROOT / "results/reference", "--json").out)
    assert sum(bool(table["shared_cells"]) for table in found["tables"]) > 5


def test_generations_of_one_processor_are_different_platforms():
    cpuinfo = "cpu family\t: {}\nmodel\t\t: 17\nmodel name\t: AMD EPYC\nflags\t\t: fpu fma avx2\n"
    assert describe_processor(cpuinfo.format(25)) == "AMD EPYC (25/17) avx2 fma"
    assert describe_processor(cpuinfo.format(26)) != describe_processor(cpuinfo.format(25))
