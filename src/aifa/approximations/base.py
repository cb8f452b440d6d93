"""What every finite approximation has."""

from dataclasses import dataclass
from types import UnionType
from typing import TYPE_CHECKING, ClassVar, cast, get_args

from aifa.exceptions import InputError
from aifa.processes.kinds import Process
from aifa.processes.ranges import Checked, check_count

if TYPE_CHECKING:
    import jax
    from pytensor.tensor import TensorVariable

    from aifa.languages.formulas.base import Formula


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

    def _formula(self) -> "Formula | None":
        """The prior in the form that every language can compile, if it has one."""
        return None

    def _formula_for(self, method: str) -> "Formula":
        formula = self._formula()
        if formula is None:
            raise InputError(
                f"{method} does not cover {type(self).__name__} for this "
                f"{type(self.process).__name__}. It covers FSD, TSB, Exchangeable for a Dirichlet, "
                "Pitman–Yor, beta or gamma process, and AIFA for a beta or gamma process whose "
                "discount is the number 0"
            )
        return formula

    def numpyro_log_sizes(self, name: str) -> "jax.Array":
        """Sample the log sizes, or the log weights, in a NumPyro model.

        Parameters
        ----------
        name : str
            The name of the site that holds the result.

        Returns
        -------
        array
            The K log sizes. The process's parameters may be random variables of the model.

        References
        ----------
        docs/languages.md has a whole model, the priors that are covered, and the limits.
        """
        formula = self._formula_for("numpyro_log_sizes")
        from aifa.languages.numpyro import sample_log_sizes

        return sample_log_sizes(name, formula)

    def pymc_log_sizes(self, name: str, dims: str | tuple[str] | None = None) -> "TensorVariable":
        """Sample the log sizes, or the log weights, in a PyMC model.

        Parameters
        ----------
        name : str
            The name of the variable that holds the result.
        dims : str or tuple of one str, optional
            The model's dimension for the atoms, as in any PyMC variable.

        Returns
        -------
        tensor
            The K log sizes. The process's parameters may be random variables of the model.

        References
        ----------
        docs/languages.md has a whole model, the priors that are covered, and the limits.
        """
        formula = self._formula_for("pymc_log_sizes")
        from aifa.languages.pymc import sample_log_sizes

        return sample_log_sizes(name, formula, dims)
