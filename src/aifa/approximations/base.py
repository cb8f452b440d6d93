"""What every finite approximation has."""

from dataclasses import dataclass
from typing import Any, ClassVar

from aifa.exceptions import InputError
from aifa.processes.ranges import Checked, check_count


@dataclass(frozen=True)
class Approximation(Checked):
    """A finite stand-in for `process` at level K = `atoms`."""

    process: Any
    atoms: int
    approximates: ClassVar[type] = object

    def __post_init__(self) -> None:
        check_count("atoms", self.atoms)
        if not isinstance(self.process, self.approximates):
            raise InputError(
                f"{type(self).__name__} approximates a {self.approximates.__name__}, "
                f"not a {type(self.process).__name__}"
            )
        super().__post_init__()
