import json
import shutil
import subprocess

import pytest
from forgery import by_other_code, forge, move_to_another_platform, remake, step_of
from helpers import ROOT

from aifa.audit import replay
from aifa.audit.environment import describe_processor
from aifa.data.storage import read_arrays, write_arrays
from aifa.harness.config import load_config
from aifa.harness.locations import SCALES

pytestmark = [
    pytest.mark.slow,
    pytest.mark.xdist_group("audit"),
    pytest.mark.usefixtures("remembered_replays"),
]
FIT = "fits/denoising/camera/aifa/K8/trials-1-2.npz"
VERDICTS = ("claims/error.csv", "claims.csv", "figures/claims_margins.png")


@pytest.fixture
def moved(smoke, tmp_path):
    return shutil.copytree(smoke / "results/smoke", tmp_path / "moved elsewhere")


def audit(aifa, folder, *flags, status):
    outcome = aifa("verify", folder, *flags, "--json")
    assert outcome.status == status, outcome
    return json.loads(outcome.out)


def refused(aifa, folder, *flags):
    found = audit(aifa, folder, *flags, status=1)
    assert not found["verified"]
    return "\n".join(found["problems"])


def flip_a_verdict(folder):
    path = folder / VERDICTS[0]
    path.write_text(path.read_text().replace(",reproduced,", ",contradicted,", 1))
    remake(folder, *VERDICTS[1:])


def test_a_moved_folder_verifies_and_every_fit_repeats(aifa, moved):
    found = audit(aifa, moved, "--rerun", 1000, status=0)
    assert found["verified"] and not any(
        "only the hashes" in note and "tables/" in note for note in found["notes"]
    )
    assert sum("compared exactly" in note for note in found["notes"]) == len(
        list(moved.glob("fits/**/*.npz"))
    )


def test_the_fits_that_were_taken_on_trust_are_counted(aifa, moved):
    fits = len(list(moved.glob("fits/**/*.npz")))
    (moved / "tables/mine.csv").write_text("x")
    said = aifa("verify", moved, "--rerun", 2).out
    assert f"did not refit {fits - 2} of the {fits} fits" in said and "the report" in said
    assert "not part of this run, and not checked: tables/mine.csv" in said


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


@pytest.mark.parametrize(
    ("cover", "cause"),
    [
        (lambda manifest, step: None, "differs from its recomputation"),
        (lambda manifest, step: manifest["steps"].remove(step), "lists no step"),
        (lambda manifest, step: step.update(code="garbled"), "names other code"),
        (lambda manifest, step: manifest["files"].pop(VERDICTS[0]), "has no hash"),
    ],
)
def test_a_flipped_verdict_is_caught_whatever_the_manifest_says(aifa, moved, cover, cause):
    flip_a_verdict(moved)
    forge(moved, lambda manifest: cover(manifest, step_of(manifest, VERDICTS[0])))
    assert any(VERDICTS[0] in line and cause in line for line in refused(aifa, moved).split("\n"))


def test_a_margin_that_is_not_the_configs_is_caught(aifa, moved):
    name = "claims/estimation.csv"
    forge(moved, lambda manifest: step_of(manifest, name)["settings"]["margins"].update(H1=9.0))
    remake(moved, name, *VERDICTS[1:])
    problems = refused(aifa, moved)
    assert "not the config's (margins.H1)" in problems and f"{name}: differs" in problems


def test_a_config_that_did_not_make_the_fits_is_caught(aifa, moved):
    def reseed(manifest):
        manifest["seed"] = manifest["config"]["seed"] = 7

    forge(moved, reseed)
    assert f"{FIT}: its step's settings are not the config's (seeds)" in refused(aifa, moved)


def test_a_trial_cannot_be_left_out(aifa, moved):
    def drop(manifest):
        manifest["steps"].remove(step_of(manifest, FIT))
        del manifest["files"][FIT]

    forge(moved, drop)
    assert f"{FIT}: the config calls for it" in refused(aifa, moved)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("report.html", b"inconclusive", b"reproduced"),
        ("tables/denoising_summary.csv", b"camera,aifa,8,2,", b"camera,aifa,8,2,1"),
        ("tables/denoising_summary.tex", b"aifa & 8", b"aifa & 9"),
        ("figures/denoising_psnr.pdf", b"Matplotlib", b"Matplotlob"),
    ],
)
def test_all_that_needs_no_fit_is_made_again(aifa, moved, name, old, new):
    (moved / name).write_bytes((moved / name).read_bytes().replace(old, new))
    forge(moved)
    assert f"{name}: differs from its recomputation" in refused(aifa, moved)


