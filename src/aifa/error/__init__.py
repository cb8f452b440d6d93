"""How far a finite approximation is from its process, and how many atoms are enough.

“Nguyen et al.” in a docstring is the paper that the README cites.
"""

from aifa.error.bounds import atoms_by_theorem, lower_bound, upper_bound
from aifa.error.choice import Choice, choose_atoms
from aifa.error.conditions import Conditions, check_conditions
from aifa.error.distance import Distance, total_variation
from aifa.error.fit_check import FitCheck, check_fit
from aifa.error.floors import fewest_atoms_possible, floor

__all__ = [
    "Choice",
    "Conditions",
    "Distance",
    "FitCheck",
    "atoms_by_theorem",
    "check_conditions",
    "check_fit",
    "choose_atoms",
    "fewest_atoms_possible",
    "floor",
    "lower_bound",
    "total_variation",
    "upper_bound",
]
