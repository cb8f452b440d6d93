"""The finite priors. Each is built as `Class(process, atoms)`.

“Nguyen et al.” in a docstring is the paper that the README cites.
"""

from aifa.approximations.automated import AIFA
from aifa.approximations.exchangeable import Exchangeable
from aifa.approximations.for_languages import numpyro_group_log_weights, stan_include_path
from aifa.approximations.guide import pyro_guide
from aifa.approximations.independent import IFA
from aifa.approximations.inverse_levy import InverseLevy
from aifa.approximations.matched import MatchedIFA
from aifa.approximations.power_law import BFRY, GenPar
from aifa.approximations.simplex import FSD, TSB
from aifa.approximations.truncations import BetaStickBreaking, Bondesson
from aifa.numerics.size import Size

__all__ = [
    "AIFA",
    "BFRY",
    "FSD",
    "IFA",
    "TSB",
    "BetaStickBreaking",
    "Bondesson",
    "Exchangeable",
    "GenPar",
    "InverseLevy",
    "MatchedIFA",
    "Size",
    "numpyro_group_log_weights",
    "pyro_guide",
    "stan_include_path",
]
