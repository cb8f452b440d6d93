"""The estimators' names, and the sweeps of true parameters."""

EXACT = "exact"
# Variants of the AIFA: by the paper's grid search, with a small offset, and with too few atoms.
GRID, OFFSET, FEW = VARIANTS = "aifa-grid", "aifa-offset", "aifa-few"
SMALL_OFFSET, ATOMS_A_FEATURE = 0.03, 3
# The sweep that serves approximations which exist only at concentration 0.
STABLE = "discount at concentration 0"
CENTRE = {"mass": 3.0, "concentration": 1.0, "discount": 0.25}
