"""What the factor jobs are expected to use."""

from aifa.harness.config import Config
from aifa.harness.plan import Cost, Job


def fit(job: Job, settings: Config) -> Cost:
    trials, sets = len(job.settings["trials"]), settings["accurate_sets"]
    width = trials * job.settings["atoms"]
    held = width * settings["training_points"] * 120 / 2**20
    step = 0.005 + width * 3e-6 if job.settings["device"] else trials * 1e-5 + width * 8e-7
    scoring = trials * (0.15 + sets * 5e-6) + width * (0.003 + sets * 5e-8)
    scoring += (settings["evaluations"] - 1) * (trials * 0.012 + width * 2e-4)
    return Cost(600 + held, 3 + scoring + settings["steps"] * step)


def tabulate(job: Job, settings: Config) -> Cost:
    """The truth is scored with ten times a fit's sets of atoms."""
    sets = settings["accurate_sets"]
    return Cost(500 + sets / 40, 5 + len(settings["concentrations"]) * sets * 5e-4)
