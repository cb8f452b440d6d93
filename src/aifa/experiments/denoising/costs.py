"""What the denoising jobs are expected to use."""

from aifa.harness.config import Config
from aifa.harness.plan import Cost, Job


def fit(job: Job, settings: Config) -> Cost:
    pixels, atoms, trials = (
        settings["side"] ** 2,
        job.settings["atoms"],
        len(job.settings["trials"]),
    )
    sweeps = 64 + max(settings["sweeps"], settings["starts"]["sweeps"])
    held = pixels * (1000 + 4 * atoms * (3 + 3 * trials)) / 2**20
    seconds = 3 + trials * sweeps * pixels * (20 + atoms) * 5e-9
    stored = 0 if "start" in job.settings else pixels * (4 + job.settings["keep_state"] * atoms / 2)
    return Cost(500 + held, seconds, trials * stored / 1e6)


def crop(job: Job, settings: Config) -> Cost:
    sweeps = len(job.settings["trials"]) * (300 + job.settings["sweeps"])
    work = job.settings["side"] ** 2 * (20 + job.settings["atoms"])
    return Cost(550, 3 + sweeps * (1e-3 + work * 5e-9))