def test_what_other_code_made_is_named_with_its_commit_and_is_not_verified(aifa, moved):
    flip_a_verdict(moved)
    forge(moved, by_other_code)
    found = audit(aifa, moved, status=0)
    assert not found["verified"] and {VERDICTS[0], FIT} <= set(found["by_other_code"])
    assert "claims/denoising.csv" not in found["by_other_code"]
    assert "check out commit 0123abc" in found["notes"][-1]


def test_what_cannot_be_checked_is_not_verified(aifa, moved, monkeypatch):
    monkeypatch.setattr(replay, "_BUNDLED", {})
    found = audit(aifa, moved, status=0)
    assert not found["verified"] and "needs camera.png" in found["not_checked"][0]
    forge(moved, lambda manifest: manifest["config"]["denoising"].update(approximations=["absent"]))
    found = audit(aifa, moved, status=0)
    assert not found["verified"] and "cannot be planned" in found["not_checked"][0]


@pytest.mark.parametrize(
    ("fit", "factor", "elsewhere", "caught"),
    [
        ("denoising", 1.001, False, True),
        ("denoising", 1.015, True, False),
        ("denoising", 1.025, True, True),
        ("topics", 1.004, True, False),
        ("topics", 1.006, True, True),
        ("estimation", 1.0015, True, False),
        ("estimation", 1.0025, True, True),
    ],
)
def test_a_forged_fit_is_caught_within_the_manuals_tolerance(
    aifa, moved, fit, factor, elsewhere, caught
):
    path = min(
        p
        for p in moved.glob(f"fits/{fit}/**/trials-1-*.npz")
        if "/K" in str(p.parent)[-4:] or fit == "estimation"
    )
    arrays = read_arrays(path)
    write_arrays(path, arrays | {"headline": arrays["headline"] * factor})
    for other in set(moved.glob("fits/**/*.npz")) - {path}:
        other.unlink()
    move_to_another_platform(moved) if elsewhere else forge(moved)
    outcome = aifa("verify", moved, "--rerun", 1, "--without-fits")
    name = path.relative_to(moved)
    assert (f"{name}: differs" in outcome.out) == caught == bool(outcome.status), outcome.out


def test_the_published_run_verifies(aifa):
    folder = ROOT / "results/reference"
    found = aifa("verify", folder, "--without-fits", "--json").json()
    assert not found["problems"] and not found["by_other_code"], found
    assert "checked 0" not in " ".join(found["notes"]), found
    manifest = json.loads((folder / "manifest.json").read_text())
    assert manifest["config"] == load_config([SCALES["paper"], ROOT / "config/reference.yaml"])


@pytest.mark.parametrize("release", ["8b980d1", "a90c667"])
def test_the_run_that_a_release_published_still_opens_and_compares(aifa, tmp_path, release):
    command = ["git", "-C", ROOT, "archive", f"{release}:results/reference"]
    if not shutil.which("git") or (done := subprocess.run(command, capture_output=True)).returncode:
        pytest.skip("this copy has no history")
    subprocess.run(["tar", "-xC", tmp_path], input=done.stdout, check=True)
    outcome = aifa("verify", tmp_path, "--without-fits")
    assert outcome.status == 0 and "No tampering found" in outcome.out, outcome
    assert "checked 0" not in outcome.out and "recomputed nothing" not in outcome.out
    found = json.loads(aifa("compare", tmp_path, ROOT / "results/reference", "--json").out)
    assert sum(bool(table["shared_cells"]) for table in found["tables"]) > 5


def test_generations_of_one_processor_are_different_platforms():
    cpuinfo = "cpu family\t: {}\nmodel\t\t: 17\nmodel name\t: AMD EPYC\nflags\t\t: fpu fma avx2\n"
    assert describe_processor(cpuinfo.format(25)) == "AMD EPYC (25/17) avx2 fma"
    assert describe_processor(cpuinfo.format(26)) != describe_processor(cpuinfo.format(25))
