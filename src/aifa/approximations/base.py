"""What every finite approximation has."""

from dataclasses import dataclass
from types import UnionType
from typing import ClassVar, cast, get_args

from aifa.exceptions import InputError
from aifa.processes.kinds import Process
from aifa.processes.ranges import Checked, check_count


@dataclass(frozen=True)
class Approximation(Checked):
    """A finite stand-in for `process` at level K = `atoms`."""

    process: Process
    atoms: int
    approximates: ClassVar[type | UnionType] = object

    def __post_init__(self) -> None:
        object.__setattr__(self, "atoms", check_count("atoms", self.atoms))
        if not isinstance(self.process, self.approximates):
            kinds = get_args(self.approximates) or [cast(type, self.approximates)]
            raise InputError(
                f"{type(self).__name__} approximates a {' or a '.join(k.__name__ for k in kinds)}, "
                f"not a {type(self.process).__name__}"
            )
        super().__post_init__()
