"""What the ranking's jobs are expected to use."""

from aifa.approximations.registry import build
from aifa.error.ratios import has_exact_distance
from aifa.experiments.fidelity.cases import MIXTURE, Case
from aifa.harness.config import Config
from aifa.harness.plan import Cost, Job


def _seconds_a_set(job: Job, size: int, overhead: float = 0) -> float:
    case, (chains, warmup, kept, thinning) = Case(*job.settings["case"]), job.settings["lengths"]
    sweep = (1 + 2 * case.process.discount) * 6e-7 * size
    if case.model != MIXTURE:
        sweep = 2e-6 * size ** (1 + case.process.discount / 2)
    return chains * ((warmup + kept * thinning) * (sweep + overhead) + kept * 1.5e-4)


def exact(job: Job, settings: Config) -> Cost:
    sets, size = len(job.settings["trials"]), job.settings["observations"]
    draws = sets * settings["ranking"]["chains"] * settings["ranking"]["kept"]
    held = 3 * draws * (6 * size + 200) / 1e6
    return Cost(500 + held, 3 + sets * _seconds_a_set(job, size), draws * 2.5e-4)


def distances(size: int, job: Job, settings: Config) -> Cost:
    own = job.settings
    draws = own["data_sets"] * settings["ranking"]["chains"] * settings["ranking"]["kept"]
    blocked = own["data_sets"] * len(own["grid"])
    if has_exact_distance(build(own["approximation"], Case(*own["case"]).process, own["grid"][0])):
        blocked = 2 * own["most_blocked"]
    seconds = 3 + len(own["grid"]) * draws * 3e-6 + blocked * _seconds_a_set(job, size, 5e-4)
    return Cost(500 + draws * (3 * (6 * size + 200) / 1e6 + 4e-3), seconds)
