"""What the error jobs are expected to use."""

from aifa.harness.config import Config
from aifa.harness.plan import Cost, Job


def distances(job: Job, settings: Config) -> Cost:
    cases = max(5, len(job.settings.get("processes", ()))) * (2 + len(settings["observation_grid"]))
    # For these, each draw's prior ratio is an integral.
    integrated = job.settings.get("approximation", "").startswith(("exchangeable", "inverse-levy"))
    megabytes = 900 + integrated * settings["draws"] // 200
    return Cost(megabytes, 15 + cases * settings["draws"] * (4e-5 if integrated else 5e-6))


def atoms_only(job: Job, settings: Config) -> Cost:
    return Cost(900, 15 + len(job.settings["cases"]) * (5 + settings["draws"] * 2e-4))


def convergence(job: Job, settings: Config) -> Cost:
    return Cost(900, 5 + 2 * len(settings["atom_grid"]))
