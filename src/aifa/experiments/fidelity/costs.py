"""What the fidelity jobs are expected to use."""

from aifa.harness.config import Config
from aifa.harness.plan import Cost, Job


def fit(job: Job, settings: Config) -> Cost:
    steps = len(job.settings["trials"]) * settings["kept"] * settings["most_thinning"]
    points = max(settings["observations"], 50)
    return Cost(500, 3 + steps * points * (points + job.settings["atoms"]) * 3e-9)


def worst_case(job: Job, settings: Config) -> Cost:
    return Cost(seconds=20)


def reweighted(job: Job, settings: Config) -> Cost:
    draws, points = settings["chains"] * settings["kept"], len(job.settings["cells"])
    return Cost(500 + len(job.inputs["exact"]) * draws * 2e-3, 2 + points * (0.05 + draws * 5e-6))
