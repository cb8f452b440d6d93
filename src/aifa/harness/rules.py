"""A rule as data. Snakemake runs these, and `aifa verify` derives a run's steps from the same."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from aifa.audit.provenance import Call, Files, flatten

_WILDCARD = re.compile(r"\{(\w+)\}")
_NUMBERS = ("atoms", "first", "last", "chain", "observations")


class Wildcards(dict[str, str]):
    """The parts of a job's paths that its rule leaves open, such as `wildcards.atoms`."""

    def __getattr__(self, name: str) -> str:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None


class Cost(NamedTuple):
    """What a job is expected to use on a recent machine, once its kernels are compiled."""

    megabytes: float = 500.0
    seconds: float = 5.0  # on one core
    disk_megabytes: float = 0.1


@dataclass(frozen=True, eq=False)
class Rule:
    """Paths may hold wildcards in braces, as Snakemake's do."""

    name: str
    outputs: Files
    call: Callable[[Wildcards], Call]
    log: str  # the path of the log, without a suffix
    inputs: Files | Callable[[Wildcards], Files] = field(default_factory=dict)
    cost: Callable[[Wildcards], Cost] = lambda wildcards: Cost()
    # A light job fits nothing. It runs on the submitting host, and `aifa verify` repeats it.
    light: bool = False
    threads: int | None = 1  # None takes the whole machine
    uses_gpu: bool = False
    timings: tuple[str, ...] = ()  # the outputs that differ from run to run
    choices: Mapping[str, list[str]] = field(default_factory=dict)  # all that a wildcard may be
    heading: str = ""  # in Snakemake's own report, which leaves out a rule without one

    @cached_property
    def constraints(self) -> dict[str, str]:
        """A regular expression for each wildcard."""
        names = _WILDCARD.findall(flatten(self.outputs)[0])
        general = {name: r"\d+" if name in _NUMBERS else "[^/]+" for name in names}
        listed = {
            n: "|".join(map(re.escape, values)) or "(?!)" for n, values in self.choices.items()
        }
        return general | listed

    @cached_property
    def _patterns(self) -> list[re.Pattern[str]]:
        def compiled(path: str) -> re.Pattern[str]:
            parts = _WILDCARD.split(path)
            parts[::2] = map(re.escape, parts[::2])
            parts[1::2] = (f"(?P<{name}>{self.constraints[name]})" for name in parts[1::2])
            return re.compile("".join(parts))

        return [compiled(path) for path in flatten(self.outputs)]

    def match(self, path: str) -> Wildcards | None:
        """The wildcards with which this rule makes the file, or None if it does not."""
        found = next(filter(None, (pattern.fullmatch(path) for pattern in self._patterns)), None)
        return found and Wildcards(found.groupdict())
