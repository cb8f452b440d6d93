"""What a model in a probabilistic language needs besides a prior's own methods."""

from pathlib import Path
from typing import TYPE_CHECKING

from aifa.numerics.elementwise import Numeric
from aifa.processes.ranges import POSITIVE, check_count

if TYPE_CHECKING:
    import jax


def numpyro_group_log_weights(
    name: str, log_weights: "jax.Array", concentration: Numeric, groups: int
) -> "jax.Array":
    """Sample the groups' log weights of a hierarchical Dirichlet process in a NumPyro model.

    π_j ~ Dirichlet(c β_1, …, c β_K) for each group j. Most of the shared weights β are tiny, so
    NumPyro's own `Dirichlet` would underflow.

    Parameters
    ----------
    name : str
        The name of the site that holds the result.
    log_weights : array
        The K shared log weights, as from a prior's `numpyro_log_sizes`.
    concentration : float or array
        c > 0, one number. The larger it is, the more alike the groups are.
    groups : int
        The number of groups.

    Returns
    -------
    array
        Groups × K log weights.

    References
    ----------
    Teh, Jordan, Beal and Blei (2006), Hierarchical Dirichlet processes.
    examples/hierarchical_mixture.py has a whole model.
    """
    POSITIVE.check("numpyro_group_log_weights", "concentration", concentration)
    from aifa.languages.numpyro import sample_group_log_weights

    return sample_group_log_weights(name, log_weights, concentration, check_count("groups", groups))


def stan_include_path() -> Path:
    """The folder of `exchangeable.stan`, the file of functions that a Stan model includes.

    Returns
    -------
    Path
        Give it to Stan's compiler as an include path, or copy the file from it.

    References
    ----------
    docs/languages.md, under “Stan”.

    Examples
    --------
    >>> (stan_include_path() / "exchangeable.stan").exists()
    True
    """
    return Path(__file__).parents[1] / "languages" / "stan"
