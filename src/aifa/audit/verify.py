"""Checking a results folder against the config that its manifest records."""

from aifa.audit.examination import Examination, Outcome, some
from aifa.audit.manifest import REPORT
from aifa.audit.refit import refit_rows, refit_stored
from aifa.audit.remake import remake
from aifa.data.storage import sha256


def _may_be_unpublished(name: str) -> bool:
    """A published folder must hold the CSV tables and the verdicts."""
    return name.startswith(("fits/", "data/", "figures/", REPORT)) or name.endswith(".tex")


def _check_hashes(exam: Examination, published: bool) -> None:
    for name, expected in exam.progress(list(exam.hashes.items()), "hashes"):
        if name in exam.present and sha256(exam.folder / name) != expected:
            exam.outcome.problems.append(f"{name}: its sha256 is not the manifest's")
        elif name not in exam.present and not (published and _may_be_unpublished(name)):
            exam.outcome.problems.append(f"{name}: is missing")
    absent = "; the other files are absent" if len(exam.present) < len(exam.hashes) else ""
    exam.outcome.notes.append(f"checked {len(exam.present)} of {len(exam.hashes)} hashes{absent}")


def _say_what_rests_on_trust(exam: Examination, checked: set[str]) -> None:
    fits = [name for name in exam.hashes if name.startswith("fits/") and name.endswith(".npz")]
    if trusted := [name for name in fits if name not in checked]:
        exam.outcome.notes.append(
            f"did not refit {len(trusted)} of the {len(fits)} fits; --rerun and --claim refit some"
        )
    others = sorted(n for n in exam.present - checked if not n.startswith("fits/"))
    if others:
        exam.outcome.notes.append(f"checked only the hashes of {some(others)}")
    shown = (
        path for kind in ("tables", "figures", "claims") for path in exam.folder.glob(f"{kind}/*")
    )
    names = (path.relative_to(exam.folder).as_posix() for path in shown)
    if strays := sorted(name for name in names if name not in exam.hashes):
        exam.outcome.notes.append(f"not part of this run, and not checked: {some(strays)}")


def verify(
    exam: Examination,
    rerun: int = 0,
    seed: int | None = None,
    without_fits: bool = False,
    claim: str | None = None,
) -> Outcome:
    """`without_fits` accepts a published folder, which holds its tables but not what made them."""
    has_fits = (exam.folder / "fits").exists()
    _check_hashes(exam, published=without_fits or not has_fits)
    if exam.same_code:
        exam.outcome.notes.append(f"derived the {len(exam.steps)} steps from the recorded config")
    checked: set[str] = set()
    if claim or (rerun and not has_fits):
        checked = refit_rows(exam, claim, rerun or 1, seed)
    elif rerun:
        checked = refit_stored(exam, rerun, seed)
    elif not has_fits and not without_fits and any(n.startswith("fits/") for n in exam.hashes):
        exam.outcome.not_checked.append(
            "the tables of single fits, since the folder was published without its fits; --claim "
            "and --rerun refit their rows, and --without-fits accepts them"
        )
    _say_what_rests_on_trust(exam, checked | remake(exam))
    return exam.close()
