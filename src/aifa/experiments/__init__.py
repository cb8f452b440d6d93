"""A package for each experiment. Its `plan.py` has a class of the same name, capitalised."""

# In the order of the report.
NAMES = (
    "fidelity",
    "denoising",
    "topics",
    "factors",
    "estimation",
    "dispersion",
    "error",
    "speed",
)
