"""What the engines' jobs are expected to use."""

from aifa.experiments.fidelity.engines.model import NUTS, SVI
from aifa.harness.config import Config
from aifa.harness.plan import Cost, Job


def fit(job: Job, settings: Config) -> Cost:
    kind, _, atoms = job.settings["point"]
    steps = len(job.settings["trials"]) * job.settings["length"]
    if kind in (NUTS, SVI):
        gradients = steps * (250 if kind == NUTS else 1)
        return Cost(1500, 25 + gradients * (10 + atoms) * 3.5e-6, steps * 1e-5)
    return Cost(500, 3 + steps * (150 + atoms) * 2.5e-6, steps * 1e-5)
