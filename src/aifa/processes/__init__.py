"""The infinite objects: random measures, trait likelihoods and their marginal processes.

“Nguyen et al.” in a docstring is the paper that the README cites.
"""

from aifa.processes.crm import CRM, CustomCRM
from aifa.processes.dirichlet import DirichletProcess, PitmanYorProcess
from aifa.processes.families import (
    BetaPrimeProcess,
    BetaProcess,
    GammaProcess,
    PGProcess,
    XgammaProcess,
)
from aifa.processes.ibp import IBP
from aifa.processes.likelihoods import CMP, Bernoulli, NegativeBinomial, Poisson
from aifa.processes.marginal import MarginalProcess

__all__ = [
    "CMP",
    "CRM",
    "IBP",
    "Bernoulli",
    "BetaPrimeProcess",
    "BetaProcess",
    "CustomCRM",
    "DirichletProcess",
    "GammaProcess",
    "MarginalProcess",
    "NegativeBinomial",
    "PGProcess",
    "PitmanYorProcess",
    "Poisson",
    "XgammaProcess",
]
