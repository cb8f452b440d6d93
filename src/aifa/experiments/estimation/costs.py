"""What the estimation jobs are expected to use."""

from aifa.experiments.estimation.cases import EXACT, FEW, GRID
from aifa.harness.config import Config
from aifa.harness.plan import Cost, Job


def fit(job: Job, settings: Config) -> Cost:
    trials = min(settings["trials"], settings["trials_per_job"])
    quick = job.settings["approximation"] in (EXACT, GRID, FEW, "matched")
    return Cost(500, 2 + trials * (0.4 + settings["observations"] / 2000) / (5 if quick else 1))


def curve(job: Job, settings: Config) -> Cost:
    draws = job.settings["draws"]
    return Cost(500 + draws / 2000, 10 + job.settings["batches"] * draws * 1.1e-5)
