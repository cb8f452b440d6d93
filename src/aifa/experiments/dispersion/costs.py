"""What the dispersion jobs are expected to use."""

from aifa.harness.config import Config
from aifa.harness.plan import Cost, Job


def chains(job: Job, settings: Config) -> Cost:
    own, tokens = job.settings, settings["documents"] * settings["mass"] * 1.5
    iterations = len(own.get("trials", [1])) * (own["warmup"] + own["iterations"])
    each = (
        (tokens + 5000) * (200 + own["atoms"]) * 1.2e-10 * (20 if own["sampler"] == "paper" else 1)
    )
    return Cost(600 + tokens / 500, 5 + each * iterations, iterations * 8e-6)


def tabulate(job: Job, settings: Config) -> Cost:
    draws = len(job.inputs["fits"]) * settings["iterations"]
    return Cost(600 + draws * 1e-4, 5 + draws * 4e-6)
