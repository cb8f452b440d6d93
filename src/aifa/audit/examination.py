"""A results folder under audit, and what has been found out about it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol, TypeVar

from aifa.audit.manifest import Manifest, hashes_in
from aifa.audit.planned import Guide, PlannedRun, departures
from aifa.audit.provenance import Step, first_output, flatten
from aifa.audit.replay import ran_on_this_platform

Item = TypeVar("Item")


class Progress(Protocol):
    def __call__(self, items: Iterable[Item], label: str) -> Iterable[Item]: ...


@dataclass
class Outcome:
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what was checked
    by_other_code: list[str] = field(default_factory=list)  # files
    not_checked: list[str] = field(default_factory=list)  # what should have been, and why not

    @property
    def verified(self) -> bool:
        return not (self.problems or self.by_other_code or self.not_checked)


def some(names: list[str], most: int = 3) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


class Examination:
    """A difference is a problem only if today's code is answerable for the file."""

    def __init__(
        self, folder: Path, manifest: Manifest, run: PlannedRun, guide: Guide, progress: Progress
    ) -> None:
        self.folder, self.manifest, self.run = folder, manifest, run
        self.guide, self.progress, self.outcome = guide, progress, Outcome()
        self.hashes = hashes_in(manifest)
        self.present = {name for name in self.hashes if (folder / name).is_file()}
        self.same_code = manifest.get("code_digest") == run.code_digest
        self._departed: set[str] = set()
        for files, cause in departures(manifest, run):
            self._departed.update(files)
            if self.same_code:
                self.outcome.problems.append(f"{files[0]}: {cause}")
        # Until today's code has made them again.
        self._unconfirmed = set() if self.same_code else self._departed & self.hashes.keys()
        listed: dict[str, Step] = {first_output(step): step for step in manifest["steps"]}
        # A listed step that is as planned also knows which files came from outside.
        self.steps = [
            listed[first_output(step)] if self.is_as_planned(step) else step for step in run.steps
        ]
        self.makers = {name: step for step in self.steps for name in flatten(step["outputs"])}

    def is_as_planned(self, step: Step) -> bool:
        return self._departed.isdisjoint(flatten(step["outputs"]))

    def repeats_exactly(self, step: Step) -> bool:
        return self.is_as_planned(step) and ran_on_this_platform(self.manifest, step)

    def agrees(self, name: str) -> None:
        self._unconfirmed.discard(name)

    def differs(self, name: str, how: str, steps: Iterable[Step]) -> None:
        """`steps` are those that made the file again."""
        if self.same_code or all(map(self.is_as_planned, steps)):
            self.outcome.problems.append(f"{name}: {how}")
        else:
            self._unconfirmed.add(name)
            self.outcome.notes.append(f"{name}: {how}, by other code than made it")

    def named(self, wanted: Callable[[str], bool]) -> list[Step]:
        """The steps whose first output is wanted."""
        return [step for step in self.steps if wanted(first_output(step))]

    def close(self) -> Outcome:
        if self._unconfirmed:
            code = self.manifest["code"]
            commit = code.get("commit")
            origin = f"commit {commit}" if commit else f"aifa {code.get('version')}"
            self.outcome.by_other_code = sorted(self._unconfirmed)
            self.outcome.notes.append(
                f"other code made {some(self.outcome.by_other_code)}; check out {origin} in "
                "another folder, and verify this run from there"
            )
        return self.outcome
